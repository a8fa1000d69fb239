"""The stored files as they were at one moment, found without a lock and without writing.

An import commits by renaming its folder of new files to `committed`. It then changes `epoch`, and moves each
file to its table, and the one that was there to `retired`. A file only ever travels that way and keeps its
identity, so a reader that listed it can find it later.
"""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from alpaca.folder.store.format import SUFFIX, Month
from alpaca.market.errors import InputError
from alpaca.market.schemas import TABLE_NAMES

WORK = ".alpaca"
COMMITTED = "committed"
RETIRED = "retired"
EPOCH = "epoch"

_MOST_KEPT_BYTES = 2**18
_MONTH = r"(?:19|20|21)\d\d-(?:0[1-9]|1[0-2])"
STORED_NAME = re.compile(rf"({_MONTH}){re.escape(SUFFIX)}")
COMMITTED_NAME = re.compile(rf"({'|'.join(TABLE_NAMES)})\.({_MONTH})")


@dataclass(frozen=True)
class StoredFile:
    folder: Path
    table: str
    month: str
    identity: str
    staged: Path | None = None
    sound_columns: set[str] = field(default_factory=set, compare=False)
    _kept: list[Month] = field(default_factory=list, compare=False, init=False, repr=False)

    @cached_property
    def path(self) -> Path:
        return self.folder / self.table / f"{self.month}{SUFFIX}"

    @property
    def travelling_name(self) -> str:
        return f"{self.table}.{self.month}"

    @property
    def retired_path(self) -> Path:
        return self.folder / WORK / RETIRED / f"{self.travelling_name}.{self.identity}"

    def state(self) -> str | None:
        """The identity of whatever is at its path now."""
        try:
            return identity(self.path.stat())
        except OSError:
            return None

    def open(self) -> Month:
        """A small file is read once and kept. A large one stays mapped only while it is in use."""
        if self._kept:
            return self._kept[0]
        committed = self.folder / WORK / COMMITTED / self.travelling_name
        for path in [self.staged] if self.staged else (committed, self.path, self.retired_path):
            try:
                with pa.memory_map(os.fspath(path)) as mapped:
                    if identity(os.fstat(mapped.fileno())) != self.identity:
                        continue
                    if mapped.size() > _MOST_KEPT_BYTES:
                        return Month(self.path, self.table, mapped.read_buffer(), self.sound_columns)
                    self._kept.append(Month(self.path, self.table, pa.py_buffer(mapped.read()), set()))
                    return self._kept[0]
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                raise InputError(f"{self.path} cannot be read: {os.strerror(error.errno or 5)}.") from None
        raise InputError(f"{self.path} was changed or removed after the folder was opened. Open it again.")


# The files of each table by month, in order.
Snapshot = dict[str, dict[str, StoredFile]]


def identity(status: os.stat_result) -> str:
    return f"{status.st_ino:x}-{status.st_size:x}-{status.st_mtime_ns:x}"


def take_snapshot(folder: Path) -> Snapshot:
    while True:
        epoch = _epoch(folder)
        files = _listing(folder)
        if _epoch(folder) == epoch:
            return files


def entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as listing:
            return sorted(listing, key=lambda entry: entry.name)
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None


def _epoch(folder: Path) -> bytes:
    try:
        return (folder / WORK / EPOCH).read_bytes()
    except OSError:
        return b""


def _listing(folder: Path) -> Snapshot:
    files: Snapshot = {table: {} for table in TABLE_NAMES}

    def add(entry: os.DirEntry[str], table: str, month: str) -> None:
        try:
            status = os.stat(entry.path)  # noqa: PTH116 - DirEntry.stat gives no inode on Windows.
        except FileNotFoundError:
            if not entry.is_symlink():
                return  # It has moved on, and is listed there.
            status = entry.stat(follow_symlinks=False)
        files[table].setdefault(month, StoredFile(folder, table, month, identity(status)))

    for entry in entries(folder / WORK / COMMITTED):
        if match := COMMITTED_NAME.fullmatch(entry.name):
            add(entry, match[1], match[2])
    for table in TABLE_NAMES:
        for entry in entries(folder / table):
            if match := STORED_NAME.fullmatch(entry.name):
                add(entry, table, match[1])
    return {table: dict(sorted(months.items())) for table, months in files.items()}
