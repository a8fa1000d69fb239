"""The data folder as `Inputs`. Opening it lists files; a table is read only when it is asked for."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from alpaca.folder.dropped_files import dropped_files, settings_path
from alpaca.folder.history.watched import Watched
from alpaca.folder.settings_file import read_settings
from alpaca.folder.store.snapshot import Snapshot, entries, take_snapshot
from alpaca.folder.store.stored_table import StoredTable
from alpaca.market.calendar import Days
from alpaca.market.digest import digest_of, pieces_digest, table_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.schemas import SERIES_STEP_S, TABLE_NAMES
from alpaca.market.settings import Settings, as_settings
from alpaca.tables.combined_inputs import HeldInputs, Holder, Once

if TYPE_CHECKING:
    from alpaca.folder.model_files import StoredModels
    from alpaca.reading.frames import Frame


class Held(NamedTuple):
    """What the folder has of one table, and what is to be said of its files."""

    holders: list[Holder]
    warnings: list[str]
    errors: list[str]


class Folder(HeldInputs):
    """The folder as it was when it was opened: a later import does not show, not even in part.

    A copy that went through pickle opens the folder anew, and only when it is first used.
    """

    def __init__(
        self,
        path: Path,
        settings: Settings,
        stored: Snapshot | None = None,
        quiet: bool = False,
        overrides: Mapping[str, Frame] | None = None,
        opened: bool = True,
    ) -> None:
        self._quiet = quiet
        self.path = path
        self.settings = settings
        self.overrides = dict(overrides or {})
        self.absolute_path = path.absolute()
        self.models_in_use: StoredModels | None = None  # By the tools that were set up last.
        self.state: dict[str, Any] | None = None  # Of a folder that is opened as a run saw it.
        self._listing = Once(partial(self._list, stored))
        self._held = {table: Once(partial(self._read, table)) for table in TABLE_NAMES}
        if opened:
            self.open()

    def __reduce__(self) -> tuple[Any, ...]:
        return Folder, (self.absolute_path, self.settings, None, self._quiet, self.overrides, False)

    def __repr__(self) -> str:
        return (
            f"open_folder({', '.join([repr(str(self.path)), *(f'{table}=...' for table in self.overrides)])})"
        )

    def open(self) -> None:
        """Raises `InputError` if this process cannot see the folder."""
        self._listing()

    @property
    def stored(self) -> Snapshot:
        return self._listing()[0]

    @property
    def names(self) -> list[str]:
        return self._listing()[1]

    def models(self) -> StoredModels:
        """As they are now: a model that was saved after the folder was opened is used."""
        from alpaca.folder.model_files import StoredModels, stored_days

        self.open()
        return StoredModels(self.absolute_path, stored_days(self.absolute_path), {})

    def holders(self, table: str) -> Sequence[Holder]:
        held = self.held(table)
        for message in () if self._quiet else held.warnings:
            warn(message)
        if held.errors:
            raise InputError("\n".join(held.errors))
        return held.holders

    def known_digests(self, table: str, days: Days, checked: bool = True) -> list[str] | None:
        with suppress(InputError):
            match self.holders(table):
                case [StoredTable() as stored]:
                    return stored.digests(*self._seconds(table, days), checked)
        return None

    def stamp(self, table: str, days: Days) -> str | None:
        """Changes with what a table holds within `days`, and opens no stored file. None if in doubt."""
        seconds = self._seconds(table, days)
        stamps: list[object] = []
        try:
            for holder in self.holders(table):
                if not isinstance(holder, StoredTable):
                    stamps.append(_held_digest(holder, table, *seconds))
                elif all((months := holder.stamps(*seconds)).values()):
                    stamps.append(months)
                else:
                    return None
        except InputError:
            return None
        return digest_of(str(days), stamps)

    def held(self, table: str) -> Held:
        return self._held[table]()

    def _list(self, stored: Snapshot | None) -> tuple[Snapshot, list[str]]:
        existing_folder(self.absolute_path)
        files = take_snapshot(self.absolute_path) if stored is None else stored
        return files, [entry.name for entry in entries(self.absolute_path)]

    def _read(self, table: str) -> Held:
        if table in self.overrides:
            return self._read_override(table)
        folder = self.path if self.path.absolute() == self.absolute_path else self.absolute_path
        files, doubts = dropped_files(folder, self.names, table)
        stored = [StoredTable(self.stored[table], self.absolute_path / table)] if self.stored[table] else []
        held = Held([*stored], doubts, [])
        for path in files:
            from alpaca.tables.table_files import read_dropped

            try:
                held.holders.extend(map(Watched, read_dropped(path, table, self.settings, held.warnings)))
            except InputError as error:
                held.errors.append(str(error))
        return held

    def _read_override(self, table: str) -> Held:
        from alpaca.reading.context import Context
        from alpaca.reading.frames import frame_sheet
        from alpaca.tables.sheet_table import sheet_tables

        context = Context(self.settings)
        try:
            holders = sheet_tables(frame_sheet(table, self.overrides[table], context), table)
        except InputError as error:
            return Held([], [], [str(error)])
        return Held([Watched(holder) for holder in holders], context.warnings, [])


def open_folder(
    path: str | os.PathLike[str], settings: Settings | Mapping[str, Any] | None = None, **tables: object
) -> Folder:
    """The tables in a data folder. Without `settings`, its alpaca.toml holds, or else the defaults.

    A table passed under its name, as for `from_tables`, is used in place of the folder's: `czc=frame`.
    """
    folder = existing_folder(path)
    chosen = folder_settings(folder) if settings is None else as_settings(settings)
    return Folder(folder, chosen, overrides=_frames(tables) if tables else None)


def _held_digest(holder: Holder, table: str, start_s: int, end_s: int) -> object:
    if step_s := SERIES_STEP_S.get(table):
        return {name: pieces_digest(holder.pieces(name, start_s, end_s), step_s) for name in holder.columns()}
    rows = holder.rows(start_s, end_s)
    return None if rows is None else table_digest(rows)


def _frames(tables: Mapping[str, object]) -> dict[str, Frame]:
    from alpaca.reading.context import check_table_name
    from alpaca.reading.frames import as_frame

    for table in tables:
        check_table_name(table)
    return {table: as_frame(table, data) for table, data in tables.items() if data is not None}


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
