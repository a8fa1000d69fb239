"""Finished parts of long work, each kept under a key that stands for everything it rests on."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import xxhash

_DIGEST_BYTES = 16
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"
_NAME = b"alpaca.table"


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> dict[str, pa.Table] | None:
        try:
            return unsealed(self._path(key).read_bytes())
        except FileNotFoundError:
            return None

    def put(self, key: str, tables: Mapping[str, pa.Table]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._path(key).open("wb") as file:
            file.writelines(sealed(tables))

    def is_empty(self) -> bool:
        return not any(self._folder.glob(self._path("*").name))

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.part"


def sealed(tables: Mapping[str, pa.Table], key: str = "") -> list[bytes]:
    """A digest of the key and the content, followed by one Arrow stream per table."""
    parts, digest = [], xxhash.xxh3_128(key.encode())
    for name, table in tables.items():
        schema = table.schema.with_metadata({_NAME: name})
        parts += [schema.serialize(), *(batch.serialize() for batch in table.to_batches()), _END_OF_STREAM]
    for part in parts:
        digest.update(part)
    return [digest.digest(), *parts]


def unsealed(content: bytes, key: str = "") -> dict[str, pa.Table] | None:
    """None if the content is damaged, or was sealed with another key."""
    streams, digest = memoryview(content)[_DIGEST_BYTES:], xxhash.xxh3_128(key.encode())
    digest.update(streams)
    if digest.digest() != content[:_DIGEST_BYTES]:
        return None
    source, tables = pa.BufferReader(streams), {}
    while source.tell() < source.size():
        table = pa.ipc.open_stream(source).read_all()
        tables[table.schema.metadata[_NAME].decode()] = table.replace_schema_metadata()
    return tables
