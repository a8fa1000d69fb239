"""Reduces series to counts per block. docs/kernels.md states the inequalities."""

import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alpaca._kernels.arguments import (
    SAMPLES_PER_QUARTER_HOUR,
    Counts,
    Floats,
    as_megawatts,
    as_offsets,
    as_series,
    as_thread_count,
    is_inclusive,
)
from alpaca._kernels.paths import kernel


class Outcomes(NamedTuple):
    """What happened in each block at each level of MW, each count followed by its denominator."""

    short: Counts  # (blocks, levels): quarter-hours with too little CZC
    czc_valid: Counts  # (blocks,)
    exceeded: Counts  # (blocks, levels): 4-second samples with demand above local capacity
    demand_valid: Counts  # (blocks,)
    coincident: Counts  # (blocks, levels): 4-second samples with both at once
    both_valid: Counts  # (blocks,)


class Stretch(NamedTuple):
    """Whole quarter-hours of one series' demand and CZC. A block may be shared between stretches."""

    series: int
    sign: int
    blocks: slice
    offsets: Counts  # Of those blocks, in quarter-hours. They rise, from 0 or more.
    demand: Floats  # As `as_series` gives it.
    czc: NDArray[np.float64]


def count_exceedances(
    demand: ArrayLike,
    offsets: ArrayLike,
    dimensioned: ArrayLike,
    scenarios: ArrayLike,
    threads: int = 1,
    *,
    comparison: str = "strict",
) -> tuple[Counts, Counts]:
    """Risk 2's counts: the samples of each block with `max(±demand, 0) > dimensioned − scenario`.

    Args:
        demand: Signed MW; NaN or null is missing. Contiguous float32 or float64 is not copied.
        offsets: Block `i` is `demand[offsets[i]:offsets[i + 1]]`.
        dimensioned: MW in the shape (blocks, 2), POS then NEG.
        scenarios: MW, in any order.
        threads: At most this many threads share the blocks.
        comparison: "strict", or "inclusive" for `>=`.

    Returns:
        The counts (blocks, 2, scenarios) and the valid samples (blocks,), both int64.

    Raises:
        TypeError, ValueError: An argument has the wrong type, shape or range.
    """
    samples = as_series("demand", demand)
    bounds = as_offsets(offsets, "demand", len(samples))
    dimensioned_mw = as_megawatts("dimensioned", dimensioned, (len(bounds) - 1, 2))
    scenarios_mw = as_megawatts("scenarios", scenarios, ("scenarios",))
    inclusive, threads = is_inclusive(comparison), as_thread_count(threads)
    return _count(kernel("exceedances"), samples, bounds, dimensioned_mw, scenarios_mw, inclusive, threads)


def count_shortfalls(
    czc: ArrayLike, offsets: ArrayLike, scenarios: ArrayLike, threads: int = 1, *, comparison: str = "strict"
) -> tuple[Counts, Counts]:
    """Risk 1's counts (blocks, scenarios) of `max(czc, 0) < scenario`, and the valid samples (blocks,)."""
    samples = as_series("czc", czc)
    bounds = as_offsets(offsets, "czc", len(samples))
    scenarios_mw = as_megawatts("scenarios", scenarios, ("scenarios",))
    inclusive, threads = is_inclusive(comparison), as_thread_count(threads)
    # A valid sample is short unless it exceeds 0 − (−scenario) under the other comparison.
    upward_only = np.tile([0.0, np.nan], (len(bounds) - 1, 1))
    enough, valid = _count(
        kernel("exceedances"), samples, bounds, upward_only, -scenarios_mw, not inclusive, threads
    )
    counts = valid[:, None] - enough[:, 0]
    counts[:, np.isnan(scenarios_mw)] = 0
    return counts, valid


def count_outcomes(
    demand: ArrayLike,
    czc: ArrayLike,
    offsets: ArrayLike,
    dimensioned: ArrayLike,
    mw: ArrayLike,
    sign: int,
    *,
    comparison: str = "strict",
) -> Outcomes:
    """The counts behind the realised risks of one direction and product.

    `czc` and `offsets` are in quarter-hours, and `demand` has 225 samples for each. `dimensioned` is
    (blocks,), `mw` is (blocks, levels), and `sign` is 1 for POS or -1 for NEG.
    """
    samples = as_series("demand", demand)
    czc_mw = as_megawatts("czc", czc, ("quarter-hours",))
    if len(samples) != SAMPLES_PER_QUARTER_HOUR * len(czc_mw):
        raise ValueError(
            f"demand must have {SAMPLES_PER_QUARTER_HOUR} samples for each of the {len(czc_mw)} "
            f"quarter-hours of czc, but has {len(samples)}."
        )
    bounds = as_offsets(offsets, "czc", len(czc_mw))
    blocks = len(bounds) - 1
    dimensioned_mw = as_megawatts("dimensioned", dimensioned, (blocks,))
    levels_mw = as_megawatts("mw", mw, (blocks, "levels"))
    if sign not in (1, -1):
        raise ValueError(f"sign must be 1 for POS or -1 for NEG, not {sign!r}.")
    whole = Stretch(0, sign, slice(0, blocks), bounds, samples, czc_mw)
    outcomes = count_stretches([whole], dimensioned_mw[None], levels_mw[None], comparison)
    return Outcomes._make(counts[0] for counts in outcomes)


def count_stretches(
    stretches: Iterable[Stretch], dimensioned: NDArray[np.float64], mw: NDArray[np.float64], comparison: str
) -> Outcomes:
    """`count_outcomes` of several series, for callers within alpaca. Every array has them as a first axis."""
    count, inclusive = kernel("outcomes"), is_inclusive(comparison)
    dimensioned = as_megawatts("dimensioned", dimensioned, mw.shape[:2])
    outcomes = Outcomes(*(np.zeros(shape, np.int64) for shape in (mw.shape, dimensioned.shape) * 3))
    ascending_mw, order = _ascending(np.ascontiguousarray(mw))
    for series, sign, blocks, offsets, demand, czc in stretches:
        own_mw, *parts = (array[series, blocks] for array in (dimensioned, ascending_mw, *outcomes))
        if len(offsets) != len(own_mw) + 1 or offsets[-1] > min(
            len(czc), len(demand) // SAMPLES_PER_QUARTER_HOUR
        ):
            raise ValueError("a stretch does not fit its blocks")
        count(demand, czc, offsets, own_mw, parts[0], bool(sign < 0), inclusive, *parts[1:])
    for counts in (outcomes.short, outcomes.exceeded, outcomes.coincident):
        _restore_order(counts, order)
    return outcomes


def _count(
    exceedances: Callable[..., None],
    samples: Floats,
    offsets: Counts,
    dimensioned_mw: NDArray[np.float64],
    scenarios_mw: NDArray[np.float64],
    inclusive: bool,
    threads: int,
) -> tuple[Counts, Counts]:
    ascending_mw, order = _ascending(scenarios_mw)
    blocks = len(dimensioned_mw)
    counts, valid = np.zeros((blocks, 2, len(ascending_mw)), np.int64), np.zeros(blocks, np.int64)

    def count_part(part: slice) -> None:
        bounds = offsets[part.start : part.stop + 1]
        exceedances(samples, bounds, dimensioned_mw[part], ascending_mw, inclusive, counts[part], valid[part])

    if threads == 1:
        count_part(slice(0, blocks))
    else:
        _in_threads(count_part, _even_parts(offsets, threads))
    _restore_order(counts, order)
    return counts, valid


def _ascending(mw: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.intp] | None]:
    """Each row sorted with NaN last, as the kernels need it, and the order that took; None if sorted."""
    if (mw[..., :-1] <= mw[..., 1:]).all():
        return mw, None
    order = np.argsort(mw)
    return np.take_along_axis(mw, order, axis=-1), order


def _restore_order(counts: Counts, order: NDArray[np.intp] | None) -> None:
    if order is not None and order.ndim == 1:
        counts[..., order] = counts.copy()
    elif order is not None:
        np.put_along_axis(counts, order, counts.copy(), axis=-1)


def _even_parts(offsets: Counts, threads: int) -> list[slice]:
    """Runs of blocks with about as many samples each, no more than there are threads or processors."""
    parts = min(threads, max(os.cpu_count() or 1, 2))
    starts = np.searchsorted(offsets, np.linspace(offsets[0], offsets[-1], parts, endpoint=False))
    return [slice(*ends) for ends in pairwise(sorted({*starts.tolist(), len(offsets) - 1}))]


def _in_threads(work: Callable[[slice], None], parts: list[slice]) -> None:
    """Threads of this call's own: a lasting pool would have none left in a forked child."""
    errors: list[Exception] = []

    def guarded(part: slice) -> None:
        try:
            work(part)
        except Exception as error:
            errors.append(error)

    started, left = [], parts.copy()
    with suppress(RuntimeError):  # No thread to be had, as at shutdown: this one does the rest.
        while len(left) > 1:
            thread = threading.Thread(target=guarded, args=(left[-1],))
            thread.start()
            started.append(thread)
            left.pop()
    for part in left:
        guarded(part)
    for thread in started:
        thread.join()
    if errors:
        raise errors[0]
