"""The merit-order walk: compiled, or in NumPy with the same results to the last bit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

try:
    from alpaca._kernels import _merit_order
except ImportError:
    COMPILED = False
else:
    COMPILED = True

Floats = NDArray[np.float64]


class Walk(NamedTuple):
    """Each is (quarter-hours, 2), upward then downward. A price that does not exist is NaN."""

    first_price: Floats
    mean_price: Floats
    covered_mw: Floats


def walk(lists: NDArray[np.int32], mw: Floats, price: Floats, wanted_mw: Floats) -> Walk:
    """Covers `wanted_mw`, which is (quarter-hours, 2), from finite bids in any order.

    A bid is on list `2 * quarter-hour + direction`, or on none if that is negative. Upward lists are taken
    from the lowest price, downward ones from the highest. A bid of 0 MW counts for `first_price` alone.
    """
    results = np.empty((3, wanted_mw.size))
    (_merit_order.walk if COMPILED else _walk_in_numpy)(
        np.require(lists, np.int32, ["C", "A"]),
        np.require(mw, np.float64, ["C", "A"]),
        np.require(price, np.float64, ["C", "A"]),
        np.require(wanted_mw, np.float64, ["C", "A"]).reshape(-1),
        results,
    )
    return Walk(*results.reshape(3, len(wanted_mw), 2))


def _walk_in_numpy(
    lists: NDArray[np.int32], mw: Floats, price: Floats, wanted_mw: Floats, results: Floats
) -> None:
    listed = (lists >= 0) & (lists < len(wanted_mw))
    lists, mw = lists[listed], mw[listed]
    sign = np.resize([1.0, -1.0], len(wanted_mw))
    rank = sign[lists] * price[listed]
    lowest_rank = np.full(len(wanted_mw), np.nan)
    np.fmin.at(lowest_rank, lists, rank)

    order = np.flatnonzero((wanted_mw[lists] > 0) & (mw > 0))
    order = order[np.lexsort((mw[order], rank[order], lists[order]))]
    edges = np.searchsorted(lists[order], np.arange(len(wanted_mw) + 1))
    position, left_mw = edges[:-1].copy(), wanted_mw.copy()
    total, covered_mw = np.zeros((2, len(wanted_mw)))
    # All lists take their next bid together, so that each sum is added up in the kernel's order.
    walking = np.flatnonzero(position < edges[1:])
    while len(walking):
        bids = order[position[walking]]
        taken_mw = np.minimum(mw[bids], left_mw[walking])
        total[walking] += rank[bids] * taken_mw
        left_mw[walking] -= taken_mw
        covered_mw[walking] += taken_mw
        position[walking] += 1
        walking = walking[(left_mw[walking] > 0) & (position[walking] < edges[walking + 1])]
    results[:] = sign * lowest_rank, sign * total / np.where(covered_mw > 0, covered_mw, np.nan), covered_mw
