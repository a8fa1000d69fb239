"""Columns that give each row's unit or currency."""

from collections.abc import Sequence

from alpaca.reading.cells import CellError
from alpaca.reading.header import bare_key
from alpaca.reading.heading import UNIT_NAMES
from alpaca.reading.numbers import MISSING_WORDS
from alpaca.reading.sheet import Sheet
from alpaca.reading.units import fits

_NAMES = (*UNIT_NAMES, "currency", "wahrung", "waehrung", "mena", "priceunit", "quantityunit", "measureunit")


def unit_columns(sheet: Sheet) -> list[str]:
    return [name for name in sheet.header if bare_key(name) in _NAMES and not sheet.is_renamed(name)]


def check_units(sheet: Sheet, column: str, units: Sequence[str]) -> None:
    """Each row must be in one of the `units`. If there are none, it must be in that of the first row."""
    first = sheet.first_label(column)

    def check(label: str) -> None:
        if label.lower() in MISSING_WORDS or any(fits(label, unit) for unit in units):
            return
        if units or (first and label.lower() != first.lower()):
            raise CellError(
                f"is the unit here, but the table holds {' and '.join(units) or first}. Convert the values "
                "and correct the unit."
            )

    sheet.labels(column, check)
