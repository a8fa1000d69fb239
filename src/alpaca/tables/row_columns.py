"""Which of a sheet's columns a table of records reads, and what becomes of the others."""

import re
from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa

from alpaca.market.areas import product_named
from alpaca.market.errors import InputError
from alpaca.market.schemas import ROW_TABLES, RowTable
from alpaca.reading import labels
from alpaca.reading.cells import distinct, trimmed
from alpaca.reading.header import bare_key, key, words_in
from alpaca.reading.intervals import holds_ranges
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import DAY_US
from alpaca.reading.unit_columns import check_units, unit_columns
from alpaca.reading.units import fits, is_unit
from alpaca.tables import columns as names
from alpaca.tables import statements
from alpaca.tables.bid_conditions import check_condition, condition_columns
from alpaca.tables.qualifiers import check_qualifiers, terms_of
from alpaca.tables.time_columns import (
    PARTS_OF_A_DAY,
    columns_of_side,
    holds_clocks,
    holds_dates,
    holds_stamps,
)

_PARTS_OF_A_WEEK = ("weekday", "weekdays", "days", "daysofweek", "dayofweek", "wochentag", "wochentage")
_WHEN_WRITTEN = re.compile("creat|updat|modif|chang|issu|edit|enter|stamp|erstell|geandert|stand")
_LENGTHS = re.compile(
    r"\b(days|tage|weeks|wochen|months|monate|repeats?|recurrence|recurring|wiederholung)\b|duration|dauer"
)
_WIDENING = frozenset(
    {"validity", "gultigkeit", "zeitraum", "platnost", "both", "beide", "bidirectional", "symmetric"}
)
_OF_RESULTS = ("importer", "risk3")  # `alpaca risks` prints them, and its output may come back as own_risks.


class RowColumns(NamedTuple):
    table: str
    found: dict[str, str]  # The sheet's name for each of the table's columns that it has.
    last_day: str | None
    used: frozenset[str]
    weekdays: tuple[str, ...]  # Unused columns that name days of the week.

    def check_others(self, sheet: Sheet) -> None:
        """Refuses rows whose unit or category is not the table's."""
        sheet.blocks()  # Their comments are known only once they are loaded.
        for column in unit_columns(sheet):
            check_units(sheet, column, _units(self.found))
        statements.refuse_comments(sheet, _units(self.found))
        statements.refuse_unused(sheet, self.table, self.used)
        for column in condition_columns(sheet, self.table, self.used):
            check_condition(sheet, column)


def row_columns(sheet: Sheet, spec: RowTable) -> RowColumns:
    table = next((name for name, own in ROW_TABLES.items() if own == spec), "")
    renamed = names.renames(sheet)
    _refuse_flags_of_series(sheet)
    for new in filter(None, renamed.values()):
        if key(new) not in (*map(key, spec.schema.names), "from", "to"):
            raise InputError(
                f'--column: "{new}" is none of this table\'s columns: {", ".join(spec.schema.names)}.'
            )
    ends = columns_of_side(sheet, "end")
    found = names.named_columns(sheet, spec.schema.names, ends)
    last_day = _with_days(sheet, found, ends) if "day" in spec.schema.names else None
    if "block" in spec.schema.names and "block" not in found and _products_name_blocks(sheet, found):
        found["block"] = found["product"]
    used = {*found.values(), *renamed, *unit_columns(sheet), *filter(None, [last_day, sheet.zone_column()])}
    unused = [name for name in sheet.header if name not in used]
    _refuse_absent(sheet, spec, table, found, unused)
    numeric = {
        column: name for column, name in found.items() if pa.types.is_floating(spec.schema.field(column).type)
    }
    _check_statements(sheet, spec, table, found, numeric)
    _refuse_other_times(sheet, spec, found, unused)
    _refuse_unnamed_keys(sheet, spec, found, unused)
    _refuse_wider_limits(sheet, spec, unused)
    statements.refuse_units_in(sheet, unused, _units(found))
    if "block" in spec.optional and not last_day:
        statements.refuse_last_day_in_titles(sheet)
    names.check_nameless_columns(sheet)
    sheet.numbers_only_in(numeric.values())
    if table:  # Given limits are often a whole result of `limits`.
        judged = [*statements.category_columns(sheet, used), *(_OF_RESULTS if table == "own_risks" else ())]
        judged += condition_columns(sheet, table, used)
        left_out = (name for name in unused if name not in judged)
        names.warn_of_left_out(sheet, left_out, f"The table's columns are: {', '.join(spec.schema.names)}.")
    weekdays = tuple(name for name in unused if bare_key(name) in _PARTS_OF_A_WEEK)
    return RowColumns(table, found, last_day, frozenset(used), weekdays)


def _unit_of(column: str) -> str:
    if column.endswith("mw"):
        return "MW"
    return "EUR/MW/h" if column == "price" else "EUR" if column.endswith("eur") else ""


def _units(found: dict[str, str]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(_unit_of, found))))


def _refuse_flags_of_series(sheet: Sheet) -> None:
    flags = sheet.context.flags
    for flag, is_given in (
        ("--tag", flags.tags),
        ("--hold", flags.hold),
        ("--stamps end", flags.stamps == "end"),
    ):
        if is_given:
            sheet.context.warn(f"{sheet.name} holds no series, so {flag} does nothing to it.")


def _with_days(sheet: Sheet, found: dict[str, str], ends: list[str]) -> str | None:
    """Takes a column such as `valid_from` for the day, and gives the column of last days."""
    starts, ends = (
        [name for name in own if not holds_clocks(sheet, name)]
        for own in (columns_of_side(sheet, "start"), ends)
    )
    if "day" not in found and len(starts) == 1:
        found["day"] = starts[0]
    if (
        "day" not in found
        and len(ranges := [name for name in sheet.header if holds_ranges(sheet, name)]) == 1
    ):
        found["day"] = ranges[0]
    others = [name for name in starts if name != found.get("day") and sheet.first_cells(name)]
    if others and not all(holds_dates(sheet, name) for name in others):
        return None  # They give the hours within the day.
    if (
        twins := [found["day"], *others]
        if others and "day" in found
        else others or ends[: 2 * (len(ends) > 1)]
    ):
        raise InputError(
            f'{sheet.name}: the columns "{twins[0]}" and "{twins[1]}" could both give the days. Remove one.'
        )
    return next(iter(ends), None)


def _products_name_blocks(sheet: Sheet, found: dict[str, str]) -> bool:
    if "product" not in found:
        return False
    cells = (cell for part in sheet.cells(found["product"]) for cell in distinct(part)[0])
    return any(isinstance(cell, str) and labels.has_hours(trimmed(cell)) for cell in cells)


def _refuse_absent(
    sheet: Sheet, spec: RowTable, table: str, found: dict[str, str], unused: list[str]
) -> None:
    problems, listed = [], ", ".join(f"{name}{'?' * (name in spec.optional)}" for name in spec.schema.names)
    for column in (column for column in spec.schema.names if column not in found):
        unit = _unit_of(column)
        alike = [name for name in unused if not re.search(r"\d$", name) or not re.search(r"\d$", column)]
        near = names.nearest(column, alike) or names.in_another_unit(sheet, column, alike)
        units = (
            [term for term in terms_of(sheet, near) if is_unit(term) and not fits(term, unit)] if near else []
        )
        if units and unit:
            problems.append(
                f'{sheet.name}, column "{near}": the unit is {units[0]}, but the table holds {unit}. '
                f'Convert the values, and name the column "{column}".'
            )
        elif near:
            problems.append(
                f'{sheet.name} has no column "{column}". Is it "{near}"? Rename or remove that column, '
                f'or import the file with --column "{near}={column}".'
            )
        elif column not in spec.optional:
            problems.append(
                f'{sheet.name} has no column "{column}". Its columns are: {", ".join(sheet.header)}.'
            )
    if problems:
        whole = (
            f"Each row of {table or 'this table'} has: {listed}{' (? is optional)' * bool(spec.optional)}."
        )
        raise InputError("\n".join([*problems, whole]))


def _check_statements(
    sheet: Sheet, spec: RowTable, table: str, found: dict[str, str], numeric: dict[str, str]
) -> None:
    unsaid = []
    for column, name in numeric.items():
        unit, terms = _unit_of(column), terms_of(sheet, name)
        own = [term for term in terms if is_unit(term) or not names.is_name_of(column, term, name)]
        check_qualifiers(sheet, name, own, table, column, unit or "fractions, such as 0.05")
        sheet.allow_unit(name, unit)
        if unit and not unit_columns(sheet) and not any(fits(term, unit) for term in terms[1:]):
            unsaid.append(unit)
    for column, name in found.items():
        signs = [term for term in terms_of(sheet, name)[1:] if product_named(term) and term != "-"]
        if column not in numeric and "product" not in found:
            check_qualifiers(sheet, name, signs, table, column, "")
    statements.refuse_titles(
        sheet, table, unsaid, [column for column in spec.schema.names if column not in found]
    )


def _refuse_unnamed_keys(sheet: Sheet, spec: RowTable, found: dict[str, str], unused: list[str]) -> None:
    """An optional block or product, or a last day, under a name that does not say so."""
    for name in (name for name in unused if name and not names.is_remark(name)):
        cells = [str(cell).strip() for cell in sheet.first_cells(name)]
        looks_like = {
            "block": bool(cells) and all(map(labels.is_hours, cells)),
            "product": bool(cells) and all(cell != "-" and product_named(cell) for cell in cells),
        }
        columns = [column for column in spec.optional if looks_like.get(column) and column not in found]
        if "block" in spec.optional and _may_end(sheet, found["day"], name):
            columns.append("to")
        if columns:
            raise InputError(
                f'{sheet.name}: column "{name}" looks like "{columns[0]}". If it is, rename it, or import '
                f'the file with --column "{name}={columns[0]}". If not, remove it.'
            )


def _refuse_wider_limits(sheet: Sheet, spec: RowTable, unused: list[str]) -> None:
    """Without such a column, a limit would hold for fewer days, directions or products than it says."""
    for name in (name for name in unused if "block" in spec.optional and sheet.first_cells(name)):
        words = words_in(name)
        has_own_mw = any(map(product_named, words)) and names.is_numeric(sheet, name)
        if has_own_mw or _WIDENING.intersection(words) or holds_ranges(sheet, name):
            raise InputError(
                f'{sheet.name}: column "{name}" may say that a row holds for more than its day, direction '
                'and product. Give each a row, or a last day in a column "to", and remove that column.'
            )


def _may_end(sheet: Sheet, day: str, name: str) -> bool:
    if _WHEN_WRITTEN.search(key(name)) or not holds_stamps(sheet, name):
        return False
    with suppress(InputError):
        first = sheet.first_rows()
        return bool((first.stamps(name).us >= first.stamps(day).us + DAY_US).any())
    return False


def _refuse_other_times(sheet: Sheet, spec: RowTable, found: dict[str, str], unused: list[str]) -> None:
    """Without them a row would hold for longer than it says."""
    sides = {*columns_of_side(sheet, "start"), *columns_of_side(sheet, "end")}
    for name in (name for name in unused if name and sheet.first_cells(name)):
        if (
            "block" in spec.schema.names
            and "block" not in found
            and (name in sides or bare_key(name) in PARTS_OF_A_DAY)
        ):
            raise InputError(
                f'{sheet.name}: column "{name}" names a part of the day, but the rows would hold all day. '
                'Give the hours in a column "block" instead, as 3 or 08:00-12:00.'
            )
        is_weekdays = bare_key(name) in _PARTS_OF_A_WEEK and not names.is_numeric(sheet, name)
        if "block" in spec.optional and _LENGTHS.search(" ".join(words_in(name))) and not is_weekdays:
            raise InputError(
                f'{sheet.name}: column "{name}" gives a length of time. Give the last day in a column "to".'
            )
