"""ENTSO-E's XML documents: capacity as `czc`, forecasts as `features`, day-ahead prices as `prices`."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from alpaca.market.errors import InputError
from alpaca.market.features import Quantity, feature_name
from alpaca.publishers import local_auction
from alpaca.publishers.common_series import not_a_forecast, with_total_wind
from alpaca.publishers.entsoe_capacity import capacity_series, direction, refuse_rivals
from alpaca.publishers.entsoe_periods import Intervals, check_count, text_of
from alpaca.publishers.entsoe_series import SEQUENCE, TimeSeries, check_units, latest, taken
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument
from alpaca.reading.sheet_series import series_of
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part, Series

NAME = "ENTSO-E XML"

_DAY_AHEAD = "A01"
_AFTER_INTRADAY = "B33"
_SERIES_ON_A_PAGE = 100
_RENEWABLES: dict[str, Quantity] = {"B16": "pv", "B18": "wind_offshore", "B19": "wind_onshore"}
_ACTUALS = ("A73", "A74", "A75")
_PROCESSES = {"A16": "actual values", "A18": "the current forecast", "A40": "the intraday forecast"}
_VOID = {"A03": "deactivated", "A09": "cancelled", "A13": "withdrawn", "A34": "rejected"}


def _load(item: TimeSeries) -> str:
    return feature_name("load", item.area("outBiddingZone", "inBiddingZone"))


def _renewable(item: TimeSeries) -> str:
    kind = item.text("MktPSRType/psrType")
    if kind not in _RENEWABLES:
        raise InputError(f'{item.place}: psrType "{kind}" is none of {", ".join(_RENEWABLES)}.')
    return feature_name(_RENEWABLES[kind], item.area("inBiddingZone", "outBiddingZone"))


def _scheduled(item: TimeSeries) -> str:
    if kind := item.text("MktPSRType/psrType"):
        raise InputError(f'{item.place} is of one production type, "{kind}", and not the area\'s total.')
    quantity: Quantity = "generation" if item.text("inBiddingZone_Domain.mRID") else "consumption"
    return feature_name(quantity, item.area("inBiddingZone", "outBiddingZone"))


def _price_area(item: TimeSeries) -> str:
    if item.area("in", "out") != item.area("out", "in"):
        raise InputError(f"{item.place}: in_Domain and out_Domain differ, so this is no price of one area.")
    return item.area("in", "out")


# By the document's type: its table, and each TimeSeries' column.
_DOCUMENTS: dict[str, tuple[str, Callable[[TimeSeries], str]]] = {
    **dict.fromkeys((_AFTER_INTRADAY, "A26", "A31", "A61"), ("czc", direction)),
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
    columns: dict[str, list[TimeSeries]] = {}
    count = 0
    for item in _wanted(source, table, context):
        columns.setdefault(column_of(item), []).append(item)
        count += len(item.intervals.values)
        check_count(source.name, count * len(columns))
    if not count:
        raise InputError(f"{source.name} has no TimeSeries with a Period, so it holds no data.")
    intervals = {column: latest(items) for column, items in columns.items()}
    for column, items in columns.items():
        if table == "czc":
            refuse_rivals(source.name, column, items)
        if table == "prices" and column in local_auction.AREAS:
            local = local_auction.is_local(*intervals[column])
            intervals[column] = taken(intervals[column], ~local)
            if local.any():
                remain = any(np.isfinite(own.values).any() for own in intervals.values())
                local_auction.report(source.name, column, remain, context)
    yield with_total_wind(_series(table, source.name, intervals, context), context)


def _wanted(document: XmlDocument, table: str, context: Context) -> list[TimeSeries]:
    name, root = document.name, document.root
    value_tag = "price.amount" if table == "prices" else "quantity"
    check_units(name, root, value_tag)
    items = [
        TimeSeries(f"{name}, TimeSeries {number}", element, value_tag, context)
        for number, element in enumerate(root.iterfind("TimeSeries"), start=1)
    ]
    if len(items) == _SERIES_ON_A_PAGE:
        context.warn(
            f"{name} has exactly {_SERIES_ON_A_PAGE} series, so it may be one page of a longer answer. "
            f"Ask ENTSO-E again with offset={_SERIES_ON_A_PAGE}, and import that too."
        )
    items = [item for item in items if item.text("cancelledTS") != "A01"]
    if table == "czc":
        return capacity_series(name, text_of(root, "process.processType"), items, context)
    return _day_ahead_auction(name, items) if table == "prices" else items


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
    if (status := text_of(root, "docStatus/value")) in _VOID:
        raise InputError(f"{name} has the status {status}: it is {_VOID[status]}. Download the valid one.")
    table = _DOCUMENTS[kind][0]
    if table == "features" and process in _PROCESSES:
        raise not_a_forecast(name, _PROCESSES[process])
    if table != "czc" and process not in ("", _DAY_AHEAD):
        raise InputError(f'{name} has the process type "{process}". Download the day-ahead data (A01).')
    if table == "czc" and kind != _AFTER_INTRADAY:
        context.warn(
            f"{name}: type {kind} is capacity before intraday trading, and can overstate what is left after "
            f"it. Type {_AFTER_INTRADAY} is the closest to the method's CZC."
        )
    return kind


def _day_ahead_auction(source: str, items: Sequence[TimeSeries]) -> list[TimeSeries]:
    """AT and DE-LU come with a second, local auction, whose finer step must not displace the coupled one."""
    daily = [item for item in items if item.contract in ("", _DAY_AHEAD)]
    coupled = [item for item in daily if item.text(SEQUENCE) in ("", "1")]
    if items and not coupled:
        raise InputError(
            f"{source} holds no prices of the coupled day-ahead auction (contract A01, sequence 1)."
        )
    if len(coupled) < len(items):
        items[0].context.note("Prices of other auctions than the coupled day-ahead one are left out.")
    return coupled


def _series(table: str, source: str, columns: dict[str, Intervals], context: Context) -> Series:
    start_s, length_s, values = (np.concatenate(parts) for parts in zip(*columns.values(), strict=True))
    owner = np.repeat(np.arange(len(columns)), [len(column.values) for column in columns.values()])
    own = {name: np.where(owner == index, values, np.nan) for index, name in enumerate(columns)}
    return series_of(table, source, start_s, own, length_s, context)
