"""A sheet as a table of records: typed, checked, each key once, and sorted by day."""

import unicodedata
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_floats, from_numpy
from alpaca.market.errors import InputError
from alpaca.market.schemas import RowTable
from alpaca.market.setting_rules import RuleError, own_tool
from alpaca.reading import cells as raw
from alpaca.reading import labels
from alpaca.reading.cells import Indices, Labels
from alpaca.reading.clock import NO_TIME
from alpaca.reading.numbers import MISSING_WORDS
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import SECOND_US, Kind
from alpaca.reading.stamps import Stamps
from alpaca.tables.day_ranges import DayNumbers, each_day, last_days
from alpaca.tables.keys import group_ids
from alpaca.tables.row_columns import RowColumns, row_columns

Values: TypeAlias = "NDArray[Any] | Labels | pa.Array"


def _tool(label: str) -> str:
    try:
        return own_tool(unicodedata.normalize("NFKC", label))
    except RuleError as error:
        raise raw.CellError(f"cannot name a tool: {error}") from None


_LABEL_PARSERS: dict[str, Callable[[str], Any]] = {
    "block": labels.block,
    "product": labels.product,
    "area": labels.area,
    "direction": labels.one_direction,
    "tool": _tool,
}
_ALL = ("all", "*", "alle", "any", "both")


def checked_rows(sheet: Sheet, spec: RowTable) -> pa.Table:
    """One error names the problems of every column."""
    columns = row_columns(sheet, spec)
    if "day" not in columns.found:
        return records_of(sheet, spec, columns, None)
    try:
        first = sheet.days(columns.found["day"])
    except InputError:
        records_of(sheet, spec, columns, None)  # It names the other columns' problems too.
        raise
    last = last_days(sheet, columns.found["day"], columns.last_day, first)
    check_ranges(sheet, spec, columns, last - first)
    sheet, days = each_day(sheet, first, last)
    return records_of(sheet, spec, columns, days)


def check_ranges(sheet: Sheet, spec: RowTable, columns: RowColumns, further_days: NDArray[Any]) -> None:
    name = columns.last_day or columns.found["day"]
    _refuse(sheet, name, further_days < 0, "the last day is before the first.")
    for weekdays in columns.weekdays:
        _refuse(
            sheet,
            weekdays,
            (further_days > 0) & (sheet.labels(weekdays).codes >= 0),
            "this names days of the week, but a range holds on all its days. Write shorter ranges instead.",
        )
    if _is_bids(spec):
        _refuse(sheet, name, further_days > 0, "a bid is for one day. Write a row for each.")


def records_of(sheet: Sheet, spec: RowTable, columns: RowColumns, days: DayNumbers | None) -> pa.Table:
    """`days` are those of the rows, if they have been read."""
    found = columns.found
    columns.check_others(sheet)
    values: dict[str, Values] = {} if days is None else {"day": days}
    problems = []
    for column in (column for column in found if column not in values):
        try:
            values[column] = read_column(sheet, spec, column, found[column])
        except InputError as error:
            if sheet.context.has_bad_cells:  # Then the caller sets these rows aside, and asks again.
                raise
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    _check_across_columns(sheet, found, values)
    order = _order(sheet, spec, values)
    length = len(sheet) if order is None else len(order)
    arrays = [
        _arrow(values[field.name], field.type, order)
        if field.name in values
        else pa.nulls(length, field.type)
        for field in spec.schema
    ]
    return pa.Table.from_arrays(arrays, schema=spec.schema)


def _is_bids(spec: RowTable) -> bool:
    return "bid_id" in spec.key


def read_column(sheet: Sheet, spec: RowTable, column: str, name: str) -> Values:
    kind = spec.schema.field(column).type
    optional = column in spec.optional
    if optional and sheet.delimiter == "" and (column in spec.key or column == "core_mw"):
        failed = np.array([isinstance(cell, raw.ErrorCell) for cells in sheet.cells(name) for cell in cells])
        _refuse(sheet, name, failed, "the cell holds a spreadsheet's error. Correct it, or empty it.")
    if pa.types.is_date(kind):
        return sheet.days(name)
    if pa.types.is_timestamp(kind):
        return _times(sheet, name, optional, 1 if kind.unit == "us" else SECOND_US)
    if pa.types.is_floating(kind):
        numbers = sheet.numbers(name)
        if column.endswith("mw") and not _is_bids(spec):  # The auction lists bad bids, and goes on.
            _refuse(
                sheet,
                name,
                np.isnan(numbers) & (not optional),
                "the value is missing. Give it or remove the row.",
            )
            _refuse(sheet, name, numbers < 0, "MW cannot be negative here, for NEG as for POS.")
        return numbers
    if column not in _LABEL_PARSERS and (plain := _plain_texts(sheet, name)) is not None:
        return plain
    parse = _LABEL_PARSERS.get(column, str)
    selects = optional and column in spec.key
    read = sheet.labels(
        name, (lambda text: None if _means_all(column, text) else parse(text)) if selects else parse
    )
    _refuse(
        sheet, name, (read.codes < 0) & (not optional and column != "bid_id"), f"the {column} is missing."
    )
    return np.array([*read.values, 0], dtype=np.int8)[read.codes] if column == "block" else read


def _times(sheet: Sheet, name: str, optional: bool, unit_us: int) -> NDArray[np.int64]:
    """Records come in any order, so an unmarked time in the repeated hour is the first."""
    us, kinds = sheet.stamps(name)
    stamps = Stamps(us, np.maximum(kinds, np.int8(Kind.FIRST)))
    given = [np.where(kinds == Kind.EMPTY, np.nan, 0)] if optional else []
    instants = sheet.instants(stamps, sheet.rows(), [name], values=given)
    return np.where(instants == NO_TIME, instants, (instants + unit_us // 2) // unit_us)


def _means_all(column: str, text: str) -> bool:
    is_sign = text == "-" and column == "product"  # NEG to some and "not given" to others.
    if is_sign:
        raise raw.CellError("could mean NEG or all products. Write NEG, or leave the cell empty.")
    is_bare_product = column == "block" and text.upper() in ("POS", "NEG")
    return text.lower() in (*_ALL, *MISSING_WORDS) or is_bare_product


def _plain_texts(sheet: Sheet, name: str) -> pa.Array | None:
    """Arrow's own strings, if none needs trimming: there may be millions of different ids."""
    parts = sheet.cells(name)
    if not parts or not all(raw.is_text(cells) and not cells.null_count and len(cells) for cells in parts):  # type: ignore[union-attr]
        return None
    for cells in parts:
        offsets, text = raw.text_bytes(cells)
        if (offsets[1:] == offsets[:-1]).any():
            return None
        first, last = text[offsets[:-1]], text[offsets[1:] - 1]
        if first.min() <= ord("'") or last.min() <= ord(" ") or text.max() > 127:
            return None
    return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)


def _refuse(sheet: Sheet, name: str, bad: NDArray[np.bool_], cause: str) -> None:
    if bad.any():
        raise sheet.error(np.flatnonzero(bad), name, cause)


def _check_across_columns(sheet: Sheet, found: dict[str, str], values: dict[str, Any]) -> None:
    if "core_mw" in values:
        _refuse(
            sheet,
            found["core_mw"],
            values["core_mw"] > values["mw"],
            "the core share is more than the demand.",
        )
        if "mw" not in " ".join(sheet.levels(found["core_mw"])).lower():
            _refuse(
                sheet,
                found["core_mw"],
                (values["core_mw"] > 0) & (values["core_mw"] <= 1) & (values["mw"] > 1),
                'this looks like a fraction of the demand. Give MW, and name the column "core_mw".',
            )
    if "block" in values and "product" in values and found["block"] != found["product"]:
        named = sheet.labels(found["product"], labels.block_in_product)
        if named.values:
            blocks = np.array([*named.values, 0])[named.codes]
            _refuse(
                sheet,
                found["product"],
                (blocks > 0) & (blocks != values["block"]),
                "its hours are not the block's.",
            )


def _order(sheet: Sheet, spec: RowTable, values: dict[str, Values]) -> Indices | None:
    """The rows to keep, in order; None for all as they stand. Bids keep repeated ids, for the auction."""
    if _is_bids(spec):
        days: Any = values["day"]
        return None if (days[1:] >= days[:-1]).all() else np.argsort(days, kind="stable")
    codes = {column: _codes(values[column]) for column in spec.schema.names if column in values}
    keys = group_ids(codes[column] for column in spec.key if column in codes)
    contents = group_ids(codes.values())
    firsts: Indices
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    differs = contents != contents[firsts[groups]]
    if differs.any() and "direction" in values and "mw" in values:
        firsts, settled = _lowest_within_ranges(sheet, values["mw"], groups, differs)
        differs = (contents != contents[firsts[groups]]) & ~settled
    clashes = np.flatnonzero(differs)
    if len(clashes):
        earlier = sheet.rows()[firsts[groups[clashes[0]]]]
        shared = ", ".join(column for column in spec.key if column in codes)
        raise sheet.error(
            clashes, None, f"row {earlier:,} has the same {shared}, but other values. Remove one of them."
        )
    return firsts


def _lowest_within_ranges(
    sheet: Sheet, mw: Any, groups: Indices, differs: NDArray[np.bool_]
) -> tuple[Indices, NDArray[np.bool_]]:
    """Each key's row, and the rows that this settles. A range of days may overlap another row by design."""
    rows = np.asarray(sheet.rows())
    _, row_of, days_of_row = np.unique(rows, return_inverse=True, return_counts=True)
    settled = np.isin(groups, groups[days_of_row[row_of] > 1])
    order = np.lexsort((np.where(settled, mw, 0), groups))
    kept: Indices = order[np.flatnonzero(np.diff(groups[order], prepend=-1))]
    if (differs & settled).any():
        overlapping = np.unique(rows[groups == groups[(differs & settled).argmax()]])
        named = " and ".join(f"{row:,}" for row in overlapping.tolist())
        sheet.context.warn(
            f"{sheet.name}, rows {named}: their days overlap, and on those the lower MW counts."
        )
    return kept, settled


def _codes(values: Values) -> NDArray[Any]:
    """Numbers that sort as the values do."""
    if isinstance(values, np.ndarray):
        return values
    if not isinstance(values, Labels):
        texts, codes = raw.distinct(values)
        values = Labels(codes, texts)
    ranks = {label: rank for rank, label in enumerate(sorted(values.values))}
    return np.array([*(ranks[label] for label in values.values), -1])[values.codes]


def _arrow(values: Values, kind: pa.DataType, order: Indices | None) -> pa.Array:
    which = slice(None) if order is None else order
    if isinstance(values, Labels):
        return Labels(values.codes[which], values.values).to_arrow()
    if not isinstance(values, np.ndarray):
        return values if order is None else values.take(from_numpy(order))
    values = values[which]
    if pa.types.is_floating(kind):
        return from_floats(values)
    return from_numpy(values, kind, values == (0 if kind == pa.int8() else NO_TIME))
