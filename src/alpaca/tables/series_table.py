"""A sheet as `demand`, `czc`, `prices` or `features`."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.market.areas import product_named
from alpaca.market.cell_text import unguarded
from alpaca.market.errors import InputError, place
from alpaca.reading.cells import CellError
from alpaca.reading.header import bare_key, key, side_of
from alpaca.reading.quality import quality_columns
from alpaca.reading.series_rows import Values
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_series import sheet_series
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.table_parts import Series
from alpaca.reading.unit_columns import unit_columns
from alpaca.reading.units import SERIES_UNITS, fits, is_unit
from alpaca.tables import columns as names
from alpaca.tables import statements
from alpaca.tables.columns import column_name as column_name
from alpaca.tables.length_columns import check_lengths, length_columns, step_in_use_s
from alpaca.tables.long_series import VALUE_NAMES, LongColumns, Tags, long_columns, tag_advice, tag_column
from alpaca.tables.qualifiers import check_qualifiers, terms_of
from alpaca.tables.time_columns import refuse_numbered_parts, refuse_unknown_zone, time_columns

_ADVICE = {
    **{
        table: f'Name a column like "{example}", or import it with --column "OLD={example}".'
        for table, example in (("demand", "AT"), ("prices", "AT"), ("czc", "AT>CZ"))
    },
    "features": "Features are numbers known the day before, never actuals. To keep one, name it with "
    "--column.",
}
_QUALITY = re.compile("qualit|kvalita", re.IGNORECASE)


def own_parts(sheet: Sheet, table: str) -> list[Series]:
    """One for a column per series, and one for each tag of a long table."""
    layout = _Layout(sheet, table)
    long = layout.long_columns()
    return layout.long(long) if long else [layout.wide()]


def own_series(sheet: Sheet, table: str) -> Series:
    return _Layout(sheet, table).wide()


def is_finer_than(sheet: Sheet, step_s: int) -> bool:
    """Whether the first stamps are closer together than the step."""
    first = sheet.first_rows()
    if not len(first):
        return False
    distances_us = np.diff(np.unique(first.stamps(*time_columns(sheet).time).us))
    return bool(len(distances_us) and np.median(distances_us) < 0.9 * step_s * SECOND_US)


class _Layout:
    def __init__(self, sheet: Sheet, table: str) -> None:
        self._time, self._end, others = time_columns(sheet)
        refuse_unknown_zone(sheet, self._time)
        self._sheet, self._table = sheet, table
        self._renamed = names.renames(sheet)
        self._side = side_of(self._renamed.get(self._time[-1], "")) or statements.side_in_titles(sheet)
        self._taken = {
            *self._time,
            *self._end,
            *others,
            *unit_columns(sheet),
            sheet.zone_column() or self._time[0],
        }
        self._free = [
            name for name in sheet.header if name not in self._taken and self._renamed.get(name) != ""
        ]
        refuse_numbered_parts(sheet, self._time, self._free)

    def long_columns(self) -> LongColumns | None:
        sheet = self._sheet
        named = [key(new) for name, new in self._renamed.items() if name in self._free]
        is_named_so = {"tag", "value"}.intersection(named) and self._table != "features"
        if not (sheet.context.flags.tags or is_named_so):
            if self._table == "features":
                is_wide = sum(bare_key(name) in VALUE_NAMES[:3] for name in self._free) != 1
            else:
                is_wide = any(map(self._recognised, self._free))
            if is_wide or named:
                return None
        return long_columns(sheet, [name for name in self._free if not _QUALITY.search(name)])

    def long(self, columns: LongColumns) -> list[Series]:
        sheet = self._sheet
        tags = Tags(sheet, self._table, columns.tag, self._named_by)
        self._check_header(columns.value, terms_of(sheet, columns.value)[1:], "value")
        check = self._accounted_for([columns.value], [columns.tag])

        def check_all(rows: Sheet) -> None:
            tags.check(rows)
            check(rows)

        return [
            replace(
                self._series(tags.rows_of(tag), {column: [columns.value]}, check_all), origins={column: tag}
            )
            for column, tag in tags.columns.items()
        ]

    def wide(self) -> Series:
        sheet, table = self._sheet, self._table
        found: dict[str, list[str]] = {}
        for name in self._free:
            column = (
                column_name(table, self._renamed[name]) if name in self._renamed else self._recognised(name)
            )
            if column is not None:
                found.setdefault(column, []).append(name)
        if not found:
            listed = ", ".join(sheet.header)
            raise InputError(
                f"{sheet.name} has no column of {table} among: {listed}. {self._naming_advice()}"
            )
        found = {column: self._checked(column, own) for column, own in found.items()}
        values = [name for own in found.values() for name in own]
        tag = self._tag_of(found)
        check = self._accounted_for(values, [tag] if tag else [])

        def check_all(rows: Sheet) -> None:
            check(rows)
            if tag:
                self._refuse_other_tags(rows, tag)

        return self._series(sheet, found, check_all)

    def _tag_of(self, found: Mapping[str, Sequence[str]]) -> str | None:
        """The column of tags, where --column has named the one column of values."""
        values = [name for own in found.values() for name in own]
        if len(values) > 1 or values[0] not in self._renamed:
            return None
        tag = tag_column(self._sheet, [name for name in self._free if name not in values])
        return None if tag is None or product_named(self._sheet.first_label(tag)) else tag

    def _naming_advice(self) -> str:
        """--column takes values as they are, so it is not advised for those in another unit."""
        sheet, unit = self._sheet, SERIES_UNITS.get(self._table)
        terms = {name: terms_of(sheet, name) for name in self._free if name and names.is_numeric(sheet, name)}
        units = [
            [term for term in own if is_unit(term) and not fits(term, unit or "")] for own in terms.values()
        ]
        if unit and units and all(units):
            return f"The unit is {units[0][0]}, but the table holds {unit}. Convert the values."
        signed = [name for name, own in terms.items() if any(map(product_named, own))]
        if self._table == "demand" and len(signed) == 2:
            flags = " ".join(f'--column "{name}=AT"' for name in signed)
            return f"Give both directions the name of their area, such as AT: import it with {flags}."
        return _ADVICE[self._table]

    def _recognised(self, name: str) -> str | None:
        if self._table != "features":
            return next(filter(None, map(self._named_by, self._stems(name))), None)
        said = " ".join(self._sheet.levels(name))
        is_usable = self._named_by(said) and not names.is_remark(name) and not _QUALITY.search(name)
        return unguarded(name) if is_usable and names.is_numeric(self._sheet, name) else None

    def _stems(self, name: str) -> list[str]:
        """The terms that stand outside brackets."""
        levels = self._sheet.levels(name)
        return [
            term for term in terms_of(self._sheet, name) if any(level.startswith(term) for level in levels)
        ]

    def _named_by(self, term: str) -> str | None:
        if self._table == "features":
            return term if key(term) != "time" and not statements.ACTUAL.search(term.lower()) else None
        areas = self._sheet.context.settings.cooperation.areas
        if is_unit(term) or product_named(term):
            return None
        return names.direction_in(term, areas) if self._table == "czc" else names.area_in(term, areas)

    def _checked(self, column: str, own: list[str]) -> list[str]:
        """A column's one source, or the upward and the downward one."""
        terms = {name: terms_of(self._sheet, name) for name in own}
        signs = [next(filter(None, map(product_named, terms[name])), "") for name in own]
        is_pair = self._table == "demand" and sorted(signs) == ["NEG", "POS"]
        if len(own) > 1 and not is_pair:
            for name in own:  # What tells them apart is the better message.
                self._check_header(name, [term for term in terms[name] if is_unit(term)], column)
            raise InputError(
                f'{self._sheet.name}: "{own[0]}" and "{own[1]}" are both "{column}". Remove the one '
                f"that is not {self._table}."
            )
        for name in own:
            stem = next(
                (term for term in terms[name] if self._named_by(term)), terms[name][:1] and terms[name][0]
            )
            qualifiers = [
                term for term in terms[name] if term != stem and not (is_pair and product_named(term))
            ]
            self._check_header(name, qualifiers, column)
        if is_pair:
            own = own if signs[0] == "POS" else own[::-1]
            self._sheet.context.note(f'{column} is "{own[0]}" less "{own[1]}".')
        return own

    def _check_header(self, name: str, qualifiers: Sequence[str], column: str) -> None:
        sheet = self._sheet
        if self._table != "features":
            check_qualifiers(sheet, name, qualifiers, self._table, column, SERIES_UNITS[self._table])
            sheet.allow_unit(name, SERIES_UNITS[self._table])
            return
        # A feature keeps its whole name, and so all that the name says.
        unsaid = [level for level in sheet.levels(name) if level not in name]
        units = [term for term in terms_of(sheet, name) if is_unit(term)]
        if column.lower().endswith("_mw") or any(fits(term, "MW") for term in units):
            check_qualifiers(sheet, name, units, self._table, column, "MW")
        if unsaid := [level for level in unsaid if not is_unit(level)]:
            sheet.context.warn(
                f'{place(sheet.name, None, name)}: "{unsaid[0]}" is not part of the feature\'s name.'
            )

    def _accounted_for(self, values: Sequence[str], labels: Sequence[str]) -> Callable[[Sheet], None]:
        """Refuses or warns of all else that the file holds. Gives the check for its rows."""
        sheet, table = self._sheet, self._table
        used = {*self._taken, *values, *labels, *quality_columns(sheet, values)}
        unit = SERIES_UNITS.get(table, "")
        is_said = unit_columns(sheet) or all(
            any(fits(term, unit) for term in terms_of(sheet, name)) for name in values
        )
        unsaid = [unit] if unit and not is_said else []
        statements.refuse_titles(sheet, table, unsaid)
        reads_starts = not (self._end or sheet.context.flags.stamps or self._side or side_of(self._time[-1]))
        names.check_nameless_columns(sheet)
        categories = statements.category_columns(sheet, used) if table != "features" else []
        others = [name for name in self._free if name not in used and name not in categories]
        lengths = [] if self._end else length_columns(sheet, others)
        step_s = step_in_use_s(sheet, self._time) if lengths else None
        left_out = [name for name in others if name not in lengths]
        statements.refuse_units_in(sheet, left_out, [unit] if unit else [])
        names.warn_of_left_out(sheet, left_out, _ADVICE[table])
        sheet.numbers_only_in([*values, *(name for name in left_out if names.is_numeric(sheet, name))])

        def check(rows: Sheet) -> None:
            statements.refuse_comments(rows, unsaid, reads_starts)
            statements.refuse_unused(rows, table, used)
            for name in lengths:
                check_lengths(rows, name, step_s)

        return check

    def _refuse_other_tags(self, rows: Sheet, column: str) -> None:
        def check(tag: str) -> None:
            if tag != self._sheet.first_label(column):
                tags = [str(cell).strip() for cell in self._sheet.first_cells(column)]
                advice = tag_advice(self._sheet, self._table, list(dict.fromkeys([*tags, tag])))
                raise CellError(f"is a second tag, so --column cannot name the values. {advice}")

        rows.labels(column, check)

    def _series(
        self, sheet: Sheet, found: Mapping[str, Sequence[str]], check: Callable[[Sheet], None]
    ) -> Series:
        values: dict[str, Values] = {
            # For money, a float32 stands for its shortest decimal.
            column: own[0] if len(own) == 1 and self._table != "prices" else partial(_net, own)
            for column, own in found.items()
        }
        return sheet_series(
            sheet, self._table, self._time, values, end=self._end, side=self._side, origins=found, check=check
        )


def _net(columns: Sequence[str], rows: Sheet) -> NDArray[Any]:
    """The first column less the second, which files write with either sign."""
    first, *second = map(rows.numbers, columns)
    return first - np.abs(second[0]) if second else first
