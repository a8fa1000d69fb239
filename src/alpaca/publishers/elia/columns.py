"""A file or table in one of Elia's layouts or in plain names, read column by column."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.imbalance_price.timed_rows import MINUTE_S, WORDS, Rows, run_starts, time_text
from alpaca.imbalance_price.timeline import warn_of
from alpaca.market.calendar import QUARTER_HOUR_S
from alpaca.market.errors import InputError, place
from alpaca.publishers.elia.headers import PLAIN_NAMES, columns_of
from alpaca.publishers.elia.shortcuts import codes_of_exact_words, times_by_runs
from alpaca.publishers.statements import refuse_other_header_rows, stated
from alpaca.reading.cells import CellError
from alpaca.reading.context import EITHER_MARK, Context, Flags
from alpaca.reading.documents import JsonDocument, records_sheet
from alpaca.reading.frames import frame_sheet
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import open_sources
from alpaca.reading.unit_columns import check_units, unit_columns
from alpaca.tables.statements import side_in_titles

BELGIUM = "Europe/Brussels"
LARGEST_VALUE = 1e9

_MOST_LISTED_COLUMNS = 12
_UNITS = ("MW", "EUR/MWh")


def _one_of(advice: str, **spellings: tuple[str, ...]) -> Callable[[str], str]:
    word_of = {other: word for word, others in spellings.items() for other in (word, *others)}

    def parse(label: str) -> str:
        text = re.sub(r"[\s_]|[.,]0+$", "", label.lower())
        if text not in word_of:
            raise CellError(f"is not known here. Write {advice}.")
        return word_of[text]

    return parse


def _product(label: str) -> str:
    text = label.lower()
    return (
        "afrr" if text.startswith(("afrr", "r2")) else "mfrr" if text.startswith(("mfrr", "r3")) else "other"
    )


_PARSERS: Mapping[str, Callable[[str], str]] = {
    "direction": _one_of(
        "up or down",
        up=("upward", "upwards", "pos", "positive", "+", "incremental"),
        down=("downward", "downwards", "neg", "negative", "-", "decremental"),
    ),
    "product": _product,
    "available": _one_of(
        "Available or Unavailable",
        true=("available", "yes", "1"),
        false=("unavailable", "notavailable", "no", "0"),
    ),
    "confidence": _one_of("high, medium or low, or 1, 2 or 3", high=("1",), medium=("2",), low=("3",)),
    "side": _one_of("mip or mdp", mip=("short",), mdp=("long",)),
    "resolution": _one_of("PT1M or PT15M", pt1m=(), pt15m=()),
    "quality": _one_of(
        "Validated, Not validated or Data issue, or remove the row",
        usual=("validated", "v", "notvalidated", "non-validated", "nonvalidated", "nv", "good", "ok"),
        dataissue=("di",),
    ),
}


def open_sheet(path: Path, flags: Flags) -> Sheet:
    """The one table in a file. JSON holds it as a list of records, bare or under `results`."""
    context = Context(flags=flags)
    sources = list(open_sources(path, context))
    if len(sources) > 1:
        sources = [source for source in sources if _may_have_times(source)] or sources
    if len(sources) != 1:
        raise InputError(f"{path} holds {len(sources)} tables. Save the one to use as a file of its own.")
    source = sources[0]
    if isinstance(source, Sheet):
        return source
    if not isinstance(source, JsonDocument):
        raise InputError(f"{source.name} is XML. Export the dataset as CSV or JSON.")
    records = source.value.get("results") if isinstance(source.value, dict) else source.value
    if not isinstance(records, list):
        raise InputError(f'{source.name}: a list of records was expected, bare or under "results".')
    total = source.value.get("total_count") if isinstance(source.value, dict) else None
    if isinstance(total, int) and total > len(records):
        context.warn(f"{source.name} is one page of Elia's answer: {len(records):,} of {total:,} rows.")
    return records_sheet(source.name, records, context)


def start_of_quarter_hour(time: datetime | str, name: str, flags: Flags) -> datetime:
    """A caller's time, read as a cell would be."""
    try:
        cell = Columns(name, frame_sheet(name, {"time": [time]}, Context(flags=flags)))
        return datetime.fromtimestamp(int(cell.on_quarter_hours(cell.rows()).time_s[0]), UTC)
    except InputError as error:
        raise InputError(str(error).replace(place(name, 1, "time"), name)) from None


def _may_have_times(source: object) -> bool:
    return not isinstance(source, Sheet) or bool(columns_of(source).keys() & {"time", "quarter_hour"})


def _refuse_other_statements(sheet: Sheet, used: Iterable[str]) -> None:
    for title in sheet.titles:
        if stated("[kg]wh?", title.lower()):
            raise InputError(
                f'{sheet.name}: the title "{title}" gives another unit. Convert to MW and EUR/MWh.'
            )
    if side_in_titles(sheet):
        raise InputError(
            f"{sheet.name}: a title says that the stamps end their intervals. Give their starts."
        )
    refuse_other_header_rows(sheet, used, "prices", _UNITS)
    for column in unit_columns(sheet):
        check_units(sheet, column, _UNITS)


class Columns:
    """A table's columns by their plain names. Its complaints use the table's own names and row numbers."""

    def __init__(self, name: str, data: object) -> None:
        sheet = data if isinstance(data, Sheet) else frame_sheet(name, data, Context())
        self.name = sheet.name
        is_elias = sheet.find("Resolution code", "Datetime", "Prediction Datetime")
        self._sheet = sheet.with_hints(decimal=EITHER_MARK if is_elias else None, timezone=BELGIUM)
        self._own_name = columns_of(sheet)
        _refuse_other_statements(sheet, self._own_name.values())

    def __len__(self) -> int:
        return len(self._sheet)

    def __contains__(self, name: str) -> bool:
        return name in self._own_name

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self), None)

    def require(self, *names: str, what: str) -> str:
        """The first of these columns that is there."""
        if found := self.first_of(*names):
            return found
        header = self._sheet.header
        if not header:
            raise InputError(f"{self.name} is empty.")
        listed = ", ".join(header[:_MOST_LISTED_COLUMNS]) + ", ..." * (len(header) > _MOST_LISTED_COLUMNS)
        raise InputError(f'{self.name} has no {what}. Add a column "{names[0]}". It has: {listed}.')

    def rows(self, *names: str, **renamed: str | None) -> Rows:
        """The times, and those of these columns that are there, in the table's order."""
        wanted = {**{name: name for name in names}, **renamed}
        self._warn_of_misspellings([name for name in wanted if name not in self])
        time_s, issued_s = self._times(with_issue="issued" in wanted)
        if not len(time_s):
            raise InputError(f"{self.name} has no rows.")
        values = {
            name: self._read(column)
            for name, column in wanted.items()
            if column is not None and column in self and column != "issued"
        }
        self._sheet.context.emit_warnings()
        self._warn_of_data_issues(time_s)
        return Rows(self.name, time_s, values if issued_s is None else {**values, "issued": issued_s})

    def on_quarter_hours(self, rows: Rows) -> Rows:
        self._refuse_between(rows, QUARTER_HOUR_S, "the time is not the start of a quarter-hour.")
        return rows

    def on_minutes(self, rows: Rows) -> Rows:
        """Tells minute rows from quarter-hour rows."""
        self._refuse_between(rows, MINUTE_S, "the time is not the start of a minute or quarter-hour.")
        per_minute = bool((rows.time_s % QUARTER_HOUR_S).any())
        if "resolution" in self and not self._is_keyed_by_quarter_hour(rows):
            per_minute |= (
                "pt1m" in self._sheet.labels(self._own_name["resolution"], _PARSERS["resolution"]).values
            )
        return Rows(rows.source, rows.time_s, rows.columns, per_minute)

    def in_order(self, rows: Rows) -> Rows:
        """By time, then by issue. A repeated row is dropped, and one that contradicts another refused."""
        issued_s = np.nan_to_num(rows["issued"])
        order = np.lexsort((issued_s, rows.time_s))
        repeats = np.flatnonzero((np.diff(rows.time_s[order]) == 0) & (np.diff(issued_s[order]) == 0))
        earlier, later = order[repeats], order[repeats + 1]
        for values in rows.columns.values():
            same = (values[earlier] == values[later]) | (np.isnan(values[earlier]) & np.isnan(values[later]))
            if not same.all():
                pair = np.array([earlier[same.argmin()], later[same.argmin()]])
                cause = f"{time_text(rows.time_s[pair[0]])} comes twice, with different values. Keep one row."
                raise self._sheet.error(pair, None, cause)
        return rows.take(np.delete(order, repeats + 1))

    def refuse(self, bad: NDArray[np.bool_], name: str, cause: str) -> None:
        if bad.any():
            raise self._sheet.error(np.flatnonzero(bad), self._own_name.get(name), cause)

    def says_percent(self, name: str) -> bool:
        return "%" in self._own_name.get(name, "")

    def _read(self, name: str) -> NDArray[Any]:
        column = self._own_name[name]
        if name in WORDS:
            if (quick := codes_of_exact_words(self._sheet.cells(column), WORDS[name])) is not None:
                return quick
            codes, words = self._sheet.labels(column, _PARSERS[name])
            return np.array([*map(WORDS[name].index, words), -1], dtype=np.int8)[codes]
        values = self._sheet.numbers(column)
        if max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0)) > LARGEST_VALUE:
            self.refuse(np.abs(values) > LARGEST_VALUE, name, "the value is too large for MW or EUR/MWh.")
        return values

    def _times(self, with_issue: bool) -> tuple[NDArray[np.int64], NDArray[np.float64] | None]:
        """Beside a `quarter_hour` that mostly lies ahead of it, `time` is when the row was issued."""
        name = self.require("time", "quarter_hour", "date", what="times")
        time_s, issued_s = self._stamps(name), None
        if with_issue and "issued" in self:
            issued_s = self._sheet.times(self._own_name["issued"], unit_us=1) / 1e6
        if name == "time" and "quarter_hour" in self:
            quarter_hour_s = self._stamps("quarter_hour")
            only_forecasts = "si_forecast_mw" in self and "si_mw" not in self
            if only_forecasts or 2 * np.count_nonzero(time_s < quarter_hour_s) > len(time_s):
                return quarter_hour_s, time_s.astype(np.float64) if issued_s is None else issued_s
        return time_s, issued_s

    def _stamps(self, name: str) -> NDArray[np.int64]:
        column = self._own_name[name]
        if name != "date" and "date" in self and self._holds_times_of_day(column):
            return self._sheet.times(self._own_name["date"], column)
        quick = times_by_runs(self._sheet.cells(column))
        return self._sheet.times(column) if quick is None else quick

    def _holds_times_of_day(self, column: str) -> bool:
        first = next((str(cells[0]) for cells in self._sheet.cells(column) if len(cells)), "")
        return re.match(r"\s*\d\d?[AB]?:\d\d", first) is not None

    def _is_keyed_by_quarter_hour(self, rows: Rows) -> bool:
        """Elia marks forecasts of quarter-hours PT1M, for how often it issues them."""
        return "issued" in rows and not (rows.time_s % QUARTER_HOUR_S).any()

    def _refuse_between(self, rows: Rows, step_s: int, cause: str) -> None:
        if (rows.time_s[run_starts(rows.time_s)] % step_s).any():
            self.refuse(rows.time_s % step_s != 0, self.first_of("time", "quarter_hour") or "date", cause)

    def _warn_of_data_issues(self, time_s: NDArray[np.int64]) -> None:
        if "quality" in self:
            codes, states = self._sheet.labels(self._own_name["quality"], _PARSERS["quality"])
            marked = np.array([*(state == "dataissue" for state in states), False])[codes]
            warn_of(
                marked, time_s, "row", f"{self.name}: Elia marks a data issue in {{}}. Used all the same."
            )

    def _warn_of_misspellings(self, absent: list[str]) -> None:
        for column in self._sheet.header:
            if column not in self._own_name.values():
                for name in difflib.get_close_matches(column.lower(), PLAIN_NAMES, n=1, cutoff=0.82):
                    if name in absent:
                        self._sheet.context.warn(f'{self.name}: "{column}" is not used. Is it "{name}"?')
