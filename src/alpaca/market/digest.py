"""Fingerprints of the input data itself, whatever files or chunks it came in."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import xxhash

from alpaca.market.arrow import to_numpy
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs, Piece
from alpaca.market.schemas import SERIES_STEP_S


def digest_of(*values: Any) -> str:
    """Of anything that JSON can hold."""
    return xxhash.xxh3_128_hexdigest(json.dumps(values, sort_keys=True).encode())


def input_digest(inputs: Inputs, table: str, days: Days) -> str:
    """Of what a table holds within `days`. Being unreadable in one way is a state like any other."""
    try:
        if table not in SERIES_STEP_S:
            return table_digest(inputs.rows(table, days))
        return digest_of({name: _series_digest(inputs, table, name, days) for name in inputs.columns(table)})
    except InputError as error:
        return digest_of(str(error))


def table_digest(rows: pa.Table) -> str:
    return digest_of({name: _column_digest(rows[name]) for name in rows.column_names})


def pieces_digest(pieces: Iterable[Piece], step_s: int) -> str:
    digest = xxhash.xxh3_128()
    expected_s = None
    for piece in pieces:
        if piece.start_s != expected_s:
            digest.update(f"{piece.start_s} {piece.values.dtype}".encode())
        digest.update(piece.values.data)
        expected_s = piece.start_s + len(piece.values) * step_s
    return digest.hexdigest()


def _series_digest(inputs: Inputs, table: str, column: str, days: Days) -> str:
    try:
        return pieces_digest(inputs.pieces(table, column, days), SERIES_STEP_S[table])
    except InputError as error:
        return str(error)


def _column_digest(column: pa.ChunkedArray) -> list[object]:
    values, text = xxhash.xxh3_128(), xxhash.xxh3_128()
    if column.null_count == len(column):
        return [len(column)]
    for chunk in filter(len, column.chunks):
        if not pa.types.is_string(chunk.type):
            values.update(to_numpy(chunk, missing=np.nan if pa.types.is_floating(chunk.type) else -1).data)
            continue
        _, offset_bytes, characters = chunk.buffers()
        offsets = np.frombuffer(offset_bytes, np.int32, len(chunk) + 1, 4 * chunk.offset)
        values.update(np.diff(offsets).data)
        text.update(memoryview(characters or b"")[offsets[0] : offsets[-1]])
    return [column.null_count, values.hexdigest(), text.hexdigest()]
