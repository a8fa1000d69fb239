"""Writing down what a run saw of its folder. past_folder.py opens the folder by it again.

Imported months are only named, since the journal can rebuild them. All else is copied: see kept.py.
"""

import base64
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from alpaca.folder.data_folder import Folder
from alpaca.folder.history.day_chunks import day_chunks, seconds_of
from alpaca.folder.history.kept import Chunk, keep, version_of_chunks
from alpaca.folder.history.watched import Watched
from alpaca.folder.model_files import model_chunks, model_group
from alpaca.folder.store.contents import SeriesMonth, month_rows
from alpaca.folder.store.packing import as_array, encoded
from alpaca.folder.store.snapshot import StoredFile
from alpaca.folder.store.stored_table import StoredTable
from alpaca.forecast.tiger.shelf import terms_in_use
from alpaca.market.calendar import Days, local_day
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.market.months import month_spans
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.tables.combined_inputs import is_daily

STATE_FORMAT = 1

# Up to this size, a hand-kept table's rows go into the record itself, which needs no write to the folder.
_MOST_RECORDED_BYTES = 2**16

State = dict[str, Any]


def keep_state(inputs: Inputs, needs: Mapping[str, Days], models: bool) -> State | None:
    """What it takes to see the tables in `needs` again, as JSON. None if `inputs` is no folder.

    Call it after the work: it also keeps what was asked of these tables beyond `needs`, and with `models`,
    those that the tools read.
    """
    if not isinstance(inputs, Folder):
        return None
    if inputs.state is not None:
        return inputs.state
    return {
        "format": STATE_FORMAT,
        "folder": str(inputs.absolute_path),
        "tables": {table: _table(inputs, table, days) for table, days in sorted(needs.items())},
        "models": _models(inputs, needs) if models else {},
    }


def _table(folder: Folder, table: str, days: Days) -> State:
    held = folder.held(table)
    state: State = {"warnings": held.warnings, "errors": held.errors}
    for holder in () if held.errors else held.holders:
        if isinstance(holder, StoredTable):
            state["imported"] = _imported(folder, holder, table, days)
        else:
            assert isinstance(holder, Watched)
            state.setdefault("dropped", []).append(_dropped(folder, holder, table, days))
    return {key: value for key, value in state.items() if value}


def _imported(folder: Folder, stored: StoredTable, table: str, days: Days) -> State:
    time_s = seconds_of(table, days, folder.settings.cooperation.timezone)
    months = {month for month, _, _ in month_spans(*time_s)} | stored.asked.copy()
    first, last = min(stored.files), max(stored.files)
    state: State = {
        "span_s": list(stored.span_s() or []),
        "months": {
            month: _month(folder, stored.files[month]) if month in stored.files else None
            for month in sorted(months)
            if first <= month <= last
        },
    }
    if table in SERIES_STEP_S:
        try:
            state["columns"] = list(stored.columns())
        except InputError as error:
            state["columns"] = str(error)
    return state


def _month(folder: Folder, file: StoredFile) -> str | State:
    """A damaged file is kept as it is, so that it fails again in the same words and on the same columns."""
    try:
        SeriesMonth(file).digests() if file.table in SERIES_STEP_S else month_rows(file)
        return file.open().version
    except InputError as error:
        with suppress(InputError):
            if (content := file.content()) is not None:
                return {"damaged": _kept(folder, file.travelling_name, [[as_array(content)]], file.path)}
        return {"error": str(error)}


def _dropped(folder: Folder, watched: Watched, table: str, needed: Days) -> State:
    timezone, span_s = folder.settings.cooperation.timezone, watched.span_s()
    ends = [needed.first, needed.last]
    for start_s, end_s in watched.asked.copy():
        if span_s and (first_s := max(start_s, span_s[0])) <= (last_s := min(end_s - 1, span_s[1])):
            ends += [
                local_day(second, "UTC" if is_daily(table) else timezone) for second in (first_s, last_s)
            ]
    # From the first of the month, or else a window that slides would make a new version of it every day.
    days = Days(min(ends).replace(day=1) if table in SERIES_STEP_S else min(ends), max(ends))
    state: State = {
        "name": watched.name,
        "columns": list(watched.columns()),
        "span_s": list(span_s or []),
        "days": [str(days.first), str(days.last)],
        "refusals": [[*question, text] for question, text in sorted(watched.refusals.copy().items())],
        "parts": [],
    }
    for month in days.by_month():
        if not (chunks := day_chunks(watched.holder, table, month, timezone)):
            continue
        arrays = [array for chunk in chunks for array in chunk]
        part: State = {"days": [str(month.first), str(month.last)]}
        if table not in SERIES_STEP_S and sum(array.nbytes for array in arrays) <= _MOST_RECORDED_BYTES:
            part |= {"chunks": [*map(len, chunks)], "content": base64.b64encode(encoded(arrays)).decode()}
        else:
            part["version"] = _kept(folder, dropped_group(table, month.first), chunks, watched.name)
        state["parts"].append(part)
    return state


def dropped_group(table: str, day: date) -> str:
    return f"{table}.{day:%Y-%m}"


def _models(folder: Folder, needs: Mapping[str, Days]) -> dict[str, str | None]:
    """By the day trained for. The earliest is always named, since a reason may name it."""
    models = folder.models_in_use or folder.models()
    last = max((days.last for days in needs.values()), default=date.min)
    terms = terms_in_use(models.days, needs.get("dimensioning", Days(last, last))) if needs else []
    state: dict[str, str | None] = dict.fromkeys(map(str, models.days[:1]))
    for day in sorted({*models.read.copy(), *(day for _, day in terms)}):
        chunks = model_chunks(models.files(day))
        try:
            state[str(day)] = keep(folder.absolute_path, model_group(day), chunks)
        except (OSError, InputError):  # Whoever replaces it keeps it then.
            state[str(day)] = version_of_chunks(chunks)
    return state


def _kept(folder: Folder, group: str, chunks: list[Chunk], name: object) -> str:
    try:
        return keep(folder.absolute_path, group, chunks)
    except (OSError, InputError) as error:
        cause = getattr(error, "strerror", None) or "it cannot be written to"
        warn(
            f"No copy of {name} can be kept in {folder.path} ({cause}). "
            "This run can be replayed only while the values that it read there stay the same."
        )
        return version_of_chunks(chunks)
