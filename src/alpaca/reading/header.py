"""Finding a table's header below its titles, and comparing the names in it."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

from alpaca.market.errors import InputError
from alpaca.reading.bounds import MOST_COLUMNS, MOST_TITLE_ROWS
from alpaca.reading.cells import trimmed
from alpaca.reading.context import CENTRAL_EUROPE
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
    r"((?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|cet/cest|mez/mesz|cest|mesz|cet|mez|local)$"
)
_ZONE_NAME = re.compile(r"(?:Europe|Etc|Asia|America|Africa|Atlantic)/[A-Za-z_]+")
_NEIGHBOURING_ZONES = {"EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_COMMENT = re.compile(r"#(\s|\d|$)")
_END_WORDS = frozenset({"end", "ending", "ende", "bis", "to", "until", "till", "stop", "konec", "do"})
_START_WORDS = frozenset(
    {"start", "starting", "begin", "beginning", "beginn", "anfang", "from", "von", "ab", "od"}
)
# What may stand beside them, as in `interval_end` and `gültig bis`.
_TIME_WORDS = (
    "time|stamp|date|day|hour|interval|period|mtu|valid|validity|delivery|of|the|at|local|utc|gmt|cet|cest|"
    "mez|mesz|zeit|uhr|stempel|datum|tag|intervall|gultig|gueltig|cas|platnost"
)
_SIDE = re.compile(rf"(?:{_TIME_WORDS})*?({'|'.join(sorted(_END_WORDS | _START_WORDS))})(?:{_TIME_WORDS})*")

ROWS_SEARCHED = 1000  # For a header that lies below the limit.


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
    if _ZONE_NAME.fullmatch(unit):
        return unit
    if neighbour := _NEIGHBOURING_ZONES.get(unit.upper().partition("/")[0]):
        return neighbour
    match = _ZONE.search(unit.lower().removesuffix(" time")) or _ZONE.search(stem.lower())
    if not match or match[1] == "local":
        return None
    return match[1].upper() if match[1].startswith(("utc", "gmt")) else CENTRAL_EUROPE


def words_in(text: str) -> list[str]:
    """In lower case and without accents."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall("[a-z]+", letters.lower())


def side_of(name: str) -> Literal["start", "end"] | None:
    """Which end of an interval a column's name says that it holds."""
    letters = "".join(words_in(_ZONE_NAME.sub("", name)))
    if match := re.fullmatch("(first|last|expiry|expiration)(day|date)|expires|expiry", letters):
        return "start" if match[1] == "first" else "end"
    if match := _SIDE.fullmatch(letters):
        return "end" if match[1] in _END_WORDS else "start"
    return None


def own_name(source: str) -> str:
    """A file's or sheet's name, without the folders and archives around it."""
    return re.split(r"[/\\]", source)[-1]


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not trimmed(cell))


def find_header(rows: Sequence[Row]) -> Header | None:
    """The best candidate: it names a time or day, is as wide as the row below it, and has the most words."""
    filled = [(position, row) for position, row in enumerate(rows[: MOST_TITLE_ROWS + 2]) if _width(row)]
    best = None
    for index, (position, row) in enumerate(filled):
        if best and best.score >= (True, True, len(row)):
            continue  # It has too few cells to do better.
        below, after = (filled[min(index + further, len(filled) - 1)][1] for further in (1, 2))
        words = list(row[1:]) if _numbers_its_columns(row) else _words(row)
        dated = _is_dated(words)
        if (
            not dated
            and len(words) < sum(not is_blank(cell) for cell in row)
            and not _numbers_its_columns(row)
        ):
            continue
        # A title may give a period in its own row, or be a small table with one row of values.
        is_title = _has_stamp(row) or (
            _has_stamp(below)
            and not _has_stamp(after)
            and _is_dated(_words(after))
            and _words(after) != words
        )
        score = (dated, len(words) > 1 and _width(below) <= len(row) and not is_title, len(words))
        if best is None or score > best.score:
            best = Header(position, names_in(row), score)
    return best


def checked_header(header: Header | None, rows: Sequence[Row], source: str, is_empty: bool) -> Header:
    if is_empty:
        raise InputError(f"{source} is empty.")
    if header is None or not header.score[0] or header.position > MOST_TITLE_ROWS:
        for position, row in enumerate(rows[MOST_TITLE_ROWS + 1 : ROWS_SEARCHED], MOST_TITLE_ROWS + 1):
            if _is_dated(_words(row)):
                raise InputError(
                    f"{source} has {position:,} rows above its header. The limit is {MOST_TITLE_ROWS}."
                )
            if len(row) > 1 and is_stamp(str(row[0])):
                break
    if header is None:
        raise InputError(
            f"{source} has no header in its first {MOST_TITLE_ROWS} rows. Put the columns' names above them."
        )
    if len(header.names) > MOST_COLUMNS:
        raise InputError(f"{source} has {len(header.names):,} columns. The limit is {MOST_COLUMNS:,}.")
    return header


def names_in(row: Row) -> tuple[str, ...]:
    return tuple(map(_name, row))


def is_data(row: Row, names: Sequence[str]) -> bool:
    """False for an empty row, a comment, and the header again where files were joined."""
    if row and not isinstance(row[0], str):
        return True
    first = trimmed(row[0]) if row else ""
    if not first:
        return not all(map(is_blank, row))
    if first.startswith("#"):
        return not is_comment(row, names)
    return first != names[0] or any(
        trimmed(str(cell)) != name for cell, name in zip(row, names, strict=False)
    )


def comment_in(row: Row) -> str:
    """Of a row that is no data: its text if it is a comment."""
    text = " ".join(trimmed(str(cell)) for cell in row if not is_blank(cell))
    return text if text.startswith("#") else ""


def is_comment(row: Row, names: Sequence[str]) -> bool:
    """An id may start with # too, and a spreadsheet's #REF! is an error."""
    first = trimmed(str(row[0])) if row else ""
    if not first.startswith("#"):
        return False
    dated = bare_key(names[0]) in DATE_NAMES + TIME_NAMES
    return bool(_COMMENT.match(first) and (dated or len(row) != len(names))) or _width(row) <= 1


def _words(row: Row) -> list[Any]:
    return [cell for cell in row if _is_word(cell)]


def _has_stamp(row: Row) -> bool:
    return any(isinstance(cell, date) or is_stamp(str(cell)) for cell in row)


def _is_dated(words: Sequence[object]) -> bool:
    names = map(_name, words) if len(words) > 1 else ()
    return any(bare_key(name) in DATE_NAMES + TIME_NAMES or side_of(name) for name in names)


def _numbers_its_columns(row: Row) -> bool:
    """`,0,1`, as pandas writes columns without names."""
    return (
        len(row) > 1
        and all(_name(cell) == str(number) for number, cell in enumerate(row[1:]))
        and (is_blank(row[0]) or bare_key(str(row[0])) in DATE_NAMES + TIME_NAMES)
    )


def _name(cell: object) -> str:
    """NumPy writes its header as a comment."""
    text = "" if is_blank(cell) else trimmed(str(cell)).removeprefix("# ")
    return text.removesuffix(".0") if isinstance(cell, float) else text


def _is_word(cell: object) -> bool:
    if not isinstance(cell, str) or trimmed(cell).lower() in MISSING_WORDS:
        return False
    return not is_number(cell) and not is_stamp(cell)


def _width(row: Row) -> int:
    return max((position + 1 for position, cell in enumerate(row) if not is_blank(cell)), default=0)
