"""Opening a file by its content, not its name: text, workbook, archive, Parquet, Arrow, XML or JSON."""

from __future__ import annotations

import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import pyarrow as pa

from alpaca.market.errors import InputError
from alpaca.market.stored_format import check_version
from alpaca.reading.bounds import MIB, MOST_DOCUMENT_BYTES, MOST_WORKBOOKS_AT_ONCE, size_text
from alpaca.reading.context import Context
from alpaca.reading.decoding import marked_encoding
from alpaca.reading.delimited import Opener, text_sheet
from alpaca.reading.documents import JsonDocument, XmlDocument, json_document, xml_document
from alpaca.reading.read_ahead import Ahead, Job
from alpaca.reading.sheet import Sheet

Source: TypeAlias = Sheet | XmlDocument | JsonDocument

_START_BYTES = 4096
_JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[{\]]')
_HTML_START = re.compile(r"<(!doctype html|html)", re.IGNORECASE)
_UNREAD_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"%PDF-": "a PDF. Download the table as CSV or xlsx",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
}


def open_sources(
    path: Path, context: Context, on_read: Callable[[int], None] | None = None
) -> Iterator[Source]:
    """The tables and documents in a file. `on_read` hears how far into the file the reading has come."""
    check_is_file(path)

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        try:
            with path.open("rb") as stream:
                yield stream if on_read is None else _Watched(stream, on_read)  # type: ignore[misc]
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None

    return sources_in(str(path), opener, context, depth=0)


def workbooks_ahead(paths: Iterable[Path]) -> Ahead[Any]:
    """For `Context.workbooks`, if these files are opened in this order. Their parser needs no GIL."""

    def jobs() -> Generator[Job[Any], None, None]:
        from alpaca.reading.archives import coming_workbooks

        for path in paths:
            yield from coming_workbooks(str(path), partial(_opened, path))

    return Ahead(jobs(), MOST_WORKBOOKS_AT_ONCE)


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


def check_is_file(path: Path) -> None:
    if not path.is_file():
        problem = (
            "is a folder. Name the files in it" if path.is_dir() else "is no regular file. Save it first"
        )
        raise InputError(f"{path} {problem if path.exists() else 'does not exist'}.")


def sources_in(name: str, opener: Opener, context: Context, depth: int) -> Iterator[Source]:
    with opener() as stream:
        start = stream.read(_START_BYTES)
    for magic, kind in _UNREAD_KINDS.items():
        if start.startswith(magic):
            raise InputError(f"{name} is {kind}.")
    text = start.decode(marked_encoding(start) or "latin-1", errors="ignore").lstrip()
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
        from alpaca.reading.archives import archive_sources

        yield from archive_sources(name, opener, start, context, depth, sources_in)
    elif start.startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")):
        yield _columnar_sheet(name, opener, start, context)
    elif _HTML_START.match(text):
        raise InputError(f"{name} is a web page, not data. Download the file again.")
    elif text.startswith("<"):
        yield xml_document(name, _document_bytes(name, opener), context)
    elif _JSON_START.match(text):
        yield json_document(name, _document_bytes(name, opener), context)
    else:
        yield text_sheet(name, opener, context)


class _Watched:
    def __init__(self, stream: IO[bytes], on_read: Callable[[int], None]) -> None:
        self._stream = stream
        self._on_read = on_read

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        if len(data) > _START_BYTES:  # Not for a look at an archive's index, which is at its end.
            self._on_read(self._stream.tell())
        return data

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def _document_bytes(name: str, opener: Opener) -> bytearray:
    data = bytearray()
    with opener() as stream:  # In pieces, because Windows is slow to set aside all that one read asks for.
        while len(data) <= MOST_DOCUMENT_BYTES and (piece := stream.read(MIB)):
            data += piece
    if len(data) > MOST_DOCUMENT_BYTES:
        raise InputError(
            f"{name} is over {size_text(MOST_DOCUMENT_BYTES)}, the limit for XML and JSON. Download shorter "
            "periods."
        )
    return data


def _columnar_sheet(name: str, opener: Opener, start: bytes, context: Context) -> Sheet:
    from alpaca.reading.frames import batch_sheet

    @contextmanager
    def opened() -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
        try:
            with opener() as stream:
                yield _batches(stream, start)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            kind = "Parquet" if start.startswith(b"PAR1") else "Arrow"
            raise InputError(f"{name} is a damaged {kind} file ({error}). Write it again.") from None

    def batches() -> Iterator[pa.RecordBatch]:
        with opened() as (_, stored):
            for batch in stored:
                batch.validate(full=True)
                yield batch

    with opened() as (schema, _):
        check_version(name, schema)
        return batch_sheet(name, schema, batches, context)


def _batches(stream: IO[bytes], start: bytes) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    if start.startswith(b"PAR1"):
        from pyarrow import parquet

        file = parquet.ParquetFile(stream, pre_buffer=False)
        return file.schema_arrow, file.iter_batches(2**18, use_threads=False)
    if start.startswith(b"ARROW1"):
        file = pa.ipc.open_file(stream, options=pa.ipc.IpcReadOptions(use_threads=False))
        return file.schema, map(file.get_batch, range(file.num_record_batches))
    reader = pa.ipc.open_stream(stream, options=pa.ipc.IpcReadOptions(use_threads=False))
    return reader.schema, iter(reader)
