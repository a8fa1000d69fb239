"""A sheet as `demand`, `czc`, `prices` or `features`."""

import re
from operator import methodcaller

import numpy as np

from alpaca.market.cell_text import unguarded
from alpaca.market.errors import InputError
from alpaca.reading import labels
from alpaca.reading.cells import CellError, distinct, is_text
from alpaca.reading.header import DATE_NAMES, TIME_NAMES, bare_key, is_blank, key, zone_in
from alpaca.reading.numbers import MISSING_WORDS, is_number
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_series import sheet_series
from alpaca.reading.spellings import SECOND_US, is_clock, is_stamp
from alpaca.reading.table_parts import Series
from alpaca.tables import columns as names

_SAMPLE_ROWS = 200
_END_NAMES = ("end", "endtime", "enddate", "to", "timeto", "dateto", "bis", "zeitbis", "datumbis")
# A cell like those of each Arrow type that is no number.
_STAND_INS = {
    "timestamp": "2000-01-01 00:00",
    "date": "2000-01-01",
    "time": "00:00",
    "duration": "00:00",
    "bool": "no",
}
_ACTUAL = re.compile(r"(?<![a-z])(actuals?|intraday|current|reali[sz]ed|realisierte?r?|ist)(?![a-z])")
_ADVICE = {
    **{
        table: f'Name a column like "{example}", or import it with --column "OLD={example}".'
        for table, example in (("demand", "AT"), ("prices", "AT"), ("czc", "AT>CZ"))
    },
    "features": "Features are numbers known the day before, never actuals. To keep one, name it with "
    "--column.",
}


def own_series(sheet: Sheet, table: str) -> Series:
    sample = _Sample(sheet)
    time = _time_columns(sheet, sample)
    renamed = names.renames(sheet)
    found: dict[str, str] = {}
    left_out = []
    for name in sheet.header:
        if name in time or renamed.get(name) == "" or (bare_key(name) in _END_NAMES and name not in renamed):
            continue
        column = (
            column_name(table, renamed[name]) if name in renamed else _recognised(sheet, table, name, sample)
        )
        if column is None:
            left_out.append(name)
        elif column in found:
            raise InputError(f'{sheet.name}: "{found[column]}" and "{name}" are both "{column}". Remove one.')
        else:
            found[column] = name
            names.check_unit(sheet, name, "mw" if table in ("demand", "czc") else table)
    advice = _ADVICE[table]
    if not found:
        raise InputError(f"{sheet.name} has no column of {table} among: {', '.join(sheet.header)}. {advice}")
    names.refuse_nameless_values(sheet)
    names.warn_of_left_out(sheet, left_out, advice)
    sheet.numbers_only_in([*found.values(), *(name for name in left_out if sample.is_numeric(name))])
    if table == "prices":  # Money: a float32 stands for its shortest decimal.
        return sheet_series(
            sheet, table, time, {column: methodcaller("numbers", name) for column, name in found.items()}
        )
    return sheet_series(sheet, table, time, found)


def is_finer_than(sheet: Sheet, step_s: int) -> bool:
    """Whether the first stamps are closer together than the step."""
    first = next(sheet.stream(), None)
    if first is None:
        return False
    distances_us = np.diff(np.unique(first.stamps(*_time_columns(sheet, _Sample(sheet))).us))
    return bool(len(distances_us) and np.median(distances_us) < step_s * SECOND_US)


def column_name(table: str, name: str) -> str:
    """A name that the user gave to a series column, in its standard form."""
    try:
        if key(name) == "time":
            raise CellError("is the column of stamps, and there is one already.")
        if table == "features":
            return name
        return labels.direction(name) if table == "czc" else labels.area(name)
    except CellError as error:
        raise InputError(f'--column: "{name}" {error}') from None


class _Sample:
    """The first cells of each column."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        first = next(sheet.stream(), None)
        self._columns = first.blocks()[0].columns if first else [[] for _ in sheet.header]

    def cells(self, name: str) -> list[object]:
        cells = self._columns[self._sheet.header.index(name)][:_SAMPLE_ROWS]
        if isinstance(cells, list) or is_text(cells):
            return [cell for cell in distinct(cells)[0] if not is_blank(cell)]
        return [next((cell for kind, cell in _STAND_INS.items() if str(cells.type).startswith(kind)), 0)]

    def is_numeric(self, name: str) -> bool:
        """True also if only some cells are numbers: the others are then errors."""
        cells = [cell for cell in self.cells(name) if str(cell).strip().lower() not in MISSING_WORDS]
        return not cells or any(is_number(str(cell)) for cell in cells)

    def is_stamps(self, name: str) -> bool:
        return any(is_stamp(str(cell)) for cell in self.cells(name)[:3])

    def is_clocks(self, name: str) -> bool:
        return any(is_clock(str(cell)) for cell in self.cells(name)[:3])


def _time_columns(sheet: Sheet, sample: _Sample) -> tuple[str, ...]:
    """The column of stamps, or those of dates and of times of day."""
    renamed = names.renames(sheet)
    free = [name for name in dict.fromkeys(sheet.header) if name not in renamed]
    stamped = [name for name in free if sample.is_stamps(name) and bare_key(name) not in _END_NAMES]
    time = _named_time(sheet, stamped) or next(iter(stamped), None)
    if time is None:
        raise InputError(
            f'{sheet.name} has no column "time" among: {", ".join(sheet.header)}. '
            'Rename it, or import the file with --column "OLD=time".'
        )
    clocks = [name for name in stamped if sample.is_clocks(name)]
    if sample.is_clocks(time):
        dates = [old for old, new in renamed.items() if key(new) in DATE_NAMES]
        dates += [name for name in free if bare_key(name) in DATE_NAMES]
        dates += [name for name in stamped if name not in clocks]
        if not dates:
            raise InputError(
                f'{sheet.name}: column "{time}" has times of day, but no column has their dates.'
            )
        return dates[0], time
    return (
        (time, clocks[0]) if clocks and not any(":" in str(cell) for cell in sample.cells(time)) else (time,)
    )


def _named_time(sheet: Sheet, stamped: list[str]) -> str | None:
    """Of `time (UTC)` and `time (CET)`, either is right, and UTC is the safer."""
    in_utc = [name for name in stamped if bare_key(name) in TIME_NAMES and zone_in(name) == "UTC"]
    if in_utc and "time" not in map(key, names.renames(sheet).values()):
        return in_utc[0]
    return names.named_columns(sheet, ["time"]).get("time")


def _recognised(sheet: Sheet, table: str, name: str, sample: _Sample) -> str | None:
    if table == "features":
        usable = not names.is_remark(name) and not _ACTUAL.search(name.lower()) and sample.is_numeric(name)
        return unguarded(name) if usable and key(name) != "time" else None
    areas = sheet.context.settings.cooperation.areas
    return names.direction_in(name, areas) if table == "czc" else names.area_in(name, areas)
