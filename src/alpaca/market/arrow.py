"""NumPy to Arrow and back, through buffers.

`pyarrow.array` and `to_numpy` import pandas wherever it is installed, and `take` imports
`pyarrow.compute`. Either takes longer than a day's limits do.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels.clearing import Texts, match_texts

_DTYPES: dict[int, np.dtype[Any]] = {}  # By the id of an Arrow type, which fixes its width.


def from_numpy(
    values: NDArray[Any], kind: pa.DataType | None = None, missing: NDArray[np.bool_] | None = None
) -> pa.Array:
    """A flat Arrow array over numbers. `kind` reads them as dates or times of the same width."""
    flat = np.ascontiguousarray(values).reshape(-1)
    kind = kind or pa.from_numpy_dtype(flat.dtype)
    if flat.dtype == np.bool_:
        return pa.Array.from_buffers(kind, len(flat), [_validity(missing), _bits(flat)])
    if kind.bit_width != 8 * flat.itemsize:
        raise TypeError(f"{flat.dtype} cannot be read as {kind}")
    return pa.Array.from_buffers(kind, len(flat), [_validity(missing), pa.py_buffer(flat)])


def from_floats(values: NDArray[Any]) -> pa.Array:
    """Like `from_numpy`, with NaN as null."""
    return from_numpy(values, missing=np.isnan(values))


def from_codes(codes: NDArray[Any], labels: Sequence[str], repeats: int = 1) -> pa.Array:
    """The strings `labels[code]`, each `repeats` times; null for a negative code."""
    flat = np.asarray(codes).reshape(-1)
    encoded = [label.encode() for label in labels]
    lowest, highest = (int(flat.min()), int(flat.max())) if len(flat) else (-1, -1)
    used_widths = {len(label) for label in encoded[lowest : highest + 1]} if lowest >= 0 else set()
    if len(used_widths) == 1:  # The usual case, and far quicker.
        width = used_widths.pop()
        offsets = np.arange(len(flat) * repeats + 1, dtype=np.int32) * np.int32(width)
        used = b"".join(label * repeats for label in encoded[lowest : highest + 1])
        rows = np.frombuffer(used, np.uint8).reshape(highest + 1 - lowest, width * repeats)
        text: Any = rows.take(flat - lowest if lowest else flat, axis=0).reshape(-1)
    else:
        flat = flat.repeat(repeats)
        offsets = np.zeros(len(flat) + 1, dtype=np.int32)
        np.cumsum(np.array([*map(len, encoded), 0], dtype=np.int32)[flat], out=offsets[1:])
        text = b"".join(np.array([*encoded, b""], dtype=object)[flat].tolist())
    validity = _validity(flat < 0) if lowest < 0 else None
    return pa.Array.from_buffers(
        pa.string(), len(offsets) - 1, [validity, pa.py_buffer(offsets), pa.py_buffer(text)]
    )


def from_strings(values: Sequence[str]) -> pa.Array:
    text = "".join(values)
    lengths = map(len, values if text.isascii() else map(str.encode, values))
    offsets = np.zeros(len(values) + 1, dtype=np.int32)
    np.cumsum(np.fromiter(lengths, np.int32, len(values)), out=offsets[1:])
    return pa.Array.from_buffers(
        pa.string(), len(values), [None, pa.py_buffer(offsets), pa.py_buffer(text.encode())]
    )


def to_numpy(column: pa.Array | pa.ChunkedArray, missing: float | None = None) -> NDArray[Any]:
    """Numbers, or the integers behind dates and times: a read-only view where possible.

    Null becomes `missing`, which is NaN for floats and must be given for integers that have nulls.
    """
    if isinstance(column, pa.ChunkedArray) and column.num_chunks == 1:
        column = column.chunk(0)
    kind = column.type
    dtype = _DTYPES[kind.id] if kind.id in _DTYPES else _DTYPES.setdefault(kind.id, _dtype(kind))
    if isinstance(column, pa.ChunkedArray):
        return np.concatenate([np.empty(0, dtype), *(to_numpy(chunk, missing) for chunk in column.chunks)])
    if len(column) == 0:
        return np.empty(0, dtype)
    values = np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * dtype.itemsize)
    values.flags.writeable = False
    if column.null_count == 0:
        return values
    if missing is None and dtype.kind != "f":
        raise ValueError("a column of integers has nulls")
    return np.where(_present(column), values, dtype.type(np.nan if missing is None else missing))


def to_codes(column: pa.Array | pa.ChunkedArray, labels: Sequence[str]) -> NDArray[np.int32]:
    """Each string's position in `labels`; -1 for null and for any other string."""
    if isinstance(column, pa.ChunkedArray):
        return np.concatenate([np.empty(0, np.int32), *(to_codes(chunk, labels) for chunk in column.chunks)])
    if column.type != pa.string():
        raise TypeError(f"{column.type} is not plain text")
    if len(column) == column.null_count:
        return np.full(len(column), -1, dtype=np.int32)
    codes = match_texts(texts_of(column), Texts.of(tuple(labels)))
    if column.null_count:
        codes[~_present(column)] = -1
    return codes


def texts_of(column: pa.Array) -> Texts:
    """Over the buffers of some strings. A null's place may hold any text."""
    _, offsets, data = column.buffers()
    return Texts(
        np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset),
        np.frombuffer(data or b"", np.uint8),
    )


def texts_at(column: pa.ChunkedArray, rows: NDArray[np.integer[Any]]) -> pa.Array:
    """`take`, for strings."""
    if not len(rows):
        return from_strings([])
    whole = column.chunk(0) if column.num_chunks == 1 else pa.concat_arrays(column.chunks)
    edges, data = texts_of(whole)
    starts, lengths = edges[rows], edges[rows + 1] - edges[rows]
    offsets = np.zeros(len(rows) + 1, dtype=np.int32)
    np.cumsum(lengths, out=offsets[1:])
    text = data[np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1], dtype=np.int32)]
    buffers = [_validity(~_present(whole)[rows]), pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(rows), buffers)


def rows_at(table: pa.Table, rows: NDArray[np.intp]) -> pa.Table:
    """`take`, for a few rows or a few runs of them."""
    if not len(rows):
        return table.slice(0, 0)
    ends = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
    runs = [table.slice(rows[first], stop - first) for first, stop in pairwise(ends)]
    return pa.concat_tables(runs).combine_chunks()


def empty_table(schema: pa.Schema) -> pa.Table:
    return pa.Table.from_batches([], schema)


def _dtype(kind: pa.DataType) -> np.dtype[Any]:
    if pa.types.is_floating(kind):
        return np.dtype(f"f{kind.bit_width // 8}")
    if pa.types.is_unsigned_integer(kind):
        return np.dtype(f"u{kind.bit_width // 8}")
    if pa.types.is_signed_integer(kind) or pa.types.is_temporal(kind):
        return np.dtype(f"i{kind.bit_width // 8}")
    raise TypeError(f"{kind} is not a number, date or time")


def _present(column: pa.Array) -> NDArray[np.bool_]:
    if column.null_count == 0:
        return np.ones(len(column), dtype=np.bool_)
    skipped_bytes, skipped_bits = divmod(column.offset, 8)
    bits = np.frombuffer(column.buffers()[0], np.uint8)[skipped_bytes:]
    return np.unpackbits(bits, count=skipped_bits + len(column), bitorder="little")[skipped_bits:].view(
        np.bool_
    )


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags.reshape(-1), bitorder="little"))


def _validity(missing: NDArray[np.bool_] | None) -> pa.Buffer | None:
    return None if missing is None or not missing.any() else _bits(~missing)
