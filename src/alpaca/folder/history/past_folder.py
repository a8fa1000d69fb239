"""The data folder as a run saw it, from the state in the run's record."""

from __future__ import annotations

import base64
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from alpaca.folder import model_files
from alpaca.folder.data_folder import Folder, Held, existing_folder
from alpaca.folder.history.day_chunks import KeptFile, day_chunks
from alpaca.folder.history.kept import Chunk, fetch, version_of_chunks
from alpaca.folder.history.state import STATE_FORMAT, State, dropped_group
from alpaca.folder.store.earlier_months import earlier_month
from alpaca.folder.store.format import Month, month_in_memory
from alpaca.folder.store.packing import as_array, decoded
from alpaca.folder.store.snapshot import StoredFile
from alpaca.folder.store.stored_table import StoredTable
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.months import month_spans
from alpaca.market.settings import Settings
from alpaca.tables.combined_inputs import Holder


def open_as_it_was(folder: str | os.PathLike[str], state: State, settings: Settings) -> Folder:
    """Raises `InputError`, naming all that is gone, unless everything in `state` can be had again."""
    path = existing_folder(folder)
    try:
        if state["format"] > STATE_FORMAT:
            raise InputError("The run was recorded by a newer version. Upgrade alpaca-afrr.")
        return PastFolder(path, state, settings)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        raise InputError("The run's record of its data is damaged. Restore its run.json.") from None


class PastFolder(Folder):
    """Messages name the files where they lay then."""

    def __init__(self, path: Path, state: State, settings: Settings) -> None:
        super().__init__(path, settings)
        self.state = state
        self._then = Path(state["folder"])
        self._gone: list[str] = []
        self._now: dict[str, list[Holder]] = {}
        self._tables = {table: self._table(table, own) for table, own in state["tables"].items()}
        self._models = {
            day: self._model(day, state["models"][str(day)])
            for day in map(date.fromisoformat, state["models"])
        }
        if self._gone:
            raise InputError(
                f"{path} lacks what the run read: {', '.join(dict.fromkeys(self._gone))}. Either it is not "
                f"the run's folder ({self._then}), or its history was forgotten, or files were deleted or "
                "replaced by hand. Name the run's folder, or a backup of it."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return open_as_it_was, (self.absolute_path, self.state, self.settings)

    def models(self) -> model_files.StoredModels:
        return model_files.StoredModels(self.absolute_path, sorted(self._models), self._models)

    def _read(self, table: str) -> Held:
        return self._tables.get(table, Held([], [], [f"The run did not read {table}, so it was not kept."]))

    def _table(self, table: str, state: State) -> Held:
        holders: list[Holder] = []
        if imported := state.get("imported"):
            months = imported["months"].items()
            files = {month: self._month(table, month, own) for month, own in months if own is not None}
            holders.append(_PastTable(self._then / table, files, imported))
        for dropped in state.get("dropped", []):
            chunks = [
                chunk for part in dropped["parts"] for chunk in self._part(table, dropped["name"], part)
            ]
            holders.append(KeptFile(table, dropped, chunks, self.settings.cooperation.timezone))
        return Held(holders, state.get("warnings", []), state.get("errors", []))

    def _month(self, table: str, month: str, state: str | State) -> StoredFile:
        then, present = StoredFile(self._then, table, month, ""), self.stored[table].get(month)
        source: Month | StoredFile | pa.Buffer | str | None = None
        if isinstance(state, str):
            with suppress(InputError):
                if present and (opened := present.open()).version == state:
                    opened.whole()
                    source = present
            if (
                source is None
                and (data := earlier_month(self.absolute_path, table, month, state)) is not None
            ):
                source = month_in_memory(then.path, table, data)
        elif "error" in state:
            source = state["error"]
        elif chunks := fetch(self.absolute_path, then.travelling_name, state["damaged"]):
            source = pa.py_buffer(chunks[0][0].tobytes())
        elif present and (content := present.content()) is not None:
            source = content if version_of_chunks([[as_array(content)]]) == state["damaged"] else None
        if source is None:
            self._gone.append(f"{table} of {month}")
        return _PastFile(self._then, table, month, "", source=source)

    def _part(self, table: str, name: str, part: State) -> list[Chunk]:
        if "content" in part:
            arrays = iter(decoded(base64.b64decode(part["content"])))
            return [list(islice(arrays, count)) for count in part["chunks"]]
        days = Days.between(*part["days"])
        if chunks := fetch(self.absolute_path, dropped_group(table, days.first), part["version"]):
            return chunks
        # The run may have been unable to write to the folder.
        for holder in self._present(table):
            chunks = day_chunks(holder, table, days, self.settings.cooperation.timezone)
            if version_of_chunks(chunks) == part["version"]:
                return chunks
        self._gone.append(name)
        return []

    def _present(self, table: str) -> list[Holder]:
        if table not in self._now:
            self._now[table] = [h for h in super()._read(table).holders if not isinstance(h, StoredTable)]
        return self._now[table]

    def _model(self, day: date, version: str | None) -> model_files.Files:
        if version is None:
            return {model_files.MANIFEST: "the run did not read it, so it was not kept"}
        files = model_files.read_files(self.absolute_path, day)
        if version_of_chunks(model_files.model_chunks(files)) == version:
            return files
        if (chunks := fetch(self.absolute_path, model_files.model_group(day), version)) is None:
            self._gone.append(f"the model of {day}")
        return model_files.chunk_files(chunks or [])


@dataclass(frozen=True, eq=False)
class _PastFile(StoredFile):
    """`source` is the month, the present file that equals it, a damaged file's bytes, or an error's text."""

    source: Month | StoredFile | pa.Buffer | str | None = None

    def state(self) -> None:
        return None

    def open(self) -> Month:
        if isinstance(self.source, str):
            raise InputError(self.source)
        if isinstance(self.source, pa.Buffer):
            return Month(self.path, self.table, self.source, self.sound_columns)
        assert self.source is not None
        return self.source.open() if isinstance(self.source, StoredFile) else self.source


class _PastTable(StoredTable):
    def __init__(self, home: Path, files: Mapping[str, StoredFile], state: State) -> None:
        super().__init__(files, home)
        self._span_s = (state["span_s"][0], state["span_s"][1]) if state["span_s"] else None
        self._stated_columns = state.get("columns", [])
        self._months = state["months"]

    def columns(self) -> tuple[str, ...]:
        if isinstance(self._stated_columns, str):
            raise InputError(self._stated_columns)
        return tuple(self._stated_columns)

    def span_s(self) -> tuple[int, int] | None:
        return self._span_s

    def _within(self, start_s: int, end_s: int) -> Iterator[StoredFile]:
        first_s, last_s = self._span_s or (0, -1)
        for month, _, _ in month_spans(max(start_s, first_s), min(end_s, last_s + 1)):
            if month not in self._months:
                raise InputError(f"The run did not read {month} of {self.name}, so it was not kept.")
        return super()._within(start_s, end_s)
