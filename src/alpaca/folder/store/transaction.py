"""Changing stored files all at once, or not at all. store/snapshot.py tells how readers keep up."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from alpaca.folder.store import journal, snapshot
from alpaca.folder.store.format import write_month
from alpaca.folder.store.journal import Change
from alpaca.folder.store.packing import encoded, write_pack
from alpaca.folder.store.patches import patch_between
from alpaca.folder.store.snapshot import COMMITTED, EPOCH, REMOVED, RETIRED, WORK, Snapshot, StoredFile
from alpaca.market.errors import InputError, warn
from alpaca.outputs.lock import locked
from alpaca.outputs.sharing import FileInUseError, move, patiently

_SCRATCH = "scratch"
_READY = "ready"
_COUNTS = ("added", "changed", "removed")


class Transaction:
    """`files` is the folder as it will be."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.before = snapshot.take_snapshot(folder)
        self.files = dict(self.before)
        self.description: dict[str, Any] = {"action": "import", "parts": []}
        self._written = 0

    def write(self, table: str, month: str, data: pa.Table) -> None:
        self._written += 1
        path = self.folder / WORK / _SCRATCH / str(self._written)
        write_month(path, table, data)
        file = StoredFile(self.folder, table, month, snapshot.identity(path.stat()), path)
        self.files[table] = dict(sorted({**self.files[table], month: file}.items()))

    def remove(self, table: str, month: str) -> None:
        self.files[table] = {name: file for name, file in self.files[table].items() if name != month}

    def describe(self, action: str, summary: pa.Table) -> None:
        """For the history: a line for each file and table of an import's summary."""
        parts: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for row in summary.select(["file", "table", "first_day", "last_day", *_COUNTS]).to_pylist():
            parts.setdefault((row["file"], row["table"]), []).append(row)
        self.description = {
            "action": action,
            "parts": [[*key, *_totals(rows)] for key, rows in parts.items()],
        }

    def savepoint(self) -> Snapshot:
        """Assign it to `files` to undo what was written since."""
        return dict(self.files)

    def staged(self) -> list[StoredFile]:
        return [file for months in self.files.values() for file in months.values() if file.staged]

    def removed(self) -> list[StoredFile]:
        return [
            file
            for table, months in self.before.items()
            for month, file in months.items()
            if month not in self.files[table]
        ]

    def drop_superseded(self) -> None:
        """Many files for one month would each leave a version of it. No savepoint holds after this."""
        current = {file.staged for file in self.staged()}
        for path in set((self.folder / WORK / _SCRATCH).iterdir()) - current:
            with suppress(OSError):
                path.unlink()


@contextmanager
def transaction(folder: Path, done: str = "imported") -> Iterator[Transaction]:
    """Waits for any other import, and commits if the block ends without an exception."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name the data folder.")
    work = folder / WORK
    outcome = f"Nothing was {done}, and the folder is as it was."
    try:
        with locked(work):
            _install(folder, outcome)
            _tidy(work)
            (work / _SCRATCH).mkdir()
            try:
                changes = Transaction(folder)
                yield changes
                _commit(changes)
            finally:
                _tidy(work)
    except InputError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"{folder}: {cause}. {outcome}") from None


def _totals(rows: list[dict[str, Any]]) -> list[Any]:
    days = [str(row[end]) for row in rows for end in ("first_day", "last_day") if row[end]]
    counts = [sum(row[name] for row in rows) for name in _COUNTS]
    return [min(days, default=None), max(days, default=None), *counts]


def _commit(changes: Transaction) -> None:
    work = changes.folder / WORK
    staged, removed = changes.staged(), changes.removed()
    if not staged and not removed:
        return
    (work / _READY).mkdir()
    _write_step(changes, [*staged, *removed])
    for file in staged:
        assert file.staged
        home = file.path.parent
        if home.exists() and (not home.is_dir() or home.stat().st_dev != work.stat().st_dev):
            raise InputError(f"{home} must be a folder on the same disk as {changes.folder}. Move it away.")
        with patiently(lambda path=file.staged: path.open("r+b")) as stream:  # type: ignore[misc]
            os.fsync(stream.fileno())
        move(file.staged, work / _READY / file.travelling_name)
    for file in removed:
        (work / _READY / f"{file.travelling_name}{REMOVED}").touch()
    _sync(work / _READY)
    move(work / _READY, work / COMMITTED)
    try:
        _sync(work)
        _install(changes.folder, "")
        shutil.rmtree(work / RETIRED, ignore_errors=True)
    except OSError as error:
        cause = f"{error.path} is open in another program" if isinstance(error, FileInUseError) else error
        warn(
            f"{changes.folder}: the change is complete, but its files stay in {WORK} until the next import "
            f"({cause})."
        )


def _write_step(changes: Transaction, touched: list[StoredFile]) -> None:
    number, follows_gap = journal.last_step(changes.folder)
    own = [
        _way_back(file, changes.before[file.table].get(file.month), changes.files[file.table].get(file.month))
        for file in touched
    ]
    found = []
    for file in snapshot.retired_files(changes.folder):
        with suppress(InputError):
            found.append(_way_back(file, file, changes.before[file.table].get(file.month)))
    head = {
        "time": int(datetime.now(UTC).timestamp()),
        **changes.description,
        "follows_gap": follows_gap,
        "changes": [change for change, _ in own],
        "found": [change for change, _ in found],
    }
    path = changes.folder / WORK / _READY / journal.step_name(number + 1)
    write_pack(path, head, [body for _, body in own + found])


def _way_back(file: StoredFile, before: StoredFile | None, after: StoredFile | None) -> tuple[Change, bytes]:
    later = after.open() if after else None
    version = None if later is None else later.version
    if before is None:
        return Change(file.travelling_name, None, version, None), b""
    earlier = before.open()
    base = None if later is None else later.whole(checked=not (after and after.staged))
    patch = patch_between(file.table, base, earlier.whole())
    return Change(file.travelling_name, earlier.version, version, before.identity), encoded(patch)


def _install(folder: Path, outcome: str) -> None:
    """Moves committed files to their tables. It may have been cut short before, any number of times."""
    work = folder / WORK
    if not (work / COMMITTED).is_dir():
        return
    names = [entry.name for entry in snapshot.entries(work / COMMITTED)]
    months = [match for name in names if (match := snapshot.COMMITTED_NAME.fullmatch(name))]
    # Without a step, a version that keeps no history has committed, and what it replaces is needed whole.
    number = max(journal.numbers_in(work / COMMITTED), default=None)
    if months:
        epoch = f"{journal.OWN_EPOCH}{number}" if number else os.urandom(8).hex()
        (work / f"{EPOCH}.new").write_text(epoch, encoding="ascii")
        move(work / f"{EPOCH}.new", work / EPOCH)
    for match in months:
        file = StoredFile(folder, match[1], match[2], "")
        try:
            _install_month(file, work / COMMITTED / match[0], retire=not number)
        except PermissionError:
            raise FileInUseError(file.path, outcome) from None
    for table in (*{folder / match[1] for match in months}, folder):
        _sync(table)
    if number:
        steps, name = journal.steps_folder(folder), journal.step_name(number)
        steps.mkdir(parents=True, exist_ok=True)
        move(work / COMMITTED / name, steps / name)
        _sync(steps)
    patiently(lambda: shutil.rmtree(work / COMMITTED))


def _install_month(file: StoredFile, committed: Path, retire: bool) -> None:
    if committed.name.endswith(REMOVED):
        patiently(lambda: file.path.unlink(missing_ok=True))
        with suppress(OSError):
            file.path.parent.rmdir()
        committed.unlink()
        return
    file.path.parent.mkdir(exist_ok=True)
    if retire and (identity := file.state()):
        retired = StoredFile(file.folder, file.table, file.month, identity).retired_path
        retired.parent.mkdir(exist_ok=True)
        move(file.path, retired)
    move(committed, file.path)


def _tidy(work: Path) -> None:
    for name in (_SCRATCH, _READY):
        shutil.rmtree(work / name, ignore_errors=True)


def _sync(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network drives cannot, and order their renames themselves.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
