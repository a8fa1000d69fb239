"""Finding a table's header below its titles, and comparing the names in it."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from alpaca.market.errors import InputError, place
from alpaca.reading.bounds import MOST_COLUMNS, MOST_TITLE_ROWS
from alpaca.reading.cells import trimmed
from alpaca.reading.context import CENTRAL_EUROPE, Context
from alpaca.reading.numbers import MISSING_WORDS, is_number
from alpaca.reading.spellings import is_stamp

Row = Sequence[Any]

DATE_NAMES = ("day", "date", "deliveryday", "deliverydate", "datefrom", "datum", "tag", "liefertag", "den")
TIME_NAMES = (
    *("time", "timestamp", "datetime", "start", "starttime", "startdate", "timefrom", "from", "mtu"),
    *("timeofday", "zeit", "zeitstempel", "zeitpunkt", "zeitvon", "datumvon", "von", "uhrzeit", "cas"),
)

_UNIT = re.compile(r"[\s_]*[\[(]([^\[\]]*)[\])]$")
_ZONE = re.compile(
    r"(?:^|[^a-z]|(?<=time)|(?<=stamp))"
    r"((?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|cet/cest|mez/mesz|cet|mez|local)$"
)
_NEIGHBOURING_ZONES = {"EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_UNIT_CELL = re.compile(r"[\[(].*[\])]|[kmg]wh?|eur|[€$%]|°c|(?:eur|€)/mw(?:/?h)?", re.IGNORECASE)
_COMMENT = re.compile(r"#(\s|\d|$)")


class Header(NamedTuple):
    position: int
    names: tuple[str, ...]
    score: tuple[bool, bool, int]


def key(name: str) -> str:
    """A name without case, accents, spaces and underscores."""
    letters = unicodedata.normalize("NFKD", trimmed(name).casefold())
    return "".join(c for c in letters if not (c.isspace() or c == "_" or unicodedata.combining(c)))


def split_unit(name: str) -> tuple[str, str]:
    """`AT [MW]` as `AT` and `MW`."""
    match = _UNIT.search(name)
    return (name[: match.start()], match[1].strip()) if match and match.start() else (name, "")


def bare_key(name: str) -> str:
    """The key without unit and zone: `Delivery-Day`, `datetime_utc` and `Time (CET)` as single words."""
    stem = split_unit(name)[0].lower()
    match = _ZONE.search(stem)
    return re.sub(r"[-./]", "", key(stem[: match.start(1)] if match and match.start(1) else stem))


def zone_in(name: str) -> str | None:
    """The zone that a column's name states."""
    stem, unit = split_unit(name)
    if re.fullmatch(r"Europe/\w+", unit):
        return unit
    if neighbour := _NEIGHBOURING_ZONES.get(unit.upper().partition("/")[0]):
        return neighbour
    match = _ZONE.search(unit.lower().removesuffix(" time")) or _ZONE.search(stem.lower())
    if not match or match[1] == "local":
        return None
    return match[1].upper() if match[1].startswith(("utc", "gmt")) else CENTRAL_EUROPE


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not trimmed(cell))


def find_header(rows: Sequence[Row]) -> Header | None:
    """The best candidate: it names a time or day, is as wide as the row below it, and has the most words."""
    filled = [(position, row) for position, row in enumerate(rows[: MOST_TITLE_ROWS + 2]) if _width(row)]
    best = None
    for (position, row), (_, below) in zip(filled, [*filled[1:], *filled[-1:]], strict=True):
        words = [cell for cell in row if _is_word(cell)]
        dated = len(words) > 1 and any(bare_key(_name(word)) in DATE_NAMES + TIME_NAMES for word in words)
        if not dated and len(words) < sum(not is_blank(cell) for cell in row):
            continue
        score = (dated, len(words) > 1 and _width(below) <= len(row), len(words))
        if best is None or score > best.score:
            best = Header(position, tuple(map(_name, row)), score)
    return best


def checked_header(header: Header | None, source: str, is_empty: bool) -> Header:
    if is_empty:
        raise InputError(f"{source} is empty.")
    if header is None:
        raise InputError(
            f"{source} has no header in its first {MOST_TITLE_ROWS} rows. Put the columns' names above them."
        )
    if len(header.names) > MOST_COLUMNS:
        raise InputError(f"{source} has {len(header.names):,} columns. The limit is {MOST_COLUMNS:,}.")
    return header


def titles(rows: Sequence[Row], source: str, context: Context) -> tuple[str, ...]:
    """The text of the rows above the header."""
    for number, row in enumerate(rows, start=1):
        if _width(row) > 1 and is_stamp(str(row[0])) and any(is_number(str(cell)) for cell in row[1:]):
            context.warn(
                f"{place(source, number)} looks like data, but stands above the header in row "
                f"{len(rows) + 1}. All rows above the header are left out."
            )
            break
    lines = (" ".join(trimmed(str(cell)) for cell in row if not is_blank(cell)) for row in rows)
    return tuple(filter(None, lines))


def units_row(row: Row) -> list[str] | None:
    """The cells of a row that only gives units, as some files have under the header."""
    cells = ["" if cell is None else trimmed(str(cell)) for cell in row]
    return cells if any(cells) and all(_UNIT_CELL.fullmatch(cell) for cell in cells if cell) else None


def with_units(names: Sequence[str], units: Sequence[str]) -> tuple[str, ...]:
    padded = [*units, *[""] * len(names)]
    return tuple(
        f"{name} [{unit.strip('[]()')}]" if unit else name for name, unit in zip(names, padded, strict=False)
    )


def is_data(row: Row, names: Sequence[str]) -> bool:
    """False for an empty row, a comment, and the header again where files were joined."""
    if row and not isinstance(row[0], str):
        return True
    first = trimmed(row[0]) if row else ""
    if not first:
        return not all(map(is_blank, row))
    if first.startswith("#"):  # An id may start so too, and a spreadsheet's #REF! is an error.
        dated = bare_key(names[0]) in DATE_NAMES + TIME_NAMES
        return not (_COMMENT.match(first) and (dated or len(row) != len(names))) and _width(row) > 1
    return first != names[0] or any(
        trimmed(str(cell)) != name for cell, name in zip(row, names, strict=False)
    )


def _name(cell: object) -> str:
    """NumPy writes its header as a comment."""
    return "" if is_blank(cell) else trimmed(str(cell)).removeprefix("# ")


def _is_word(cell: object) -> bool:
    if not isinstance(cell, str) or trimmed(cell).lower() in MISSING_WORDS:
        return False
    return not is_number(cell) and not is_stamp(cell)


def _width(row: Row) -> int:
    return max((position + 1 for position, cell in enumerate(row) if not is_blank(cell)), default=0)
