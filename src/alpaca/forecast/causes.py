"""Errors as the reasons why a cell has no result."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.risk_curves import Texts
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.wording import clause

Floats = NDArray[np.float64]


def first_cause(causes: Texts, otherwise: Texts) -> Texts:
    return np.where(causes != "", causes, otherwise)


def readable(
    read: Callable[[Days], Floats], days: Days, shape: Callable[[Days], tuple[int, ...]]
) -> tuple[Floats, Texts]:
    """What `read` gives, but NaN of `shape` for each day on which it fails, and each day's cause.

    A fault then costs the same days whatever range is asked for.
    """
    try:
        return read(days), np.full(len(days), "", dtype=object)
    except InputError as error:
        if len(days) == 1:
            return np.full(shape(days), np.nan), np.array([clause(error)], dtype=object)
    values, causes = zip(*(readable(read, part, shape) for part in days.split()), strict=True)
    return np.concatenate(values), np.concatenate(causes)
