"""Which of a sheet's columns is which of a table's."""

import difflib
import re
from collections.abc import Iterable

import numpy as np

from alpaca.market.errors import InputError, place
from alpaca.reading import labels
from alpaca.reading.cells import CellError, distinct
from alpaca.reading.header import DATE_NAMES, TIME_NAMES, bare_key, key, split_unit
from alpaca.reading.sheet import Sheet

_OTHER_NAMES = {
    "day": DATE_NAMES,
    "time": (*TIME_NAMES, *DATE_NAMES, "index"),
    "product": ("produkt",),
    "direction": ("richtung",),
    "area": ("country", "land"),
    "bid_id": ("id", "bid"),
    "price": ("preis", "priceeur", "priceeurmwh"),
    "core_mw": ("core", "coreshare", "coresharemw", "coreportion"),
    "cost_eur": ("cost",),
    "mel_mw": ("mel",),
}
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "kommentar", "bemerkung", "index")
_NOT_POWER = re.compile(r"[kg]w|[kmg]?wh|w|%", re.IGNORECASE)
_NOT_HOURLY_PRICE = re.compile(r"(?:eur|€) ?/ ?mw|.*(?:czk|kč|chf|usd|ct|/kw).*", re.IGNORECASE)


def renames(sheet: Sheet) -> dict[str, str]:
    """--column, by the sheet's own spelling. An empty new name leaves the column out."""
    return {sheet.require(old): new.strip() for old, new in sheet.context.flags.columns.items()}


def named_columns(sheet: Sheet, wanted: Iterable[str]) -> dict[str, str]:
    """For each wanted column that is there, its name in the sheet."""
    renamed = renames(sheet)
    free = [name for name in sheet.header if name not in renamed]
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


def refuse_nameless_values(sheet: Sheet) -> None:
    """Digits after the last named column are most often the rest of a number that a decimal comma split."""
    if sheet.header[-1] or sheet.delimiter != "," or not (first := next(sheet.stream(), None)):
        return
    last_named = max((position for position, name in enumerate(sheet.header) if name), default=0)
    for cells in first.blocks()[0].columns[last_named + 1 :]:
        values, codes = distinct(cells)
        digits = np.array([str(value).strip().isdigit() for value in values])[codes]
        if digits.any():
            cause = "a number stands in a column without a name. Name the column, or remove it."
            raise first.error(np.flatnonzero(digits), None, cause)


def check_unit(sheet: Sheet, name: str, column: str) -> None:
    """Nothing is converted, so a header in another unit must not pass."""
    unit = split_unit(name)[1]
    if column == "price" and _NOT_HOURLY_PRICE.fullmatch(unit):
        expected = "EUR/MW/h"
    elif column.endswith("mw") and _NOT_POWER.fullmatch(unit):
        expected = "MW"
    elif column == "prices" and _NOT_HOURLY_PRICE.fullmatch(unit):
        expected = "EUR/MWh"
    else:
        return
    message = f"{place(sheet.name, None, name)}: the unit is {unit}, but the table holds {expected}."
    if name not in renames(sheet):
        raise InputError(f"{message} Convert the values and correct the header.")
    sheet.context.warn(f"{message} The values are taken as they are.")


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
        direction = labels.direction(split_unit(name)[0].strip())
    except CellError:
        return None
    return direction if ">" in name or all(area_in(end, known) for end in direction.split(">")) else None
