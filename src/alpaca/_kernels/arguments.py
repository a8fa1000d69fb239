"""Turns whatever a caller passes into the plain arrays that the kernels trust."""

import operator
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

SAMPLES_PER_QUARTER_HOUR = 225
_ARROW_PROTOCOLS = ("__arrow_c_array__", "__arrow_c_stream__")

Floats = NDArray[np.floating[Any]]
Counts = NDArray[np.int64]


def as_series(name: str, values: object) -> Floats:
    """Contiguous float32 or float64 with NaN for missing, and no copy if it is that already."""
    array = _numbers(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}.")
    narrow = array.dtype.kind == "f" and array.itemsize <= 4
    return _plain(array, np.float32 if narrow else np.float64)


def as_megawatts(name: str, values: object, shape: tuple[int | str, ...]) -> NDArray[np.float64]:
    """Contiguous float64. A word in `shape` stands for any length."""
    array = _numbers(name, values)
    if array.shape == (0,) and shape[0] == 0:  # An empty list cannot show its further dimensions.
        array = array.reshape([0 if isinstance(length, str) else length for length in shape])
    if array.ndim != len(shape) or any(
        isinstance(wanted, int) and wanted != length
        for wanted, length in zip(shape, array.shape, strict=True)
    ):
        wanted_shape = str(shape).replace("'", "")
        raise ValueError(f"{name} must have the shape {wanted_shape}, not {array.shape}.")
    return _plain(array, np.float64)


def as_offsets(values: object, series: str, length: int) -> Counts:
    """A checked copy, which no other thread can change while a kernel follows it."""
    offsets = _numbers("offsets", values).copy()
    if offsets.ndim != 1 or offsets.size == 0:
        raise ValueError(f"offsets must have the shape (blocks + 1,), not {offsets.shape}.")
    if offsets.dtype.kind == "f":
        raise TypeError("offsets must be integers, with none missing.")
    if (falls := np.flatnonzero(offsets[1:] < offsets[:-1])).size:
        at = falls[0] + 1
        raise ValueError(
            f"offsets must not fall, but offsets[{at}] is {offsets[at]} after {offsets[at - 1]}."
        )
    first, last = int(offsets[0]), int(offsets[-1])
    if first < 0 or last > length:
        raise ValueError(f"offsets run from {first} to {last}, but {series} runs from 0 to {length}.")
    return _plain(offsets, np.int64)


def as_thread_count(threads: Any) -> int:
    try:
        count = operator.index(threads)
    except TypeError:
        raise TypeError(f"threads must be an integer, not {threads!r}.") from None
    if count < 1:
        raise ValueError(f"threads must be at least 1, not {count}.")
    return count


def is_inclusive(comparison: object) -> bool:
    if not isinstance(comparison, str) or comparison not in ("strict", "inclusive"):
        raise ValueError(f'comparison must be "strict" or "inclusive", not {comparison!r}.')
    return comparison == "inclusive"


def _plain(array: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    with np.errstate(over="ignore", invalid="ignore"):
        plain = np.ascontiguousarray(array, dtype)
    # A view of its own: the caller may give the original another shape or type at any time.
    return plain.view(dtype) if plain.flags.aligned else plain.copy()


def _numbers(name: str, values: Any) -> NDArray[Any]:
    """Integers or floats of any layout, with NaN for whatever the container marks as missing."""
    pa = sys.modules.get("pyarrow")
    if pa and isinstance(values, pa.Array | pa.ChunkedArray):
        return _from_arrow(name, values)
    if not hasattr(values, "__array__") and any(hasattr(values, method) for method in _ARROW_PROTOCOLS):
        import pyarrow

        return _from_arrow(name, pyarrow.chunked_array(values))
    try:
        array = np.asarray(values).view()
    except ValueError as error:
        raise ValueError(f"{name} is not a regular array: {error}") from None
    # numpy.ma is slow to import, and a masked array cannot exist without it.
    ma = sys.modules.get("numpy.ma")
    if ma and isinstance(values, ma.MaskedArray) and array.dtype.kind in "fiuO" and ma.is_masked(values):
        array = np.where(values.mask, np.nan, array)
    if array.dtype.kind == "O":
        return _from_objects(name, array)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}.")
    return array


def _from_objects(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    pandas_missing = getattr(sys.modules.get("pandas"), "NA", None)

    def number(value: Any) -> float:
        if value is None or value is pandas_missing:
            return np.nan
        if isinstance(value, str | bytes | bool | np.bool_) or not hasattr(value, "__float__"):
            raise TypeError(f"{name} must hold numbers, not {type(value).__name__}.")
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"{name} holds a number too large for float64.") from None

    return np.array([number(value) for value in array.flat], np.float64).reshape(array.shape)


def _from_arrow(name: str, column: Any) -> NDArray[Any]:
    """Reads the buffers, because pyarrow's own conversion imports pandas."""
    import pyarrow as pa

    kinds = {"f": pa.types.is_floating, "i": pa.types.is_signed_integer, "u": pa.types.is_unsigned_integer}
    kind = next((kind for kind, matches in kinds.items() if matches(column.type)), None)
    if kind is None:
        return _numbers(name, column.to_pylist())  # Decimals, dictionaries, rows of a matrix; or a refusal.
    dtype = np.dtype(f"{kind}{column.type.bit_width // 8}")
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    parts = [_from_arrow_chunk(chunk, dtype) for chunk in chunks if len(chunk)]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])


def _from_arrow_chunk(chunk: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    validity, data = chunk.buffers()
    values = np.frombuffer(data, dtype, len(chunk), chunk.offset * dtype.itemsize)
    if chunk.null_count == 0:
        return values
    first_byte, first_bit = divmod(chunk.offset, 8)
    bits = np.frombuffer(validity, np.uint8)[first_byte:]
    present = np.unpackbits(bits, count=first_bit + len(chunk), bitorder="little")[first_bit:]
    return np.where(present, values, np.nan)
