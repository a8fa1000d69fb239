"""One TimeSeries of an ENTSO-E document, and how several of them make one column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError
from alpaca.publishers.area_names import BY_EIC
from alpaca.publishers.entsoe_periods import Intervals, check_count, intervals_of, text_of
from alpaca.reading.context import Context
from alpaca.reading.steps import Seconds

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"

# The schemas spell these in several ways.
_POWER_UNIT = re.compile(r"(quantity_?)?measure(ment)?_?unit\.name", re.IGNORECASE)
_PRICE_UNIT = re.compile(r"price_?measure(ment)?_?unit\.name", re.IGNORECASE)
_CURRENCY = re.compile(r"currency_?unit\.name", re.IGNORECASE)
_UNITS = {"quantity": {_POWER_UNIT: "MAW"}, "price.amount": {_PRICE_UNIT: "MWH", _CURRENCY: "EUR"}}


@dataclass(frozen=True)
class TimeSeries:
    place: str
    element: Element
    value_tag: str
    context: Context

    def text(self, path: str) -> str:
        return text_of(self.element, path)

    @property
    def contract(self) -> str:
        return self.text("contract_MarketAgreement.type") or self.text("type_MarketAgreement.type")

    def area(self, *domains: str) -> str:
        code = next(filter(None, (self.text(f"{domain}_Domain.mRID") for domain in domains)), "")
        if code in BY_EIC:
            return BY_EIC[code]
        if not re.fullmatch(r"\d\d[0-9A-Z-]{14}", code):
            raise InputError(f'{self.place}: {domains[0]}_Domain is "{code}", which is no EIC code.')
        name = re.sub("-+", "_", code)
        self.context.warn(f"The area {code} is not known, and is called {name}. --column renames a column.")
        return name

    @cached_property
    def intervals(self) -> Intervals:
        check_units(self.place, self.element, self.value_tag)
        periods, count = [], 0
        for period in intervals_of(self.place, self.element, self.value_tag, self.context):
            periods.append(period)
            count += len(period.values)
            check_count(self.place, count)
        return joined(periods)


def check_units(place: str, element: Element, value_tag: str) -> None:
    for child in element:
        stated = (child.text or "").strip()
        for tag, unit in _UNITS[value_tag].items():
            if tag.fullmatch(child.tag) and stated not in ("", unit):
                raise InputError(f'{place}: {child.tag} is "{stated}". Only {unit} is read.')


def joined(parts: Sequence[Intervals]) -> Intervals:
    none = Intervals(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    return Intervals(*map(np.concatenate, zip(none, *parts, strict=True)))


def taken(intervals: Intervals, which: NDArray[np.bool_]) -> Intervals:
    return Intervals._make(column[which] for column in intervals)


def have_value(intervals: Intervals, moments_s: Seconds) -> NDArray[np.bool_]:
    """Whether an interval with a value holds at each of these moments."""
    start_s, length_s, _ = taken(intervals, ~np.isnan(intervals.values))
    begun, ended = (np.searchsorted(np.sort(s), moments_s, "right") for s in (start_s, start_s + length_s))
    return np.asarray(begun > ended)


def latest(series: Sequence[TimeSeries]) -> Intervals:
    """Where intraday capacity is given at several times of update, the last one stands."""
    updates: dict[str, list[Intervals]] = {}
    for one in series:
        updates.setdefault(one.text("update_DateAndOrTime.dateTime").rstrip("Z"), []).append(one.intervals)
    standing = joined([])
    for _, parts in sorted(updates.items(), key=lambda update: update[0], reverse=True):
        own = joined(parts)
        outdated = np.zeros(len(own.values), dtype=np.bool_)
        for length_s in np.unique(own.length_s):  # A finer interval wins later on in any case.
            as_long = taken(standing, standing.length_s >= length_s)
            outdated |= (own.length_s == length_s) & have_value(as_long, own.start_s)
        standing = joined([standing, taken(own, ~outdated)])
    return standing
