"""Zip and gzip archives, unpacked as they are read and within the stated limits."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import PurePosixPath
from typing import IO, TypeVar

from alpaca.market.errors import InputError
from alpaca.reading import bounds
from alpaca.reading.context import Context
from alpaca.reading.delimited import Opener
from alpaca.reading.read_ahead import Job, WaitForCore
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_xml import survey_workbook
from alpaca.reading.workbooks import Workbook, is_workbook, parse_workbook, workbook_sheets

Source = TypeVar("Source")

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)
_NO_DATA_SUFFIXES = (".pdf", ".md", ".html", ".png", ".jpg", ".docx", ".xsd")
_NO_DATA_STEMS = ("readme", "license", "licence", "thumbs", "desktop")


def archive_sources(
    name: str,
    opener: Opener,
    start: bytes,
    context: Context,
    depth: int,
    sources_in: Callable[[str, Opener, Context, int], Iterator[Source]],
) -> Iterator[Source | Sheet]:
    """A workbook's sheets, or `sources_in` each member."""
    if not start.startswith(b"PK"):
        _check_depth(name, depth)
        yield from sources_in(name, partial(_gunzipped, name, opener), context, depth + 1)
        return
    with _archive(name, opener) as archive:
        members = archive.infolist()
        _check_members(name, members)
        if workbook := is_workbook(archive):
            ready = context.workbooks and context.workbooks.take(_identity(name, archive))
            survey = None if ready else survey_workbook(name, archive, context)
        elif {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
            raise InputError(f"{name} is an office document, but no xlsx workbook. Save it as xlsx or CSV.")
    if workbook:
        if survey:
            with opener() as stream:
                ready = parse_workbook(name, stream.read(), survey)
        assert ready
        yield from workbook_sheets(name, ready, context)
        return
    _check_depth(name, depth)
    wanted = _wanted(name, members, context)
    if not wanted:
        raise InputError(f"{name} is an archive without any table in it.")
    for member, content in _small_contents(name, opener, wanted):
        inner = f"{name}/{member.filename}"
        own: Opener = (
            partial(_member, inner, opener, member) if content is None else partial(io.BytesIO, content)
        )
        yield from sources_in(inner, own, context, depth + 1)


def coming_workbooks(name: str, opener: Opener, depth: int = 0) -> Iterator[Job[Workbook]]:
    """A job for each workbook of moderate size that `archive_sources` will meet in a file or a zip."""
    with suppress(InputError, OSError), _archive(name, opener) as archive:
        members = archive.infolist()
        _check_members(name, members)
        if is_workbook(archive):
            if sum(member.file_size for member in members) <= bounds.MOST_BYTES_AHEAD:
                yield _identity(name, archive), partial(_parsed_ahead, name, opener)
            return
        for member in () if depth else _wanted(name, members, Context()):
            if member.filename.lower().endswith(".xlsx") and member.file_size <= bounds.MOST_BYTES_AHEAD:
                inner = partial(io.BytesIO, archive.read(member))
                yield from coming_workbooks(f"{name}/{member.filename}", inner, depth + 1)


def _parsed_ahead(name: str, opener: Opener, wait_for_core: WaitForCore) -> Workbook | None:
    own = Context()
    with _archive(name, opener) as archive:
        survey = survey_workbook(name, archive, own)
    if survey.cells > bounds.MOST_CELLS_AHEAD or not wait_for_core():
        return None
    with opener() as stream:
        return parse_workbook(name, stream.read(), survey)._replace(warnings=own.warnings)


def _identity(name: str, archive: zipfile.ZipFile) -> object:
    return name, [(member.filename, member.CRC) for member in archive.infolist()]


def _wanted(name: str, members: list[zipfile.ZipInfo], context: Context) -> list[zipfile.ZipInfo]:
    wanted = [member for member in members if _may_hold_data(name, member, context)]
    return sorted(wanted, key=lambda member: member.filename)


def _small_contents(
    name: str, opener: Opener, members: list[zipfile.ZipInfo]
) -> Iterator[tuple[zipfile.ZipInfo, bytes | None]]:
    """Small members are read at once, so that thousands of them do not each read the archive's index."""
    with _archive(name, opener) as archive:
        for member in members:
            yield member, archive.read(member) if member.file_size <= bounds.MIB else None


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise _damaged(name, error) from None


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} cannot be unpacked ({error}). Download it again.")


@contextmanager
def _archive(name: str, opener: Opener) -> Iterator[zipfile.ZipFile]:
    with opener() as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                yield archive
        except InputError:
            raise
        except (*_DAMAGE, OSError, ValueError, RuntimeError) as error:
            raise _damaged(name, error) from None


@contextmanager
def _member(name: str, opener: Opener, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with _archive(name, opener) as archive, archive.open(member) as stream:
        if stream.peek(2).startswith(b"PK") and member.file_size <= bounds.MOST_WORKBOOK_BYTES:  # type: ignore[attr-defined]
            yield io.BytesIO(stream.read())  # An archive is read from its end, and a member seeks slowly.
        else:
            yield stream


@contextmanager
def _gunzipped(name: str, opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as packed, _unpacking(name):

        class Bounded(gzip.GzipFile):
            """A gzip file does not state its size truly, so the limit is checked on the way."""

            def read(self, size: int | None = -1) -> bytes:
                if size is None or size < 0:
                    pieces = iter(partial(self.read, bounds.MIB), b"")
                    return b"".join(islice(pieces, bounds.MOST_WORKBOOK_BYTES // bounds.MIB))
                data = super().read(size)
                _check_size(name, self.tell(), packed.tell())
                return data

        with Bounded(fileobj=packed, mode="rb") as stream:
            yield stream  # type: ignore[misc]


def _check_depth(name: str, depth: int) -> None:
    if depth >= bounds.MOST_ARCHIVE_DEPTH:
        raise InputError(f"{name} lies within {depth} archives, which is the limit. Unpack it first.")


def _check_members(name: str, members: list[zipfile.ZipInfo]) -> None:
    if len(members) > bounds.MOST_MEMBERS:
        raise InputError(f"{name} holds {len(members):,} files. The limit is {bounds.MOST_MEMBERS:,}.")
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    _check_size(
        name, sum(member.file_size for member in members), sum(member.compress_size for member in members)
    )


def _check_size(name: str, unpacked: int, packed: int) -> None:
    most = min(bounds.MOST_UNPACKED_BYTES, max(bounds.RATIO_FREE_BYTES, bounds.MOST_PACKING_RATIO * packed))
    if unpacked > most:
        raise InputError(
            f"{name} unpacks to {bounds.size_text(unpacked)} or more. The limit is "
            f"{bounds.MOST_PACKING_RATIO} times the packed size, and "
            f"{bounds.size_text(bounds.MOST_UNPACKED_BYTES)}. If you trust it, unpack it first."
        )


def _may_hold_data(name: str, member: zipfile.ZipInfo, context: Context) -> bool:
    path = PurePosixPath(member.filename)
    if not path.name or member.is_dir() or path.name.startswith((".", "~$")) or "__MACOSX" in path.parts:
        return False
    if path.suffix.lower() in _NO_DATA_SUFFIXES or path.stem.lower() in _NO_DATA_STEMS:
        context.warn(f"{name}/{path} is no table, and is left out.")
        return False
    return True
