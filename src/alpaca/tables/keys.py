"""Telling rows apart by some of their columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import to_numpy
from alpaca.market.cell_text import cell_texts
from alpaca.reading.cells import Indices


def group_ids(columns: Iterable[NDArray[Any]]) -> Indices:
    """Equal for rows that agree in every column, NaN included, and rising with the columns' order."""
    ids, count = np.zeros(1, dtype=np.int64), 1
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        if count * len(values) >= 2**62:
            groups, ids = np.unique(ids, return_inverse=True)
            count = len(groups)
        ids, count = ids * len(values) + codes, count * len(values)
    return ids


def row_ids(table: pa.Table, columns: Sequence[str]) -> Indices:
    return group_ids(_comparable(table[column]) for column in columns)


def key_text(table: pa.Table, index: int, columns: Sequence[str]) -> str:
    """`day 2025-03-01, block 2, area CZ`."""
    cells = ((column, cell_texts(table[column].slice(index, 1).combine_chunks())[0]) for column in columns)
    return ", ".join(f"{column} {cell}" for column, cell in cells if cell)


def _comparable(column: pa.ChunkedArray) -> NDArray[Any]:
    if pa.types.is_string(column.type):
        return to_numpy(column.combine_chunks().dictionary_encode(null_encoding="encode").indices)
    return to_numpy(column, missing=None if pa.types.is_floating(column.type) else -1)
