"""ENTSO-E's XML documents: capacity as `czc`, forecasts as `features`, day-ahead prices as `prices`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from alpaca.market.errors import InputError
from alpaca.market.features import GERMAN_CONTROL_AREAS, Quantity, feature_name
from alpaca.publishers.area_names import BY_EIC
from alpaca.publishers.common_series import not_a_forecast, with_total_wind
from alpaca.publishers.entsoe_periods import Intervals, check_count, intervals_of, text_of
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument
from alpaca.reading.sheet_series import series_of
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part, Series
from alpaca.tables.keys import group_ids

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "ENTSO-E XML"

_DAY_AHEAD = "A01"
_AFTER_INTRADAY = "B33"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_RENEWABLES: dict[str, Quantity] = {"B16": "pv", "B18": "wind_offshore", "B19": "wind_onshore"}
_USED_CAPACITY = {"A29": "capacity already allocated", "B08": "nominated capacity"}
_ACTUALS = ("A73", "A74", "A75")
_PROCESSES = {"A16": "actual values", "A18": "the current forecast", "A40": "the intraday forecast"}


class _Item(NamedTuple):
    """One TimeSeries."""

    place: str
    element: Element
    context: Context

    def text(self, path: str) -> str:
        return text_of(self.element, path)

    def area(self, *domains: str) -> str:
        code = next(filter(None, (self.text(f"{domain}_Domain.mRID") for domain in domains)), "")
        if code in BY_EIC:
            return BY_EIC[code]
        if not re.fullmatch(r"\d\d[0-9A-Z-]{14}", code):
            raise InputError(f'{self.place}: {domains[0]}_Domain is "{code}", which is no EIC code.')
        name = re.sub("-+", "_", code)
        self.context.warn(f"The area {code} is not known, and is called {name}. --column renames a column.")
        return name

    def check_unit(self, tag: str, unit: str) -> None:
        if self.text(tag) not in ("", unit):
            raise InputError(f'{self.place}: {tag} is "{self.text(tag)}". Only {unit} is read.')


def _direction(item: _Item) -> str:
    """Energy flows out of the one domain, into the other."""
    if (used := _USED_CAPACITY.get(item.text("businessType"))) and item.context.flags.table != "czc":
        raise InputError(
            f"{item.place} holds {used}, not what is left of it. Download the offered intraday capacity, "
            "or pass --table czc to import it all the same."
        )
    sender, receiver = item.area("out"), item.area("in")
    if sender == receiver:
        raise InputError(f"{item.place}: in_Domain and out_Domain are both {sender}, which is no border.")
    if {sender, receiver} & set(GERMAN_CONTROL_AREAS):
        item.context.warn(f"{sender}>{receiver} ends in one German control area. It does not count as DE.")
    return f"{sender}>{receiver}"


def _load(item: _Item) -> str:
    return feature_name("load", item.area("outBiddingZone", "inBiddingZone"))


def _renewable(item: _Item) -> str:
    kind = item.text("MktPSRType/psrType")
    if kind not in _RENEWABLES:
        raise InputError(f'{item.place}: psrType "{kind}" is none of {", ".join(_RENEWABLES)}.')
    return feature_name(_RENEWABLES[kind], item.area("inBiddingZone", "outBiddingZone"))


def _scheduled(item: _Item) -> str:
    quantity: Quantity = "generation" if item.text("inBiddingZone_Domain.mRID") else "consumption"
    return feature_name(quantity, item.area("inBiddingZone", "outBiddingZone"))


def _price_area(item: _Item) -> str:
    item.check_unit("currency_Unit.name", "EUR")
    item.check_unit("price_Measure_Unit.name", "MWH")
    return item.area("in", "out")


# By the document's type: its table, and each TimeSeries' column.
_DOCUMENTS: dict[str, tuple[str, Callable[[_Item], str]]] = {
    **dict.fromkeys((_AFTER_INTRADAY, "A26", "A31", "A61"), ("czc", _direction)),
    "A65": ("features", _load),
    "A69": ("features", _renewable),
    "A71": ("features", _scheduled),
    "A44": ("prices", _price_area),
}


def recognises(source: Source) -> bool:
    return isinstance(source, XmlDocument) and source.root.tag.endswith("_MarketDocument")


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, XmlDocument)
    table, column_of = _DOCUMENTS[_checked_type(source, context)]
    items = [
        _Item(f"{source.name}, TimeSeries {number}", element, context)
        for number, element in enumerate(source.root.iterfind("TimeSeries"), start=1)
        if text_of(element, "cancelledTS") != "A01"
    ]
    columns: dict[str, list[tuple[str, Intervals]]] = {}
    count = 0
    for item in _day_ahead_auction(source.name, items) if table == "prices" else items:
        item.check_unit("quantity_Measure_Unit.name", "MAW")
        column, tag = column_of(item), "price.amount" if table == "prices" else "quantity"
        for intervals in intervals_of(item.place, item.element, tag, context):
            columns.setdefault(column, []).append((item.text("update_DateAndOrTime.dateTime"), intervals))
            count += len(intervals.values)
            check_count(source.name, count * len(columns))
    if not columns:
        raise InputError(f"{source.name} has no TimeSeries with a Period, so it holds no data.")
    latest = {column: _latest(versions) for column, versions in columns.items()}
    yield with_total_wind(_series(table, source.name, latest, context), context)


def _checked_type(document: XmlDocument, context: Context) -> str:
    name, root = document.name, document.root
    if root.tag.startswith("Acknowledgement"):
        reason = " ".join(text_of(root, "Reason/text").split()) or "no reason given"
        raise InputError(
            f'{name} is an acknowledgement from ENTSO-E and holds no data: "{reason}" '
            "Ask for another period or area."
        )
    kind, process = text_of(root, "type"), text_of(root, "process.processType")
    if kind in _ACTUALS:
        raise not_a_forecast(name, "actual generation")
    if kind not in _DOCUMENTS:
        raise InputError(
            f'{name} is an ENTSO-E document of type "{kind}". Those read are capacity (B33, A26, A31, A61), '
            "forecasts (A65, A69, A71) and day-ahead prices (A44)."
        )
    table = _DOCUMENTS[kind][0]
    if table == "features" and process in _PROCESSES:
        raise not_a_forecast(name, _PROCESSES[process])
    if table == "features" and process not in ("", _DAY_AHEAD):
        raise InputError(f'{name} has the process type "{process}". Download the day-ahead forecast (A01).')
    if table == "czc" and kind != _AFTER_INTRADAY:
        context.warn(
            f"{name}: type {kind} is capacity before intraday trading, and can overstate what is left after "
            f"it. Type {_AFTER_INTRADAY} is the closest to the method's CZC."
        )
    return kind


def _day_ahead_auction(source: str, items: Sequence[_Item]) -> list[_Item]:
    """AT and DE-LU come with a second, local auction, whose finer step must not displace the coupled one."""
    daily = [item for item in items if item.text("contract_MarketAgreement.type") in ("", _DAY_AHEAD)]
    coupled = [item for item in daily if item.text(_SEQUENCE) in ("", "1")]
    if items and not coupled:
        raise InputError(
            f"{source} holds no prices of the coupled day-ahead auction (contract A01, sequence 1)."
        )
    if len(coupled) < len(items):
        items[0].context.note("Prices of other auctions than the coupled day-ahead one are left out.")
    return coupled


def _latest(versions: Sequence[tuple[str, Intervals]]) -> Intervals:
    """Where intraday capacity is given at several times of update, the last one stands."""
    updates = sorted({update for update, _ in versions})
    rank = np.concatenate([np.full(len(part.values), updates.index(update)) for update, part in versions])
    start_s, length_s, values = (
        np.concatenate(parts) for parts in zip(*(p for _, p in versions), strict=True)
    )
    rank[np.isnan(values)] = -1
    _, interval = np.unique(group_ids([start_s, length_s]), return_inverse=True)
    last = np.full(len(rank), -1)
    np.maximum.at(last, interval, rank)
    kept = rank == last[interval]
    return Intervals(start_s[kept], length_s[kept], values[kept])


def _series(table: str, source: str, columns: dict[str, Intervals], context: Context) -> Series:
    start_s, length_s, values = (np.concatenate(parts) for parts in zip(*columns.values(), strict=True))
    owner = np.repeat(np.arange(len(columns)), [len(column.values) for column in columns.values()])
    own = {name: np.where(owner == index, values, np.nan) for index, name in enumerate(columns)}
    return series_of(table, source, start_s, own, length_s, context)
