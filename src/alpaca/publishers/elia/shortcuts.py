"""Quicker ways through the millions of rows of a year's bids, for columns that are clean already.

Each gives None if it does not apply. The shared reader then reads the column, or says what is wrong with it.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.imbalance_price.timed_rows import run_starts
from alpaca.market.arrow import from_numpy, from_strings, to_numpy
from alpaca.market.errors import InputError
from alpaca.reading.cells import Cells, is_text
from alpaca.reading.context import Context
from alpaca.reading.frames import frame_sheet

ROWS_WORTH_A_SHORTCUT = 50_000


def times_by_runs(blocks: Sequence[Cells]) -> NDArray[np.int64] | None:
    """Timestamps that carry their zone, each run of equal ones being read once."""
    column = _long_column(blocks)
    if column is None or getattr(column.type, "tz", None) is None:
        return None
    ticks = to_numpy(column)
    starts = run_starts(ticks)
    try:
        seconds = frame_sheet("", {"time": from_numpy(ticks[starts], column.type)}, Context()).times("time")
    except InputError:
        return None
    return ticks if column.type.unit == "s" else np.repeat(seconds, np.diff(starts, append=len(ticks)))


def codes_of_exact_words(blocks: Sequence[Cells], words: Sequence[str]) -> NDArray[np.int8] | None:
    """Each cell's position in `words`. Comparing with a few words is quicker than hashing every cell."""
    column = _long_column(blocks)
    if column is None or not is_text(blocks[0]) or column[0].as_py() not in words:
        return None
    import pyarrow.compute as pc

    codes = np.full(len(column), -1, np.int8)
    for code, word in enumerate(from_strings(words)):
        codes += to_numpy(pc.equal(column, word).cast(pa.int8())) * np.int8(code + 1)
    return codes if codes.min() >= 0 else None


def _long_column(blocks: Sequence[Cells]) -> pa.ChunkedArray | None:
    if sum(map(len, blocks)) < ROWS_WORTH_A_SHORTCUT or any(isinstance(cells, list) for cells in blocks):
        return None
    column = pa.chunked_array(blocks)
    return None if column.null_count else column
