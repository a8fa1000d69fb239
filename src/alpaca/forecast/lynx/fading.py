"""Means in which a day counts for less as it ages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats
from alpaca.forecast.quarter_hours import ratio
from alpaca.market.frozen import frozen


@frozen
class Fading:
    """Weights that double with each half-life give the same mean as weights that halve with age.

    They do not depend on the day asked for, so two running sums give each day's mean, and later days cannot
    change a bit of it. Offsets within ±550 days keep a half-life of one day well inside a float's range.
    """

    offset_days: NDArray[np.int32]  # Of each row, from a fixed day.

    def mean(self, values: Floats, half_life_days: int, counted: NDArray[np.bool_] | None = None) -> Floats:
        """For each row, over it and the earlier ones that are known and `counted`; NaN if there are none."""
        weights = np.array([2.0 ** (offset / half_life_days) for offset in self.offset_days.tolist()])
        if counted is not None:
            weights *= counted
        known = ~np.isnan(values)
        by_row: NDArray[Any] = weights.reshape(-1, *[1] * (values.ndim - 1))
        return ratio((np.where(known, values, 0.0) * by_row).cumsum(axis=0), (known * by_row).cumsum(axis=0))
