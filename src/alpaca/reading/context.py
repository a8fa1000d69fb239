"""What the user said about a file, and what the reader has to say back."""

from __future__ import annotations

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from alpaca.market.errors import InputError, suggestion, warn
from alpaca.market.schemas import TABLE_NAMES
from alpaca.market.settings import Settings
from alpaca.reading.read_ahead import Ahead

DATE_ORDERS = ("dmy", "mdy", "ymd")
EITHER_MARK = "either"  # The decimal hint of a publisher that never marks thousands.
CENTRAL_EUROPE = "Europe/Berlin"

_STEP_UNITS_S = {"s": 1, "min": 60, "m": 60, "h": 3600, "d": 86_400}
_LONGEST_STEP_S = 31 * 86_400


@dataclass(frozen=True)
class Flags:
    """What a file cannot say for itself. Each is the flag of `alpaca import` with the same name."""

    table: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    step: str | None = None
    replace: bool = False
    stamps: Literal["start", "end"] | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    hold: str | None = None

    def __post_init__(self) -> None:
        if self.table is not None:
            check_table_name(self.table)
        if not _maps_names(self.columns):
            raise InputError("columns: give a mapping from the file's column names to the table's.")
        if not _maps_names(self.tags):
            raise InputError("tags: give a mapping from the file's tags to the table's columns.")
        if self.stamps not in (None, "start", "end"):
            raise InputError(f'--stamps: "{self.stamps}" is neither start nor end.')
        if self.timezone is not None:
            zone_of(self.timezone)
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal: "{self.decimal}" is no decimal mark. Pass "." or ",".')
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f'--date-order: "{self.date_order}" is not one of {", ".join(DATE_ORDERS)}.')
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.step is not None:
            _seconds(self.step, "--step")
        if self.hold is not None:
            _seconds(self.hold, "--hold")
            if self.step is not None or self.stamps == "end":
                raise InputError(
                    "--hold is for values that hold from their stamp until the next one. It does not go with "
                    "--step or --stamps end."
                )

    @property
    def step_s(self) -> int | None:
        return None if self.step is None else _seconds(self.step, "--step")

    @property
    def hold_s(self) -> int | None:
        return None if self.hold is None else _seconds(self.hold, "--hold")


@dataclass(frozen=True)
class Hints:
    """A publisher's habits. They decide only what neither a flag nor the file does."""

    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    step_s: int | None = None


@dataclass
class Context:
    """Goes with one reading. Warnings are collected, so that `check` can list them."""

    settings: Settings = field(default_factory=Settings)
    flags: Flags = field(default_factory=Flags)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_bad_cells: bool = False  # Then no one cell is trusted to show how the others are written.
    workbooks: Ahead[Any] | None = None  # Those that are parsed before their turn.

    @property
    def timezone(self) -> str:
        return self.settings.cooperation.timezone

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def emit_warnings(self) -> None:
        while self.warnings:
            warn(self.warnings.pop(0))


def check_table_name(name: str) -> None:
    if name not in TABLE_NAMES:
        raise InputError(f'"{name}" is not a table. {suggestion(str(name), TABLE_NAMES)}')


def zone_of(name: str) -> tzinfo:
    """A zone by its IANA name, or a fixed offset such as `UTC+1` or `+01:00`."""
    text = str(name).strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return timezone(timedelta(0))
    if text.upper() in ("CET", "CET/CEST"):
        return ZoneInfo(CENTRAL_EUROPE)
    if match := re.fullmatch(r"(?:UTC|GMT)?\s*([+-])(0?\d|1[0-4])(?::?(00|15|30|45))?", text.upper()):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'--timezone: "{name}" is not a time zone. Use a name such as Europe/Berlin or UTC, or +01:00.'
        ) from None


def _maps_names(names: object) -> bool:
    return isinstance(names, Mapping) and all(
        isinstance(name, str) for pair in names.items() for name in pair
    )


def _seconds(duration: str, flag: str) -> int:
    match = re.fullmatch(r"([0-9]{1,9})\s*(s|min|m|h|d)", str(duration).strip().lower())
    seconds = int(match[1]) * _STEP_UNITS_S[match[2]] if match else 0
    if not 0 < seconds <= _LONGEST_STEP_S:
        raise InputError(
            f'{flag}: "{duration}" is not a step of 1s to 31d. Write it like 4s, 15min, 1h or 1d.'
        )
    return seconds


def _check_encoding(encoding: str) -> None:
    try:
        codecs.getincrementaldecoder(encoding)
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f'--encoding: "{encoding}" is not known. Try utf-8, utf-16, windows-1250 or windows-1252.'
        ) from None
