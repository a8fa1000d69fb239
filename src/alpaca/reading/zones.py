"""The time zone that a file states apart from its stamps: in a column, in a title or in its name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from alpaca.market.errors import InputError
from alpaca.reading.cells import CellError, Labels
from alpaca.reading.context import CENTRAL_EUROPE, zone_of
from alpaca.reading.header import bare_key, own_name, zone_in
from alpaca.reading.spellings import Kind, parse_zone
from alpaca.reading.stamps import Stamps

if TYPE_CHECKING:
    from alpaca.reading.sheet import Sheet

BY_DEFAULT = "the cooperation's time; --timezone changes that"

_BY_TITLE = "as a title says"
_BY_NAME = "as the file's name says"
_COLUMN_NAMES = ("timezone", "tz", "zeitzone", "utcoffset", "offset", "casovepasmo", "casovazona", "zone")
_ALSO_OTHER_THINGS = ("zone", "offset")
_FREE_NAMES = ("bidid", "bid", "id", "bsp", "tool", "tag", "description")  # Their cells may spell anything.
_SURELY_A_ZONE = re.compile(r"(?:UTC|GMT)(?:[+-][\d:]+)?|CES?T|MES?Z|Europe/[A-Za-z_]+")
_NAMED = re.compile(r"[A-Z][a-z]+/[A-Za-z_]+")
_ZONE = r"(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|cet/cest|mez/mesz|cet|mez|(?:europe|etc)/\w+"
_SAYS_ZONE = re.compile(
    r"(?:time ?zone|zeitzone|\btz|\bin|\b(?:times|stamps|timestamps|zeiten|zeitangaben)(?: are| sind)?|^)"
    rf"\W*\b({_ZONE})\b",
    re.IGNORECASE,
)
# Not "standard time", which is Windows' name for the time on the clock.
_WINTER_TIME = (
    r"winter ?(time|zeit)|normalzeit|\b(no|without|ohne|keine) (dst|daylight|summer|sommer|zeitumstellung)"
)
_NAMES_A_ZONE = re.compile(r"\W*(?:time ?zone|zeitzone)\W+(.+)", re.IGNORECASE)


def zone_column(sheet: Sheet) -> str | None:
    for name in sheet.header:
        if bare_key(name) in _COLUMN_NAMES and not sheet.is_renamed(name):
            with suppress(CellError):
                if bare_key(name) not in _ALSO_OTHER_THINGS or _zone_label(sheet.first_label(name) or "?"):
                    return name
    others = (
        name for name in sheet.header if bare_key(name) not in _FREE_NAMES and not sheet.is_renamed(name)
    )
    return next((name for name in others if _SURELY_A_ZONE.fullmatch(sheet.first_label(name))), None)


def in_stated_zones(sheet: Sheet, read: Stamps, columns: Sequence[str]) -> Stamps:
    """With what a column of zones says of each row."""
    column = sheet.zone_column()
    if column is None or _zone_in_header(sheet, columns) == "UTC":
        return read
    first = sheet.first_label(column)

    def label(text: str) -> object:
        zone = _zone_label(text)
        if isinstance(zone, str) and zone != first:
            raise CellError(f"is not the first row's zone, {first}. Give each row its offset instead.")
        return zone

    return _in_zones(read, sheet.labels(column, label))


def zone_and_reason(sheet: Sheet, columns: Sequence[str]) -> tuple[str, str]:
    if sheet.context.flags.timezone:
        return sheet.context.flags.timezone, "as given"
    if stated := _zone_in_header(sheet, columns):
        return stated, "as the header says"
    if stated := zone_after_range(sheet.first_label(columns[-1]))[1]:
        return stated, "as the stamps say"
    if (column := sheet.zone_column()) and _is_zone_name(sheet.first_label(column)):
        return sheet.first_label(column), f'as the column "{column}" says'
    if stated := _zone_in_titles(sheet.name, sheet.titles):
        return stated, _BY_TITLE
    if sheet.hints.timezone:
        return sheet.hints.timezone, "as the publisher writes them"
    if stated := _zone_in_name(sheet.name):
        return stated, _BY_NAME
    return sheet.context.timezone, BY_DEFAULT


def refuse_other_zones_in_comments(sheet: Sheet, zone: str) -> None:
    def cause_in(comment: str) -> str | None:
        stated = _zone_in_titles(sheet.name, [comment])
        if stated in (None, zone) or sheet.context.flags.timezone:
            return None
        return f"gives the zone {stated}. If it holds for all rows, move it above the header"

    sheet.refuse_comments(cause_in)


def say_zone(sheet: Sheet, zone: str, reason: str) -> None:
    sheet.context.note(f"Stamps without a zone are read as {zone} ({reason}).")
    if reason == BY_DEFAULT and zone != "UTC" and sheet.delimiter is None:
        sheet.context.warn(  # Programs often drop the zone of what is UTC.
            f"{sheet.name}: its stamps have no zone, and are read as {zone}. Give them their zone."
        )
    if reason in (_BY_TITLE, _BY_NAME) and zone != sheet.context.timezone and not sheet.hints.timezone:
        where = "above its header" if reason == _BY_TITLE else "in its name"
        sheet.context.warn(f"{sheet.name} mentions {zone} {where}, so its stamps are read as {zone}.")
    if reason == BY_DEFAULT and zone != "UTC" and any("UTC" in title for title in sheet.titles):
        sheet.context.warn(
            f"{sheet.name} mentions UTC above its header, but its stamps are read as {zone}. "
            "If they are in UTC, import it with --timezone UTC."
        )


def _zone_in_header(sheet: Sheet, columns: Sequence[str]) -> str | None:
    names = (name for column in columns for name in (column, *sheet.levels(column)))
    return next(filter(None, map(zone_in, names)), None)


def _is_zone_name(text: str) -> bool:
    with suppress(InputError):
        return bool(_NAMED.fullmatch(text) and zone_of(text))
    return False


def _zone_label(text: str) -> str | tuple[Kind, int]:
    """A zone's name, or what a stamp with this ending would be."""
    if _is_zone_name(text):
        return text
    try:
        return parse_zone(text.lower().strip("()[] "))
    except CellError:
        raise CellError("is no known time zone. Write UTC, CET, CEST, +01:00 or Europe/Berlin.") from None


def _in_zones(stamps: Stamps, zones: Labels) -> Stamps:
    """Each stamp without a zone of its own takes that of its row."""
    own = [(Kind.LOCAL, 0) if isinstance(zone, str) else zone for zone in (*zones.values, "")]
    kinds, offsets_us = np.array(own, dtype=np.int64)[zones.codes].T
    takes = (stamps.kinds < Kind.WINTER) & (kinds != Kind.LOCAL)
    return Stamps(stamps.us - offsets_us * takes, np.where(takes, kinds, stamps.kinds).astype(np.int8))


def zone_after_range(cell: str) -> tuple[str, str | None]:
    """`01:00 (EET/EEST)` as the stamp and its zone, for the zones that stamps do not know themselves."""
    match = re.search(r" ?\((eet/eest|wet/west)\)$", cell, re.IGNORECASE)
    return (cell[: match.start()], zone_in(f"time ({match[1]})")) if match else (cell, None)


def _zone_in_titles(source: str, titles: Sequence[str]) -> str | None:
    """`All times in UTC` states one. `Exported at 10:00 UTC` does not."""
    for title in titles:
        if match := _SAYS_ZONE.search(title):
            zone = match[1] if _is_zone_name(match[1]) else zone_in(f"time ({match[1]})")
            return "UTC+1" if zone == CENTRAL_EUROPE and _says_winter_time_only(title) else zone
        if (match := _NAMES_A_ZONE.fullmatch(title)) and not match[1].lower().startswith(("local", "lokal")):
            with suppress(InputError):
                zone_of(match[1])
                return match[1]
            raise InputError(
                f'{source} states the time zone "{match[1]}", which is not known. Import it with --timezone, '
                f"such as --timezone {CENTRAL_EUROPE}."
            )
    return None


def _says_winter_time_only(title: str) -> bool:
    rest, count = re.subn(_WINTER_TIME, "", title.lower())
    return count > 0 and not re.search("summer|sommer|cest|mesz", rest)


def _zone_in_name(source: str) -> str | None:
    """`czc_utc.csv` states one. `czc_20250101T1000UTC.csv` does not."""
    match = re.search(r"(?:^|[a-z][\W_]+)(utc(?:\+\d\d?)?)(?![a-z\d])", own_name(source).lower())
    return match[1].upper() if match else None
