"""What SMARD's downloads share, in German and English, old and new."""

import re
from collections.abc import Iterable

from alpaca.market.errors import InputError
from alpaca.publishers.common_series import file_name, first_rows, market_step_s
from alpaca.reading.context import CENTRAL_EUROPE
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet

# Only the start counts: the end stamp is wrong when the clocks go forward.
_GERMAN_TIMES = (("Datum von",), ("Datum", "Anfang"), ("Datum", "Uhrzeit"))
_ENGLISH_TIMES = (("Start date",), ("Date", "Start"), ("Date", "Time of day"))
_RESOLUTION = re.compile(r"(?<=\])[^\]]*$")


def time_columns(sheet: Sheet) -> tuple[str, ...]:
    """Empty if the sheet is not in SMARD's layout."""
    return next((time for time in (*_GERMAN_TIMES, *_ENGLISH_TIMES) if sheet.has(*time)), ())


def column_of(sheet: Sheet, *names: str) -> str | None:
    """The column with one of these names and units, whatever it says of its resolution after that."""
    keys = set(map(key, names))
    found = [column for column in sheet.header if key(_RESOLUTION.sub("", column)) in keys]
    if len(found) > 1:
        raise InputError(f'{sheet.name}: "{found[0]}" and "{found[1]}" hold the same quantity. Remove one.')
    return next(iter(found), None)


def named_as(sheet: Sheet, words: Iterable[str]) -> bool:
    """Some downloads differ in nothing but their name, which is then reason enough to refuse one."""
    return any(key(word) in file_name(sheet.name) for word in words)


def with_habits(sheet: Sheet) -> Sheet:
    """The step must be certain, because MWh are divided by it."""
    time = time_columns(sheet)
    # A spreadsheet that changed the dates may have changed the numbers too.
    dates = "".join(first_rows(sheet, 1).labels(time[0]).values)
    decimal, own_dates = (",", r"\d\.\d") if time in _GERMAN_TIMES else (".", "[A-Za-z]{3}")
    step_s = sheet.context.flags.step_s or market_step_s(sheet.with_hints(timezone=CENTRAL_EUROPE), time)
    if step_s is None and len(sheet):
        raise InputError(
            f"{sheet.name}: its stamps show no step of a quarter-hour or an hour. Download it in one of "
            "these resolutions, or give the step with --step."
        )
    return sheet.with_hints(
        decimal=decimal if re.search(own_dates, dates) else None, timezone=CENTRAL_EUROPE, step_s=step_s
    )
