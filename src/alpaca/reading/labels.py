"""Products, blocks, areas and directions, from the spellings in use to the project's own."""

import re
from datetime import date, datetime, time

from alpaca.market.areas import product_named
from alpaca.market.calendar import BLOCK_HOURS, BLOCKS
from alpaca.reading.cells import CellError, trimmed

_HOURS = re.compile(r"(\d\d?)(?::00)? ?[-_–] ?(\d\d?)(?::00)?(?: ?h)?", re.ASCII)
_PRODUCT_AND_HOURS = re.compile(r"(pos|neg)[ _](\d\d_\d\d)", re.ASCII | re.IGNORECASE)
_COUNTRIES = {
    **dict.fromkeys(("AUSTRIA", "ÖSTERREICH", "OESTERREICH"), "AT"),
    **dict.fromkeys(("CZECHIA", "CZECH REPUBLIC", "CZECH_REPUBLIC", "TSCHECHIEN", "ČESKO"), "CZ"),
    **dict.fromkeys(("GERMANY", "DEUTSCHLAND", "DE-LU", "DE_LU", "DE/LU"), "DE"),
}
_TOTALS = ("TOTAL", "TOTALS", "SUBTOTAL", "GRAND TOTAL", "SUM", "SUMME", "GESAMT", "INSGESAMT", "CELKEM")
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_AREA = re.compile(r"[A-Z0-9][A-Z0-9_]*")
_ARROW = re.compile(r"\s*(?:[-=]*>|→|\sTO\s|_TO_)\s*")
_JOINT = re.compile(r"\s*[-_–]\s*")


def text(cell: object) -> str:
    """A cell as its writer saw it. A spreadsheet holds the id 17 as 17.0."""
    if isinstance(cell, str):
        if not cell.isascii() and _SURROGATE.search(cell):
            raise CellError("is not valid Unicode text.")
        return trimmed(cell)
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    if isinstance(cell, list | dict | tuple | bytes):
        raise CellError("is not text.")
    return str(cell)


def product(label: str) -> str:
    if match := _PRODUCT_AND_HOURS.fullmatch(label):
        return match[1].upper()
    if (named := product_named(label)) is None:
        raise CellError("is not a product. Write POS or NEG.")
    return named


def block(label: str) -> int:
    if match := re.fullmatch(r"(?:block ?)?0?(\d)(?:[.,]0+)?", label.lower(), re.ASCII):
        if 1 <= int(match[1]) <= BLOCKS:
            return int(match[1])
    elif number := block_in_product(label) or _block_of_hours(label):
        return number
    raise CellError(f"is not a block. Write 1 (00:00 to 04:00) to {BLOCKS} (20:00 to 24:00).")


def block_in_product(label: str) -> int | None:
    """The 2 of `POS_04_08`."""
    match = _PRODUCT_AND_HOURS.fullmatch(label)
    if match and not _block_of_hours(match[2]):
        raise CellError(f"names none of the {BLOCKS} blocks, which run from 00_04 to 20_24.")
    return _block_of_hours(match[2]) if match else None


def is_hours(label: str) -> bool:
    return bool(_HOURS.fullmatch(label)) or has_hours(label)


def has_hours(label: str) -> bool:
    return bool(_PRODUCT_AND_HOURS.fullmatch(label))


def area(label: str) -> str:
    code = _COUNTRIES.get(label.upper(), label.upper())
    if code in _TOTALS:
        raise CellError("is a sum, not an area. Remove the row.")
    if not _AREA.fullmatch(code):
        raise CellError('is not an area\'s code. Use letters, digits and "_", as in CZ.')
    return code


def direction(label: str) -> str:
    upper = label.upper()
    ends = (_ARROW if _ARROW.search(upper) else _JOINT).split(upper)
    codes = [_COUNTRIES.get(end, end) for end in ends]
    if len(codes) != 2 or codes[0] == codes[1] or not all(map(_AREA.fullmatch, codes)):
        raise CellError("is not a direction. Write it like AT>CZ.")
    return ">".join(codes)


def one_direction(label: str) -> str:
    """In a row, AT-CZ is how a border is written, and its writer may mean both directions."""
    named = direction(label)
    if re.fullmatch(r"\w+\s*[-–]\s*\w+", label):
        back = ">".join(reversed(named.split(">")))
        raise CellError(f"is a border. Write the direction, {named} or {back}; for both, a row each.")
    return named


def _block_of_hours(label: str) -> int | None:
    match = _HOURS.fullmatch(label)
    if not match:
        return None
    start, end = int(match[1]), int(match[2]) or 24
    fits = start % BLOCK_HOURS == 0 and end == start + BLOCK_HOURS <= 24
    return start // BLOCK_HOURS + 1 if fits else None
