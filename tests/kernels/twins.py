"""The counting kernels as their inequalities read, in plain NumPy."""

from itertools import pairwise

import numpy as np


def exceeds(demand, threshold_mw, comparison):
    """(samples, thresholds). `np.maximum` keeps NaN, and NaN compares false."""
    compare = np.greater if comparison == "strict" else np.greater_equal
    return compare(np.maximum(np.asarray(demand, np.float64), 0)[:, None], threshold_mw)


def is_short(czc, mw, comparison):
    compare = np.less if comparison == "strict" else np.less_equal
    return compare(np.maximum(np.asarray(czc, np.float64), 0)[:, None], mw)


def valid_samples(series, offsets):
    return np.array([np.sum(~np.isnan(series[start:stop])) for start, stop in pairwise(offsets)], np.int64)


@np.errstate(all="ignore")
def count_exceedances(demand, offsets, dimensioned, scenarios, comparison="strict"):
    counts = np.zeros((len(offsets) - 1, 2, len(scenarios)), np.int64)
    for block, (start, stop) in enumerate(pairwise(offsets)):
        for product, sign in enumerate((1, -1)):
            local_mw = np.float64(dimensioned[block][product]) - np.asarray(scenarios, np.float64)
            counts[block, product] = exceeds(sign * demand[start:stop], local_mw, comparison).sum(axis=0)
    return counts, valid_samples(demand, offsets)


@np.errstate(all="ignore")
def count_shortfalls(czc, offsets, scenarios, comparison="strict"):
    counts = np.zeros((len(offsets) - 1, len(scenarios)), np.int64)
    for block, (start, stop) in enumerate(pairwise(offsets)):
        counts[block] = is_short(czc[start:stop], np.asarray(scenarios, np.float64), comparison).sum(axis=0)
    return counts, valid_samples(czc, offsets)


@np.errstate(all="ignore")
def count_outcomes(demand, czc, offsets, dimensioned, mw, sign, comparison="strict"):
    short, exceeded, coincident = np.zeros((3, *mw.shape), np.int64)
    for block, (start, stop) in enumerate(pairwise(offsets)):
        too_little = is_short(czc[start:stop], mw[block], comparison)
        too_much = exceeds(
            sign * demand[225 * start : 225 * stop], dimensioned[block] - mw[block], comparison
        )
        short[block] = too_little.sum(axis=0)
        exceeded[block] = too_much.sum(axis=0)
        coincident[block] = (too_little.repeat(225, axis=0) & too_much).sum(axis=0)
    sample_offsets = 225 * np.asarray(offsets)
    both = np.where(np.isnan(czc).repeat(225), np.nan, demand)
    return (
        *(short, valid_samples(czc, offsets)),
        *(exceeded, valid_samples(demand, sample_offsets)),
        *(coincident, valid_samples(both, sample_offsets)),
    )
