"""The stored files as they were at one moment, found without a lock and without writing.

An import commits by renaming its folder of new files to `committed`. It then changes `epoch`, and moves each
file to its table. A file keeps its identity on the way, so a reader that listed it can find it later, and
rebuilds it from the history once it has been replaced. Versions without history move it to `retired` instead.
"""

from __future__ import annotations

import os
import re
import time
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import pyarrow as pa

from alpaca.folder.store.format import SUFFIX, Month, month_in_memory
from alpaca.market.errors import InputError
from alpaca.market.schemas import TABLE_NAMES
from alpaca.outputs.sharing import patiently

WORK = ".alpaca"
COMMITTED = "committed"
RETIRED = "retired"
EPOCH = "epoch"
HISTORY = "history"
CACHE = "cache"
REMOVED = ".removed"  # Ends the name of a committed file that stands for the removal of a month.

# Which market messages were imported. It is stored like a table, but only imports read it.
MESSAGE_LOG = "message_log"
STORED_TABLES = (*TABLE_NAMES, MESSAGE_LOG)

_MOST_KEPT_BYTES = 2**18
_COARSE_TICK_NS, _COARSEST_TICK_NS = 10**7, 2 * 10**9  # Of the clocks of exFAT and FAT.
_MONTH = r"(?:19|20|21)\d\d-(?:0[1-9]|1[0-2])"
STORED_NAME = re.compile(rf"({_MONTH}){re.escape(SUFFIX)}")
_TRAVELLING = rf"({'|'.join(STORED_TABLES)})\.({_MONTH})"
COMMITTED_NAME = re.compile(rf"{_TRAVELLING}({re.escape(REMOVED)})?")
_RETIRED_NAME = re.compile(rf"{_TRAVELLING}\.(.+)")


@dataclass(frozen=True)
class StoredFile:
    folder: Path
    table: str
    month: str
    identity: str
    staged: Path | None = None
    sound_columns: set[str] = field(default_factory=set, compare=False)
    stamp: str | None = field(default=None, compare=False)  # Changes with any write to it. None if in doubt.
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

    @property
    def is_kept(self) -> bool:
        """Whether it is in memory, where nothing can change it any more."""
        return bool(self._kept)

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
        if (content := self.content()) is None:
            self._kept.append(self._replaced())
        elif len(content) > _MOST_KEPT_BYTES:
            return Month(self.path, self.table, content, self.sound_columns)
        else:
            self._kept.append(Month(self.path, self.table, content, set()))
        return self._kept[0]

    def content(self) -> pa.Buffer | None:
        """None if the file is no longer there."""
        committed = self.folder / WORK / COMMITTED / self.travelling_name
        for path in [self.staged] if self.staged else (committed, self.path, self.retired_path):
            try:
                with patiently(partial(pa.memory_map, os.fspath(path))) as mapped:
                    if identity(os.fstat(mapped.fileno())) == self.identity:
                        is_large = mapped.size() > _MOST_KEPT_BYTES
                        return mapped.read_buffer() if is_large else pa.py_buffer(mapped.read())
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                raise InputError(f"{self.path} cannot be read: {os.strerror(error.errno or 5)}.") from None
        return None

    def _replaced(self) -> Month:
        from alpaca.folder.store.earlier_months import replaced_month

        if self.staged or (data := replaced_month(self)) is None:
            raise InputError(
                f"{self.path} was changed or removed after the folder was opened. Open it again."
            )
        return month_in_memory(self.path, self.table, data)


# The files of each table by month, in order.
Snapshot = dict[str, dict[str, StoredFile]]


def identity(status: os.stat_result) -> str:
    return f"{status.st_ino:x}-{status.st_size:x}-{status.st_mtime_ns:x}"


def _stamp(status: os.stat_result) -> str | None:
    """A program can set the time of modification back, but not `st_ctime`."""
    if (
        not status.st_mtime_ns % _COARSE_TICK_NS
        and abs(time.time_ns() - status.st_mtime_ns) < 2 * _COARSEST_TICK_NS
    ):
        return None  # It could be written again within the same tick.
    return f"{identity(status)}-{status.st_ctime_ns:x}"


def take_snapshot(folder: Path) -> Snapshot:
    while True:
        epoch = read_epoch(folder)
        files = _listing(folder)
        if read_epoch(folder) == epoch:
            return files


def retired_files(folder: Path) -> list[StoredFile]:
    """What a version without history has replaced and not yet deleted."""
    return [
        StoredFile(folder, match[1], match[2], identity(path.stat()), path)
        for path in map(Path, entries(folder / WORK / RETIRED))
        if (match := _RETIRED_NAME.fullmatch(path.name)) and path.exists()
    ]


def entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with patiently(lambda: os.scandir(folder)) as listing:
            return sorted(listing, key=lambda entry: entry.name)
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None


def read_epoch(folder: Path) -> bytes:
    try:
        return patiently((folder / WORK / EPOCH).read_bytes)
    except OSError:
        return b""


def _listing(folder: Path) -> Snapshot:
    files: Snapshot = {table: {} for table in STORED_TABLES}

    def add(entry: os.DirEntry[str], table: str, month: str) -> None:
        try:
            status = patiently(Path(entry.path).stat)  # DirEntry.stat gives no inode on Windows.
        except FileNotFoundError:
            if not entry.is_symlink():
                return  # It has moved on, and is listed there.
            status = entry.stat(follow_symlinks=False)
        files[table].setdefault(
            month, StoredFile(folder, table, month, identity(status), stamp=_stamp(status))
        )

    removed = set()
    for entry in entries(folder / WORK / COMMITTED):
        if (match := COMMITTED_NAME.fullmatch(entry.name)) and match[3]:
            removed.add((match[1], match[2]))
        elif match:
            add(entry, match[1], match[2])
    for table in STORED_TABLES:
        for entry in entries(folder / table):
            if (match := STORED_NAME.fullmatch(entry.name)) and (table, match[1]) not in removed:
                add(entry, table, match[1])
    return {table: dict(sorted(months.items())) for table, months in files.items()}
