"""Finished parts of long work, each kept under a key that stands for everything it rests on."""

import shutil
from pathlib import Path

import pyarrow as pa
import xxhash

_DIGEST_BYTES = 16
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"
_NAME = b"alpaca.table"


class Checkpoints:
    """A file is a digest followed by one Arrow stream per table. A damaged one counts as absent."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> dict[str, pa.Table] | None:
        try:
            content = memoryview(self._path(key).read_bytes())
        except FileNotFoundError:
            return None
        if xxhash.xxh3_128_digest(content[_DIGEST_BYTES:]) != content[:_DIGEST_BYTES]:
            return None
        source = pa.BufferReader(content[_DIGEST_BYTES:])
        tables = {}
        while source.tell() < source.size():
            table = pa.ipc.open_stream(source).read_all()
            tables[table.schema.metadata[_NAME].decode()] = table.replace_schema_metadata()
        return tables

    def put(self, key: str, tables: dict[str, pa.Table]) -> None:
        parts, digest = [], xxhash.xxh3_128()
        for name, table in tables.items():
            schema = table.schema.with_metadata({_NAME: name})
            parts += [
                schema.serialize(),
                *(batch.serialize() for batch in table.to_batches()),
                _END_OF_STREAM,
            ]
        for part in parts:
            digest.update(part)
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._path(key).open("wb") as file:
            file.writelines([digest.digest(), *parts])

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.part"
