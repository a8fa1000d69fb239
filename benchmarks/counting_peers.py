"""`count_exceedances` as a competent user would write it with other tools.

Each takes (demand, offsets, dimensioned, scenarios) and returns a function to time, so that tables are
built outside the timing. All handle gaps and thresholds below 0. Unlike the kernel, they may rely on
finite samples, whole MW and evenly spaced, ascending scenarios.
"""

from itertools import pairwise

import duckdb
import fast_histogram
import numba
import numpy as np
import polars as pl
import pyarrow as pa


def _with_local_capacity_below_zero(counts, valid, dimensioned, scenarios):
    """`max(±demand, 0)` exceeds a negative threshold whatever the demand."""
    return np.where(dimensioned[:, :, None] < scenarios, valid[:, None, None], counts), valid


@numba.njit
def _numba_compare(demand, offsets, dimensioned, scenarios):
    counts = np.zeros((len(dimensioned), 2, len(scenarios)), np.int64)
    valid = np.zeros(len(dimensioned), np.int64)
    for block in range(len(dimensioned)):
        samples = demand[offsets[block] : offsets[block + 1]]
        known = 0
        for i in range(len(samples)):
            known += samples[i] == samples[i]
        valid[block] = known
        for j in range(len(scenarios)):
            upper = np.float32(dimensioned[block, 0] - scenarios[j])
            lower = np.float32(scenarios[j] - dimensioned[block, 1])
            above = below = 0
            for i in range(len(samples)):
                above += samples[i] > upper
                below += samples[i] < lower
            counts[block, 0, j], counts[block, 1, j] = above, below
    return counts, valid


@numba.njit
def _numba_bin_tails(demand, offsets, dimensioned, scenarios):
    counts = np.zeros((len(dimensioned), 2, len(scenarios)), np.int64)
    valid = np.zeros(len(dimensioned), np.int64)
    step = scenarios[1] - scenarios[0]
    for block in range(len(dimensioned)):
        samples = demand[offsets[block] : offsets[block + 1]]
        pos_top, neg_top = dimensioned[block, 0] - scenarios[0], dimensioned[block, 1] - scenarios[0]
        upper = max(dimensioned[block, 0] - scenarios[-1], 0.0)
        lower = min(scenarios[-1] - dimensioned[block, 1], 0.0)
        known = 0
        for i in range(len(samples)):
            x = samples[i]
            known += x == x
            if x > upper:
                counts[block, 0, max(0, int((pos_top - x) / step + 1))] += 1
            elif x < lower:
                counts[block, 1, max(0, int((neg_top + x) / step + 1))] += 1
        valid[block] = known
        for j in range(1, len(scenarios)):
            counts[block, 0, j] += counts[block, 0, j - 1]
            counts[block, 1, j] += counts[block, 1, j - 1]
    return counts, valid


def _numba(loops):
    def prepare(demand, offsets, dimensioned, scenarios):
        loops(demand, offsets[:2], dimensioned[:1], scenarios)  # Compiling is not timed.
        return lambda: _with_local_capacity_below_zero(
            *loops(demand, offsets, dimensioned, scenarios), dimensioned, scenarios
        )

    return prepare


def _block_by_block(count_block):
    def prepare(demand, offsets, dimensioned, scenarios):
        def run():
            counts = np.zeros((len(dimensioned), 2, len(scenarios)), np.int64)
            valid = np.zeros(len(dimensioned), np.int64)
            thresholds = (dimensioned[:, :, None] - scenarios).astype(demand.dtype)
            for block, (start, stop) in enumerate(pairwise(offsets.tolist())):
                samples = demand[start:stop]
                valid[block] = known = len(samples) - np.count_nonzero(np.isnan(samples))
                counts[block] = count_block(samples, known, *thresholds[block])
            return _with_local_capacity_below_zero(counts, valid, dimensioned, scenarios)

        return run

    return prepare


def _numpy_sort(samples, valid, pos, neg):
    ordered = np.sort(samples)
    return valid - ordered.searchsorted(pos, "right"), ordered.searchsorted(-neg)


def _fast_histogram(samples, _valid, pos, neg):
    # Bins are closed on the left, so each product is counted as the samples below a threshold.
    def below(values, edges):
        start, stop = float(edges[0]), float(edges[-1])
        inside = fast_histogram.histogram1d(values, len(edges) - 1, (start, stop))
        return np.concatenate(([np.count_nonzero(values < start)], inside)).cumsum()

    return below(-samples, -pos), below(samples, -neg)


def _long_table(demand, offsets, dimensioned):
    """Each sample with its block and that block's dimensioned MW: the join is not timed either."""
    block = np.repeat(np.arange(len(dimensioned), dtype=np.int32), np.diff(offsets))
    pos, neg = dimensioned.astype(demand.dtype).T[:, block]
    return pa.table({"block": block, "mw": pa.array(demand, from_pandas=True), "pos": pos, "neg": neg})


def _from_bins(valid, bins, dimensioned, scenarios):
    """`valid` has rows of (block, samples); `bins`, per product, rows of (block, first scenario, samples)."""
    counts = np.zeros((len(dimensioned), 2, len(scenarios)), np.int64)
    for product, (block, first_scenario, samples) in enumerate(bins):
        counts[block, product, first_scenario] = samples
    valid_by_block = np.zeros(len(dimensioned), np.int64)
    valid_by_block[valid[0]] = valid[1]
    return _with_local_capacity_below_zero(counts.cumsum(axis=2), valid_by_block, dimensioned, scenarios)


def _polars(demand, offsets, dimensioned, scenarios):
    table = pl.from_arrow(_long_table(demand, offsets, dimensioned)).set_sorted("block").lazy()
    mw, step = pl.col("mw"), scenarios[1] - scenarios[0]
    queries = [table.group_by("block").agg(mw.count())] + [
        table.filter(spare < scenarios[-1])
        .group_by("block", (((spare - scenarios[0]) / step).floor() + 1).clip(0).cast(pl.Int32))
        .len()
        for spare in (pl.col("pos") - mw, pl.col("neg") + mw)
    ]

    def run():
        valid, *bins = (frame.to_numpy().T for frame in pl.collect_all(queries))
        return _from_bins(valid, bins, dimensioned, scenarios)

    return run


def _duckdb(demand, offsets, dimensioned, scenarios):
    database = duckdb.connect()
    database.from_arrow(_long_table(demand, offsets, dimensioned)).create("samples")
    step = scenarios[1] - scenarios[0]
    queries = ["SELECT block, count(mw) FROM samples GROUP BY ALL"] + [
        f"SELECT block, greatest(floor(({spare} - {scenarios[0]}) / {step}) + 1, 0)::INTEGER, count(*) "
        f"FROM samples WHERE {spare} < {scenarios[-1]} GROUP BY ALL"
        for spare in ("pos - mw", "neg + mw")
    ]

    def run():
        valid, *bins = (list(database.sql(query).fetchnumpy().values()) for query in queries)
        return _from_bins(valid, bins, dimensioned, scenarios)

    return run


NUMBA_PEERS = {"numba, plain loops": _numba(_numba_compare), "numba, tails binned": _numba(_numba_bin_tails)}
PEERS = {
    **NUMBA_PEERS,
    "Polars, all cores": _polars,
    "DuckDB, all cores": _duckdb,
    "fast-histogram": _block_by_block(_fast_histogram),
    "NumPy, sorting": _block_by_block(_numpy_sort),
}
