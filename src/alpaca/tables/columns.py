"""Which of a sheet's columns is which of a table's."""

import difflib
import re
from collections.abc import Collection, Iterable

import numpy as np

from alpaca.market.errors import InputError
from alpaca.reading import labels
from alpaca.reading.cells import CellError, distinct
from alpaca.reading.header import DATE_NAMES, TIME_NAMES, bare_key, is_blank, key, split_unit
from alpaca.reading.numbers import MISSING_WORDS, is_number
from alpaca.reading.sheet import Sheet
from alpaca.reading.units import is_unit
from alpaca.tables.qualifiers import terms_of

_OTHER_NAMES = {
    "day": DATE_NAMES,
    "time": (*TIME_NAMES, *DATE_NAMES, "index"),
    "product": ("produkt",),
    "direction": ("richtung",),
    "area": ("country", "land"),
    "bid_id": ("id", "bid"),
    "price": ("preis", "priceeur", "priceeurmwh"),
    "core_mw": ("core", "coreshare", "coresharemw", "coreportion", "kernanteil"),
    "cost_eur": ("cost",),
    "mel_mw": ("mel",),
}
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "kommentar", "bemerkung", "index")


def renames(sheet: Sheet) -> dict[str, str]:
    """--column, by the sheet's own spelling. An empty new name leaves the column out."""
    return {sheet.require(old): new.strip() for old, new in sheet.context.flags.columns.items()}


def named_columns(sheet: Sheet, wanted: Iterable[str], but: Collection[str] = ()) -> dict[str, str]:
    """For each wanted column that is there, its name in the sheet."""
    renamed = renames(sheet)
    free = [name for name in sheet.header if name not in renamed and name not in but]
    found = {}
    for column in wanted:
        candidates = [[old for old, new in renamed.items() if key(new) == key(column)]]
        for spelling in (key(column), *_OTHER_NAMES.get(column, ())):
            candidates.append([name for name in free if bare_key(name) == spelling])
        matches = next(filter(None, candidates), [])
        if len(matches) > 1:
            raise InputError(
                f'{sheet.name}: the columns "{matches[0]}" and "{matches[1]}" could both be "{column}". '
                "Rename or remove one."
            )
        if matches:
            found[column] = matches[0]
    return found


def is_name_of(column: str, term: str, name: str) -> bool:
    """Whether a term of the sheet's column `name` is its name, or a name of the table's `column`."""
    return name.startswith(term) or bare_key(term) in (key(column), *_OTHER_NAMES.get(column, ()))


def in_another_unit(sheet: Sheet, column: str, candidates: Iterable[str]) -> str | None:
    """`kW` for `mw`, or `core_kw` for `core_mw`."""
    stem = re.sub(r"_?(mw|eur)$", "", column)
    for name in candidates:
        terms = terms_of(sheet, name)
        if any(map(is_unit, terms)) and "".join(key(term) for term in terms if not is_unit(term)) == key(
            stem
        ):
            return name
    return None


def column_name(table: str, name: str, flag: str = "--column") -> str:
    """A name that the user gave to a series column, in its standard form."""
    try:
        if key(name) == "time":
            raise CellError("is the column of stamps, and there is one already.")
        if table == "features":
            return name
        return labels.direction(name) if table == "czc" else labels.area(name)
    except CellError as error:
        raise InputError(f'{flag}: "{name}" {error}') from None


def is_numeric(sheet: Sheet, name: str) -> bool:
    """True also if only some of the first cells are numbers: the others are then errors."""
    cells = [cell for cell in sheet.first_cells(name) if str(cell).strip().lower() not in MISSING_WORDS]
    return not cells or any(is_number(str(cell)) for cell in cells)


def nearest(name: str, candidates: Iterable[str], cutoff: float = 0.7) -> str | None:
    by_key = {bare_key(candidate): candidate for candidate in candidates}
    close = difflib.get_close_matches(bare_key(name), by_key, n=1, cutoff=cutoff)
    return by_key[close[0]] if close else None


def is_remark(name: str) -> bool:
    """A column that is plainly not data, such as the row numbers that pandas writes."""
    return bare_key(name) in ("", "#", *_REMARKS) or name.startswith("Unnamed: ")


def warn_of_left_out(sheet: Sheet, names: Iterable[str], reason: str) -> None:
    if listed := ", ".join(f'"{name}"' for name in names if not is_remark(name)):
        sheet.context.warn(f"{sheet.name}: left out {listed}. {reason}")


def check_nameless_columns(sheet: Sheet) -> None:
    """Digits after the last named column are most often the rest of a number that a decimal comma split."""
    named = [position for position, name in enumerate(sheet.header) if name]
    nameless = sorted(set(range(min(named, default=0) + 1, len(sheet.header))) - set(named))
    if nameless and sheet.zone_column() == "":
        nameless = [position for position in nameless if position != sheet.header.index("")]
    if not nameless or not (first := next(sheet.stream(), None)):
        return
    columns = first.blocks()[0].columns
    for position in nameless:
        values, codes = distinct(columns[position])
        digits = np.array([str(value).strip().isdigit() for value in values])[codes]
        if digits.any() and sheet.delimiter == "," and position > max(named, default=0):
            cause = "a number stands in a column without a name. Name the column, or remove it."
            raise first.error(np.flatnonzero(digits), None, cause)
        # Cells that are merged to widen a column repeat their neighbours.
        if not all(map(is_blank, values)) and values != distinct(columns[position - 1])[0]:
            sheet.context.warn(f"{sheet.name}: left out column {position + 1}, which has no name.")


def area_in(name: str, known: Iterable[str]) -> str | None:
    """The area that a column's name stands for: one of the cooperation, or a country's code."""
    try:
        code = labels.area(split_unit(name)[0].strip())
    except CellError:
        return None
    plausible = re.fullmatch(r"(?!ID|NR|MW|TO)[A-Z]{2}(?:\d|_[A-Z]{2})?", code) and not code.endswith("_MW")
    return code if code in known or plausible else None


def direction_in(name: str, known: Iterable[str]) -> str | None:
    try:
        direction = labels.direction(split_unit(name)[0].strip().removeprefix("border_"))  # As JAO has it.
    except CellError:
        return None
    return direction if ">" in name or all(area_in(end, known) for end in direction.split(">")) else None
