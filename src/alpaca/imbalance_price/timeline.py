"""Lining rows up by their times."""

from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from alpaca.imbalance_price.formula import Flags, Floats
from alpaca.imbalance_price.timed_rows import time_text
from alpaca.market.errors import warn

Seconds = NDArray[np.int64]

_NEW_FORMULA_PLANNED = datetime.fromisoformat("2026-11-24T00:00+01:00")


def positions(times_s: Seconds, wanted_s: Seconds) -> NDArray[np.intp]:
    """Where each wanted time last occurs in the sorted `times_s`, or -1."""
    if not len(times_s):
        return np.full(len(wanted_s), -1)
    at = np.searchsorted(times_s, wanted_s, side="right") - 1
    return np.where(times_s[at] == wanted_s, at, -1)


def is_last(times_s: Seconds) -> Flags:
    """Whether each row of the sorted `times_s` is the last with its time."""
    return np.not_equal(np.diff(times_s, append=-1), 0)


def picked(values: Floats, at: NDArray[np.intp]) -> Floats:
    """NaN where `at` is -1."""
    return np.append(values, np.nan)[at]


def warn_of(which: Flags, times_s: Seconds, unit: str, message: str) -> None:
    """One warning for all flagged times, with their number and the first of them in place of `{}`."""
    if count := np.count_nonzero(which):
        first = time_text(times_s[which].min())
        some = f"1 {unit} ({first})" if count == 1 else f"{count:,} {unit}s (the first: {first})"
        before, _, after = message.rpartition("{}")
        warn(before + some + after)


def warn_of_new_formula(times_s: Seconds, unit: str) -> None:
    warn_of(
        times_s >= _NEW_FORMULA_PLANNED.timestamp(),
        times_s,
        unit,
        f"Elia planned a new price formula from {_NEW_FORMULA_PLANNED:%Y-%m-%d}. The formula of 2024, which "
        "is used here, may no longer apply to {}.",
    )
