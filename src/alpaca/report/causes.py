"""Many messages, gathered into a few causes."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from alpaca.market.calendar import Days

# Messages of one cause differ in their figures, dates and quoted column names.
_PARTICULARS = re.compile(r'\d[\d.,]*|"[^"]*"')


class Cause(NamedTuple):
    cases: int
    spans: list[Days]
    first_message: str


def by_cause(days: Iterable[date], messages: Iterable[str]) -> list[Cause]:
    """The most frequent first."""
    alike: dict[str, list[tuple[date, str]]] = {}
    for day, message in zip(days, messages, strict=True):
        alike.setdefault(_PARTICULARS.sub("", message), []).append((day, message))
    causes = (Cause(len(rows), spans_of(day for day, _ in rows), rows[0][1]) for rows in alike.values())
    return sorted(causes, key=lambda cause: -cause.cases)


def spans_of(days: Iterable[date]) -> list[Days]:
    spans: list[Days] = []
    for day in sorted(set(days)):
        follows = bool(spans) and (day - spans[-1].last).days == 1
        spans.append(Days(spans.pop().first if follows else day, day))
    return spans
