"""The time zone that a file states apart from its stamps: in a column, in a title or in its name."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from alpaca.market.errors import InputError
from alpaca.reading.cells import CellError, Labels
from alpaca.reading.context import CENTRAL_EUROPE, zone_of
from alpaca.reading.header import bare_key, own_name, zone_in
from alpaca.reading.spellings import Kind, parse_zone
from alpaca.reading.stamps import Stamps

_COLUMN_NAMES = ("timezone", "tz", "zeitzone", "utcoffset", "offset", "casovepasmo", "casovazona", "zone")
_ALSO_OTHER_THINGS = ("zone", "offset")
_NAMED = re.compile(r"[A-Z][a-z]+/[A-Za-z_]+")
_ZONE = r"(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|cet/cest|mez/mesz|cet|mez|(?:europe|etc)/\w+"
_SAYS_ZONE = re.compile(
    r"(?:time ?zone|zeitzone|\btz|\bin|\b(?:times|stamps|timestamps|zeiten|zeitangaben)(?: are| sind)?|^)"
    rf"\W*\b({_ZONE})\b",
    re.IGNORECASE,
)
_NAMES_A_ZONE = re.compile(r"\W*(?:time ?zone|zeitzone)\W+(.+)", re.IGNORECASE)


def is_zone_column(name: str, first_cell: str) -> bool:
    if bare_key(name) not in _ALSO_OTHER_THINGS:
        return True
    with suppress(CellError):
        return bool(first_cell and zone_label(first_cell))
    return False


def zone_columns(header: Iterable[str]) -> list[str]:
    """Those named like one. `is_zone_column` decides."""
    return [name for name in header if bare_key(name) in _COLUMN_NAMES]


def is_zone_name(text: str) -> bool:
    with suppress(InputError):
        return bool(_NAMED.fullmatch(text) and zone_of(text))
    return False


def zone_label(text: str) -> str | tuple[Kind, int]:
    """A zone's name, or what a stamp with this ending would be."""
    if is_zone_name(text):
        return text
    try:
        return parse_zone(text.lower().strip("()[] "))
    except CellError:
        raise CellError("is no known time zone. Write UTC, CET, CEST, +01:00 or Europe/Berlin.") from None


def in_zones(stamps: Stamps, zones: Labels) -> Stamps:
    """Each stamp without a zone of its own takes that of its row."""
    own = [(Kind.LOCAL, 0) if isinstance(zone, str) else zone for zone in (*zones.values, "")]
    kinds, offsets_us = np.array(own, dtype=np.int64)[zones.codes].T
    takes = (stamps.kinds < Kind.WINTER) & (kinds != Kind.LOCAL)
    return Stamps(stamps.us - offsets_us * takes, np.where(takes, kinds, stamps.kinds).astype(np.int8))


def zone_after_range(cell: str) -> tuple[str, str | None]:
    """`01:00 (EET/EEST)` as the stamp and its zone, for the zones that stamps do not know themselves."""
    match = re.search(r" ?\((eet/eest|wet/west)\)$", cell, re.IGNORECASE)
    return (cell[: match.start()], zone_in(f"time ({match[1]})")) if match else (cell, None)


def zone_in_titles(source: str, titles: Sequence[str]) -> str | None:
    """`All times in UTC` states one. `Exported at 10:00 UTC` does not."""
    for title in titles:
        if match := _SAYS_ZONE.search(title):
            return match[1] if is_zone_name(match[1]) else zone_in(f"time ({match[1]})")
        if (match := _NAMES_A_ZONE.fullmatch(title)) and not match[1].lower().startswith(("local", "lokal")):
            with suppress(InputError):
                zone_of(match[1])
                return match[1]
            raise InputError(
                f'{source} states the time zone "{match[1]}", which is not known. Import it with --timezone, '
                f"such as --timezone {CENTRAL_EUROPE}."
            )
    return None


def zone_in_name(source: str) -> str | None:
    """`czc_utc.csv` states one. `czc_20250101T1000UTC.csv` does not."""
    match = re.search(r"(?:^|[a-z][\W_]+)(utc(?:\+\d\d?)?)(?![a-z\d])", own_name(source).lower())
    return match[1].upper() if match else None
