"""History's files: a head of JSON, then bodies, each a list of arrays packed without loss.

"alpaca history 1\\n" | length of the head (4 bytes) | zlib(head) | body | body ...
"""

import json
import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import xxhash
from numpy.typing import NDArray

from alpaca.market.errors import InputError
from alpaca.outputs.sharing import patiently

Arrays = list[NDArray[Any]]

_KIND = b"alpaca history "
_START = _KIND + b"1\n"
_FLOATS = ("<f4", "<f8")
_BLOCK = 2**16
_SAMPLE = 256
_MOST_DECIMALS = 6


class DamagedError(InputError):
    def __init__(self, path: Path | str) -> None:
        super().__init__(f"{path} is damaged. Restore it from a backup.")


def write_pack(path: Path, head: Mapping[str, Any], bodies: Sequence[bytes]) -> None:
    text = json.dumps({**head, "bodies": [len(body) for body in bodies]}, separators=(",", ":"))
    packed = zlib.compress(text.encode())
    with path.open("xb") as stream:
        stream.writelines([_START, len(packed).to_bytes(4, "little"), packed, *bodies])
        stream.flush()
        os.fsync(stream.fileno())


def read_pack(path: Path, body: int | None = None) -> tuple[dict[str, Any], Arrays]:
    """The head, and the arrays of one body if that is asked for."""
    with patiently(lambda: path.open("rb")) as stream:
        start = stream.readline(64)
        if start != _START and start.startswith(_KIND) and start[len(_KIND) :].strip().isdigit():
            raise InputError(f"{path} is in a newer format than this version reads. Upgrade alpaca-afrr.")
        try:
            length = min(int.from_bytes(stream.read(4), "little"), os.fstat(stream.fileno()).st_size)
            head = json.loads(zlib.decompress(stream.read(length)))
            if body is None:
                return head, []
            stream.seek(sum(head["bodies"][:body]), os.SEEK_CUR)
            return head, decoded(stream.read(head["bodies"][body]))
        except (zlib.error, ValueError):
            raise DamagedError(path) from None


def as_array(content: bytes | pa.Buffer) -> NDArray[np.uint8]:
    return np.frombuffer(content, np.uint8)


def json_array(value: object) -> NDArray[np.uint8]:
    return as_array(json.dumps(value, separators=(",", ":")).encode())


def rows_array(rows: pa.Table) -> NDArray[np.uint8]:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as stream:
        stream.write_table(rows)
    return as_array(sink.getvalue())


def array_rows(array: NDArray[np.uint8]) -> pa.Table:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    return pa.ipc.open_stream(array.tobytes(), options=options).read_all()


def encoded(arrays: Arrays) -> bytes:
    parts: list[Any] = [json.dumps([(array.dtype.str, len(array)) for array in arrays]).encode(), b"\n"]
    parts += [array.tobytes() for array in arrays if array.dtype.str not in _FLOATS]
    for kind in _FLOATS:
        values = np.concatenate([np.empty(0, kind), *(array for array in arrays if array.dtype.str == kind)])
        parts += [_float_block(values[at : at + _BLOCK]) for at in range(0, len(values), _BLOCK)]
    plain = b"".join(parts)
    content = len(plain).to_bytes(8, "little") + bytes(pa.Codec("zstd", 3).compress(plain, asbytes=True))
    return xxhash.xxh3_64_digest(content) + content


def decoded(body: bytes) -> Arrays:
    """Raises `ValueError` if the body has changed."""
    if xxhash.xxh3_64_digest(body[8:]) != body[:8]:
        raise ValueError("its digest differs")
    plain = pa.decompress(body[16:], int.from_bytes(body[8:16], "little"), "zstd", asbytes=True)
    at = plain.index(b"\n") + 1
    shapes, arrays = json.loads(plain[:at]), {}
    for index, (kind, length) in enumerate(shapes):
        if kind not in _FLOATS:
            arrays[index] = np.frombuffer(plain, kind, length, at)
            at += arrays[index].nbytes
    for kind in _FLOATS:
        lengths = {index: length for index, (own, length) in enumerate(shapes) if own == kind}
        values = np.empty(sum(lengths.values()), kind)
        for first in range(0, len(values), _BLOCK):
            at = _read_float_block(plain, at, values[first : first + _BLOCK])
        arrays.update(zip(lengths, np.split(values, np.cumsum([*lengths.values()], dtype=int)), strict=False))
    return [arrays[index] for index in range(len(shapes))]


def _float_block(values: NDArray[Any]) -> bytes:
    """Measurements have few decimals. So: steps between whole numbers, then the bits that these miss."""
    sample = values[:: max(1, len(values) // _SAMPLE)]
    fits = [
        np.count_nonzero(_floats(_wholes(sample, k), k, sample) == sample) for k in range(_MOST_DECIMALS + 1)
    ]
    decimals = int(np.argmax(fits))
    is_decimal = 2 * fits[decimals] > np.count_nonzero(~np.isnan(sample))
    wholes = _wholes(values, decimals) if is_decimal else np.zeros(len(values), np.int32)
    steps = np.diff(wholes, prepend=np.int32(0))
    missed = _bits(values) ^ _bits(_floats(wholes, decimals, values))
    return bytes([decimals]) + _by_byte((steps << 1) ^ (steps >> 31)) + _by_byte(missed)


def _read_float_block(plain: bytes, at: int, values: NDArray[Any]) -> int:
    def read(start: int, width: int) -> NDArray[Any]:
        planes = np.frombuffer(plain, np.uint8, width * len(values), start).reshape(width, -1)
        return np.ascontiguousarray(planes.T).view(f"<u{width}").reshape(-1)

    folded, missed = read(at + 1, 4), read(at + 1 + 4 * len(values), values.itemsize)
    steps = (folded >> 1).view(np.int32) ^ -(folded & 1).view(np.int32)
    _bits(values)[:] = _bits(_floats(np.cumsum(steps, dtype=np.int32), plain[at], values)) ^ missed
    return at + 1 + folded.nbytes + missed.nbytes


def _wholes(values: NDArray[Any], decimals: int) -> NDArray[np.int32]:
    with np.errstate(all="ignore"):
        scaled = np.rint(values.astype(np.float64) * 10**decimals)
        return np.where(np.abs(scaled) < 2**29, scaled, 0).astype(np.int32)


def _floats(wholes: NDArray[np.int32], decimals: int, like: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(wholes / 10**decimals, like.dtype)


def _bits(values: NDArray[Any]) -> NDArray[Any]:
    return values.view(f"<u{values.itemsize}")


def _by_byte(values: NDArray[Any]) -> bytes:
    """All first bytes, then all second bytes: like bytes side by side pack better."""
    return values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
