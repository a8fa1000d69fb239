"""The data folder as `Inputs`. Opening it lists files; a table is read only when it is asked for."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from alpaca.folder.dropped_files import dropped_files, settings_path
from alpaca.folder.settings_file import read_settings
from alpaca.folder.store.snapshot import Snapshot, entries, take_snapshot
from alpaca.folder.store.stored_table import StoredTable
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, warn
from alpaca.market.schemas import TABLE_NAMES
from alpaca.market.settings import Settings, as_settings
from alpaca.tables.combined_inputs import HeldInputs, Holder, Once


class Held(NamedTuple):
    """What the folder has of one table, and what is to be said of its files."""

    holders: list[Holder]
    warnings: list[str]
    errors: list[str]


class Folder(HeldInputs):
    """The folder as it was when it was opened: a later import does not show, not even in part."""

    def __init__(
        self, path: Path, settings: Settings, stored: Snapshot | None = None, quiet: bool = False
    ) -> None:
        self._quiet = quiet
        self.path = path
        self.settings = settings
        self._absolute_path = path.absolute()
        self.stored = take_snapshot(self._absolute_path) if stored is None else stored
        self.names = [entry.name for entry in entries(path)]
        self._held = {table: Once(partial(self._read, table)) for table in TABLE_NAMES}

    def __reduce__(self) -> tuple[Any, ...]:
        return open_folder, (self._absolute_path, self.settings)

    def __repr__(self) -> str:
        return f"open_folder({str(self.path)!r})"

    def holders(self, table: str) -> Sequence[Holder]:
        held = self.held(table)
        for message in () if self._quiet else held.warnings:
            warn(message)
        if held.errors:
            raise InputError("\n".join(held.errors))
        return held.holders

    def known_digests(self, table: str, days: Days) -> list[str] | None:
        with suppress(InputError):
            match self.holders(table):
                case [StoredTable() as stored]:
                    return stored.digests(*self._seconds(table, days))
        return None

    def held(self, table: str) -> Held:
        return self._held[table]()

    def _read(self, table: str) -> Held:
        folder = self.path if self.path.absolute() == self._absolute_path else self._absolute_path
        files, doubts = dropped_files(folder, self.names, table)
        held = Held([StoredTable(self.stored[table])] if self.stored[table] else [], doubts, [])
        for path in files:
            from alpaca.tables.table_files import read_dropped

            try:
                held.holders.extend(read_dropped(path, table, self.settings, held.warnings))
            except InputError as error:
                held.errors.append(str(error))
        return held


def open_folder(path: str | os.PathLike[str], settings: Settings | Mapping[str, Any] | None = None) -> Folder:
    """The tables in a data folder. Without `settings`, its alpaca.toml holds, or else the defaults."""
    folder = existing_folder(path)
    return Folder(folder, folder_settings(folder) if settings is None else as_settings(settings))


def as_path(path: object, what: str) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{what}: a path was expected, not {type(path).__name__}.")
    return Path(path)


def existing_folder(path: object) -> Path:
    folder = as_path(path, "folder")
    if not folder.is_dir():
        problem = "is a file" if folder.exists() else "does not exist"
        raise InputError(
            f"{folder} {problem}. Name a data folder; `alpaca import` and `alpaca demo` make one."
        )
    return folder


def folder_settings(folder: Path) -> Settings:
    path, doubts = settings_path(folder)
    for message in doubts:
        warn(message)
    return Settings() if path is None else read_settings(path)
