"""Stored format 1: one uncompressed Arrow file for each table and month, with a digest of each column.

A series file has `time` at every grid point from its first value to its last, and float columns with NaN
where a value is missing. Its months are in UTC. A row file has its table's columns, sorted by the first.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import xxhash

from alpaca.market.errors import InputError
from alpaca.market.inputs import Samples
from alpaca.market.stored_format import FORMAT, FORMAT_KEY, check_version

SUFFIX = ".alpaca.arrow"

_TABLE_KEY = b"alpaca.table"
_NAMES_KEY = b"alpaca.columns"
_DIGEST_KEY = b"alpaca.xxh3"


def write_month(path: Path, table: str, data: pa.Table) -> None:
    with path.open("xb") as stream:
        _write(stream, table, data)


def month_in_memory(path: Path, table: str, data: pa.Table) -> Month:
    """As if it had been read from `path`."""
    _write(sink := pa.BufferOutputStream(), table, data)
    return Month(path, table, sink.getvalue(), set())


def version_of(data: pa.Table) -> str:
    """Names a month's content wherever it lies: a digest, and the number of rows."""
    digests = [_digest(name, compact(data[name])) for name in data.column_names]
    return _version(digests, len(data))


def narrowest(values: Samples) -> Samples:
    """float32 only where that loses nothing."""
    if values.dtype == np.float32:
        return values
    with np.errstate(over="ignore", under="ignore"):
        narrow = values.astype(np.float32)
    return narrow if ((narrow == values) | np.isnan(values)).all() else values


def _write(stream: object, table: str, data: pa.Table) -> None:
    columns = [compact(column) for column in data.columns]
    fields = [
        pa.field(field.name, field.type, metadata={_DIGEST_KEY: _digest(field.name, column)})
        for field, column in zip(data.schema, columns, strict=True)
    ]
    schema = pa.schema(
        fields, metadata={FORMAT_KEY: str(FORMAT), _TABLE_KEY: table, _NAMES_KEY: _listed(data.schema.names)}
    )
    with pa.ipc.new_file(stream, schema) as writer:
        writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))


class Month:
    """One stored file, mapped into memory. A column is checked against its digest before it is handed out."""

    def __init__(self, path: Path, table: str, mapped: pa.Buffer, sound_columns: set[str]) -> None:
        self.path = path
        self._sound_columns = sound_columns
        with self._reading():
            reader = pa.ipc.open_file(mapped, options=pa.ipc.IpcReadOptions(use_threads=False))
            schema = reader.schema
            check_version(path, schema)
            metadata = schema.metadata or {}
            if metadata.get(FORMAT_KEY) != str(FORMAT).encode() or reader.num_record_batches != 1:
                raise self.damaged("it is not as alpaca wrote it")
            if metadata.get(_TABLE_KEY) != table.encode():
                raise self.damaged(f"it is not part of {table}")
            self._batch = reader.get_batch(0)
            self._batch.validate()
            self.names: list[str] = schema.names
            self._stated: list[Any] = [(field.metadata or {}).get(_DIGEST_KEY) for field in schema]
            if metadata.get(_NAMES_KEY) != _listed(self.names):
                raise self.damaged("it is not as alpaca wrote it")

    def __len__(self) -> int:
        return len(self._batch)

    def column(self, name: str) -> pa.Array:
        column = self._batch.column(name)
        if name not in self._sound_columns:
            with self._reading():
                stated = self._stated[self.names.index(name)]
                if not _is_stored_type(column.type) or stated != _digest(name, column):
                    raise self.damaged(f'column "{name}" has changed since it was written')
            self._sound_columns.add(name)
        return column

    @property
    def version(self) -> str:
        """As `version_of` gives it, from the digests that the file states."""
        with self._reading():
            return _version(self._stated, len(self))

    def whole(self, checked: bool = True) -> pa.Table:
        return pa.Table.from_arrays(
            [*map(self.column if checked else self.unchecked, self.names)], self.names
        )

    def checked_digest(self, name: str) -> str:
        if name not in self._sound_columns:
            self.column(name)
        return self.stated_digest(name)

    def stated_digest(self, name: str) -> str:
        with self._reading():
            return str(self._stated[self.names.index(name)], "ascii")

    def unchecked(self, name: str) -> pa.Array:
        return self._batch.column(name)

    def damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self.path} is damaged: {cause}. Restore it, or delete it and import that month again."
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, TypeError, KeyError):
            raise self.damaged("it is no whole Arrow file") from None


def _version(digests: list[bytes], length: int) -> str:
    return f"{xxhash.xxh3_64_hexdigest(b' '.join(digests))}-{length}"


def _listed(names: list[str]) -> bytes:
    """A second copy of the names, lest a damaged one make its column look absent."""
    return "\n".join(names).encode()


def _is_stored_type(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or (pa.types.is_primitive(kind) and kind != pa.null()))


def compact(column: pa.ChunkedArray) -> pa.Array:
    """One array that starts at the start of its buffers, as it will be read back."""
    if (
        column.num_chunks == 1
        and column.chunk(0).offset == 0
        and not pa.types.is_string(column.type)
        and not column.null_count
    ):
        return column.chunk(0)
    return pa.concat_arrays([*column.chunks, pa.nulls(0, column.type)])


def _digest(name: str, column: pa.Array) -> bytes:
    digest = xxhash.xxh3_64(f"{name}\0{len(column)}\0{column.null_count}\0{_type_name(column.type)}".encode())
    validity, *buffers = column.buffers()
    if column.null_count:
        bits = np.frombuffer(validity, np.uint8, -(-len(column) // 8))
        digest.update(bits[:-1].data)
        digest.update(bytes([int(bits[-1]) & (0xFF >> -len(column) % 8)]))
    if pa.types.is_string(column.type):
        offsets = np.frombuffer(buffers[0], np.int32, len(column) + 1)
        digest.update(offsets.data)
        digest.update(memoryview(buffers[1] or b"")[: offsets[-1]])
    else:
        digest.update(memoryview(buffers[0])[: len(column) * column.type.bit_width // 8])
    return digest.hexdigest().encode()


def _type_name(kind: pa.DataType) -> str:
    """Ours, since Arrow's own wording of a type may change."""
    if pa.types.is_string(kind):
        return "text"
    return f"{'float' if pa.types.is_floating(kind) else 'int'}{kind.bit_width}"
