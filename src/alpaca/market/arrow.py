"""NumPy to Arrow and back, through buffers.

`pyarrow.array` and `to_numpy` import pandas wherever it is installed, and `take` imports
`pyarrow.compute`. Either takes longer than a day's limits do.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_ROWS_WORTH_COMPUTE = 50_000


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


def from_codes(codes: NDArray[Any], labels: Sequence[str]) -> pa.Array:
    """The strings `labels[code]`; null for a negative code."""
    flat = np.asarray(codes).reshape(-1)
    encoded = [label.encode() for label in labels] + [b""]
    widths = np.array([len(label) for label in encoded], dtype=np.int32)
    offsets = np.zeros(len(flat) + 1, dtype=np.int32)
    np.cumsum(widths[flat], out=offsets[1:])
    if widths[:-1].size and widths[:-1].min() == widths.max() > 0 and (flat >= 0).all():
        text = np.array(encoded)[flat].tobytes()
    else:
        text = b"".join(np.array(encoded, dtype=object)[flat].tolist())
    buffers = [_validity(flat < 0), pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.string(), len(flat), buffers)


def from_strings(values: Sequence[str]) -> pa.Array:
    return from_codes(np.arange(len(values)), values)


def to_numpy(column: pa.Array | pa.ChunkedArray, missing: float | None = None) -> NDArray[Any]:
    """Numbers, or the integers behind dates and times: a read-only view where possible.

    Null becomes `missing`, which is NaN for floats and must be given for integers that have nulls.
    """
    dtype = _dtype(column.type)
    if isinstance(column, pa.ChunkedArray):
        parts = [to_numpy(chunk, missing) for chunk in column.chunks]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])
    if len(column) == 0:
        return np.empty(0, dtype)
    validity, data = column.buffers()
    values = np.frombuffer(data, dtype, len(column), column.offset * dtype.itemsize)
    values.flags.writeable = False
    if column.null_count == 0:
        return values
    if missing is None and dtype.kind != "f":
        raise ValueError("a column of integers has nulls")
    skipped_bytes, skipped_bits = divmod(column.offset, 8)
    bits = np.frombuffer(validity, np.uint8)[skipped_bytes:]
    present = np.unpackbits(bits, count=skipped_bits + len(column), bitorder="little")[skipped_bits:]
    return np.where(present, values, dtype.type(np.nan if missing is None else missing))


def to_codes(column: pa.Array | pa.ChunkedArray, labels: Sequence[str]) -> NDArray[np.int32]:
    """Each string's position in `labels`; -1 for null and for any other string."""
    if len(column) < _ROWS_WORTH_COMPUTE:
        positions = {label: position for position, label in enumerate(labels)}
        return np.array([positions.get(value, -1) for value in column.to_pylist()], dtype=np.int32)
    import pyarrow.compute as pc

    return to_numpy(pc.index_in(column, value_set=from_strings(labels)), missing=-1)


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


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags.reshape(-1), bitorder="little"))


def _validity(missing: NDArray[np.bool_] | None) -> pa.Buffer | None:
    return None if missing is None or not missing.any() else _bits(~missing)
