"""A sheet as a table of records: typed, checked, each key once, and sorted by day."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_floats, from_numpy
from alpaca.market.errors import InputError
from alpaca.market.schemas import ROW_TABLES, RowTable
from alpaca.reading import cells as raw
from alpaca.reading import labels
from alpaca.reading.cells import Indices, Labels
from alpaca.reading.clock import NO_TIME
from alpaca.reading.header import key
from alpaca.reading.numbers import MISSING_WORDS
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import SECOND_US, Kind
from alpaca.reading.stamps import Stamps
from alpaca.tables import columns as names
from alpaca.tables.keys import group_ids

Values: TypeAlias = "NDArray[Any] | Labels | pa.Array"

_LABEL_PARSERS: dict[str, Callable[[str], Any]] = {
    "block": labels.block,
    "product": labels.product,
    "area": labels.area,
    "direction": labels.one_direction,
}
_ALL = ("all", "*", "alle", "any", "both")


def checked_rows(sheet: Sheet, spec: RowTable) -> pa.Table:
    """One error names the problems of every column."""
    found = _columns(sheet, spec)
    sheet.numbers_only_in(
        name for column, name in found.items() if pa.types.is_floating(spec.schema.field(column).type)
    )
    values: dict[str, Values] = {}
    problems = []
    for column, name in found.items():
        try:
            values[column] = _read(sheet, spec, column, name)
        except InputError as error:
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


def _columns(sheet: Sheet, spec: RowTable) -> dict[str, str]:
    renamed = names.renames(sheet)
    for new in filter(None, renamed.values()):
        if key(new) not in map(key, spec.schema.names):
            raise InputError(
                f'--column: "{new}" is none of this table\'s columns: {", ".join(spec.schema.names)}.'
            )
    found = names.named_columns(sheet, spec.schema.names)
    if "block" in spec.schema.names and "block" not in found and _products_name_blocks(sheet, found):
        found["block"] = found["product"]
    unused = [name for name in sheet.header if name not in found.values() and name not in renamed]
    problems = []
    for column in spec.schema.names:
        if column in found:
            names.check_unit(sheet, found[column], column)
        elif near := names.nearest(column, unused):
            problems.append(
                f'{sheet.name} has no column "{column}". Is it "{near}"? Rename or remove that column, '
                f'or import the file with --column "{near}={column}".'
            )
        elif column not in spec.optional:
            problems.append(
                f'{sheet.name} has no column "{column}". Its columns are: {", ".join(sheet.header)}.'
            )
    if problems:
        raise InputError("\n".join(problems))
    names.refuse_nameless_values(sheet)
    if spec in ROW_TABLES.values():  # Given limits are often a whole result of `limits`.
        names.warn_of_left_out(sheet, unused, f"The table's columns are: {', '.join(spec.schema.names)}.")
    return found


def _products_name_blocks(sheet: Sheet, found: dict[str, str]) -> bool:
    return "product" in found and any(sheet.labels(found["product"], labels.block_in_product).values)


def _read(sheet: Sheet, spec: RowTable, column: str, name: str) -> Values:
    kind = spec.schema.field(column).type
    optional = column in spec.optional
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
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(contents != contents[firsts[groups]])
    if len(clashes):
        earlier = sheet.rows()[firsts[groups[clashes[0]]]]
        shared = ", ".join(column for column in spec.key if column in codes)
        raise sheet.error(
            clashes, None, f"row {earlier:,} has the same {shared}, but other values. Remove one of them."
        )
    return firsts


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
