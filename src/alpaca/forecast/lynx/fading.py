"""Means in which a day counts for less as it ages."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats
from alpaca.forecast.quarter_hours import ratio


class Fading:
    """Weights that double with each half-life give the same mean as weights that halve with age.

    They do not depend on the day asked for, so two running sums give each day's mean, and later days cannot
    change a bit of it. Offsets within ±550 days keep a half-life of one day well inside a float's range.
    """

    def __init__(self, offset_days: NDArray[np.int32]) -> None:
        """Of each row, from a fixed day."""
        offsets = offset_days.tolist()
        self._weights = cache(lambda half_life: np.array([2.0 ** (offset / half_life) for offset in offsets]))

    def mean(self, values: Floats, half_life_days: int, counted: NDArray[np.bool_] | None = None) -> Floats:
        """For each row, over it and the earlier ones that are known and `counted`; NaN if there are none."""
        weights = (
            self._weights(half_life_days) if counted is None else self._weights(half_life_days) * counted
        )
        by_row: NDArray[Any] = weights.reshape(-1, *[1] * (values.ndim - 1))
        if (missing := np.isnan(values)).any():
            values, by_row = np.where(missing, 0.0, values), ~missing * by_row
        return ratio((values * by_row).cumsum(axis=0), by_row.cumsum(axis=0))
