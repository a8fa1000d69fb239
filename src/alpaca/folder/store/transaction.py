"""Changing stored files all at once, or not at all. store/snapshot.py tells how readers keep up."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa

from alpaca.folder.store import snapshot
from alpaca.folder.store.format import write_month
from alpaca.folder.store.snapshot import COMMITTED, EPOCH, RETIRED, WORK, Snapshot, StoredFile
from alpaca.market.errors import InputError, warn
from alpaca.outputs.lock import locked

RETIRED_FOR_S = 3600

_SCRATCH = "scratch"
_READY = "ready"


class Transaction:
    """`files` is the folder as it will be."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files = snapshot.take_snapshot(folder)
        self._written = 0

    def write(self, table: str, month: str, data: pa.Table) -> None:
        self._written += 1
        path = self.folder / WORK / _SCRATCH / str(self._written)
        write_month(path, table, data)
        file = StoredFile(self.folder, table, month, snapshot.identity(path.stat()), path)
        self.files[table] = dict(sorted({**self.files[table], month: file}.items()))

    def savepoint(self) -> Snapshot:
        """Assign it to `files` to undo what was written since."""
        return dict(self.files)

    def staged(self) -> list[StoredFile]:
        return [file for months in self.files.values() for file in months.values() if file.staged]

    def drop_superseded(self) -> None:
        """Many files for one month would each leave a version of it. No savepoint holds after this."""
        current = {file.staged for file in self.staged()}
        for path in set((self.folder / WORK / _SCRATCH).iterdir()) - current:
            with suppress(OSError):
                path.unlink()


@contextmanager
def transaction(folder: Path) -> Iterator[Transaction]:
    """Waits for any other import, and commits if the block ends without an exception."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name the data folder.")
    work = folder / WORK
    try:
        with locked(work):
            _install(folder)
            _tidy(work)
            (work / _SCRATCH).mkdir()
            try:
                changes = Transaction(folder)
                yield changes
                _commit(changes)
            finally:
                _tidy(work)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"{folder}: {cause}. Nothing was imported, and the folder is as it was.") from None


def _commit(changes: Transaction) -> None:
    work = changes.folder / WORK
    if not (staged := changes.staged()):
        return
    (work / _READY).mkdir()
    for file in staged:
        assert file.staged
        home = file.path.parent
        if home.exists() and (not home.is_dir() or home.stat().st_dev != work.stat().st_dev):
            raise InputError(f"{home} must be a folder on the same disk as {changes.folder}. Move it away.")
        with file.staged.open("r+b") as stream:
            os.fsync(stream.fileno())
        file.staged.rename(work / _READY / file.travelling_name)
    _sync(work / _READY)
    (work / _READY).rename(work / COMMITTED)
    try:
        _sync(work)
        _install(changes.folder)
    except OSError as error:
        warn(
            f"{changes.folder}: the import is complete, but its files stay in {WORK} until the next one "
            f"({error})."
        )


def _install(folder: Path) -> None:
    """Moves committed files to their tables. It may have been cut short before, any number of times."""
    work = folder / WORK
    if not (work / COMMITTED).is_dir():
        return
    (work / f"{EPOCH}.new").write_text(os.urandom(8).hex())
    (work / f"{EPOCH}.new").replace(work / EPOCH)
    (work / RETIRED).mkdir(exist_ok=True)
    tables = set()
    for entry in snapshot.entries(work / COMMITTED):
        if match := snapshot.COMMITTED_NAME.fullmatch(entry.name):
            path = StoredFile(folder, match[1], match[2], "").path
            path.parent.mkdir(exist_ok=True)
            if path.exists():
                path.replace(
                    StoredFile(folder, match[1], match[2], snapshot.identity(path.stat())).retired_path
                )
            Path(entry.path).replace(path)
            tables.add(path.parent)
    for table in (*tables, folder):
        _sync(table)
    shutil.rmtree(work / COMMITTED)


def _tidy(work: Path) -> None:
    """Removes what no reader can need: unfinished work, and files that were replaced long ago."""
    for name in (_SCRATCH, _READY):
        shutil.rmtree(work / name, ignore_errors=True)
    for entry in snapshot.entries(work / RETIRED):
        with suppress(OSError):
            if time.time() - entry.stat().st_ctime > RETIRED_FOR_S:
                Path(entry.path).unlink()


def _sync(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network drives cannot, and order their renames themselves.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
