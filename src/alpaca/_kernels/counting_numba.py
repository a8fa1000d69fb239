"""The counting kernels in numba, for where the extension could not be built.

They take the arguments of _counting.pyi after `path`, and trust them as the C does.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.arguments import SAMPLES_PER_QUARTER_HOUR, Counts, Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:  # No folder to cache in, so each process compiles for itself.
        return cast(_Function, numba.njit(nogil=True)(function))


@_compiled
def _passes(value: float, threshold: float, inclusive: bool) -> bool:
    return value >= threshold if inclusive else value > threshold


@_compiled
def _count_range(
    demand: Floats, sign: float, dimensioned: float, mw: Floats, inclusive: bool, counts: Counts
) -> int:
    """Fills `counts`, which must be zero, and returns how many samples are valid."""
    end = len(mw)
    while end and np.isnan(dimensioned - mw[end - 1]):
        end -= 1
    all_pass = end  # The thresholds fall from level to level, and from this one on even 0 passes them.
    while all_pass and _passes(0.0, dimensioned - mw[all_pass - 1], inclusive):
        all_pass -= 1
    lowest = dimensioned - mw[all_pass - 1] if all_pass else np.nan
    valid = level = 0
    for i in range(len(demand)):
        value = sign * np.float64(demand[i])
        valid += value == value
        if value >= lowest and (inclusive or value > lowest):
            # Demand moves slowly, so the level of the last sample is a good place to start.
            while level < all_pass - 1 and not _passes(value, dimensioned - mw[level], inclusive):
                level += 1
            while level and _passes(value, dimensioned - mw[level - 1], inclusive):
                level -= 1
            counts[level] += 1
    for level in range(1, all_pass):
        counts[level] += counts[level - 1]
    for level in range(all_pass, end):
        counts[level] = valid
    return valid


@_compiled
def exceedances(
    demand: Floats,
    offsets: Counts,
    dimensioned: NDArray[np.float64],
    scenarios: NDArray[np.float64],
    inclusive: bool,
    counts: Counts,
    valid: Counts,
) -> None:
    for block in range(len(valid)):
        samples = demand[offsets[block] : offsets[block + 1]]
        for product in range(2):
            sign, row = -1.0 if product else 1.0, counts[block, product]
            valid[block] = _count_range(samples, sign, dimensioned[block, product], scenarios, inclusive, row)


@_compiled
def outcomes(
    demand: Floats,
    czc: NDArray[np.float64],
    offsets: Counts,
    dimensioned: NDArray[np.float64],
    mw: NDArray[np.float64],
    negative: bool,
    inclusive: bool,
    shortfalls: Counts,
    czc_valid: Counts,
    exceeded: Counts,
    demand_valid: Counts,
    coincident: Counts,
    both_valid: Counts,
) -> None:
    sign, counts = -1.0 if negative else 1.0, np.zeros(mw.shape[1], np.int64)
    for block in range(len(dimensioned)):
        for quarter_hour in range(offsets[block], offsets[block + 1]):
            start = quarter_hour * SAMPLES_PER_QUARTER_HOUR
            samples = demand[start : start + SAMPLES_PER_QUARTER_HOUR]
            valid = _count_range(samples, sign, dimensioned[block], mw[block], inclusive, counts)
            usable_czc = 0.0 if czc[quarter_hour] < 0 else czc[quarter_hour]
            demand_valid[block] += valid
            if not np.isnan(usable_czc):
                czc_valid[block] += 1
                both_valid[block] += valid
            for level in range(len(counts)):
                exceeded[block, level] += counts[level]
                if _passes(mw[block, level], usable_czc, inclusive):
                    shortfalls[block, level] += 1
                    coincident[block, level] += counts[level]
                counts[level] = 0
