"""ENTSO-E's procured balancing capacity (A15): the winning bids, in pages of 100."""

from __future__ import annotations

import hashlib
from collections import Counter
from typing import TYPE_CHECKING

from alpaca.publishers.messages import codes, fields
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.fields import FieldError, quoted
from alpaca.publishers.messages.message import Item, Message, Rejection, check_size, refusing
from alpaca.publishers.messages.periods import NotInBlocksError, blocks_of
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

LAYOUT = "ENTSO-E procured balancing capacity"
ROOT, TYPE = "Balancing_MarketDocument", "A15"
ID_START = "A15_"

_PRICE = "procurement_Price.amount"


def read_awards(document: XmlDocument, context: Context) -> Message:
    name, root = document.name, document.root
    with refusing(name):
        fields.check_afrr(root)
        fields.check_not_withdrawn(root)
        eic = fields.required(root, "area_Domain.mRID")
        if not (area := codes.bidding_area_of(eic)):
            raise FieldError(f"area_Domain.mRID is {quoted(eic)}, which is no known area.")
    message, taken, count = Message(LAYOUT, "bids", None), [], 0
    for number, series in enumerate(root.iterfind("TimeSeries"), start=1):
        with refusing(name, f"TimeSeries {number:,}"):
            own_id = fields.text(series, "mRID") or str(number)
            try:
                taken.append(_items(series, own_id, area, context.timezone))
                count += len(taken[-1])
            except NotInBlocksError as error:
                message.rejections.append(
                    Rejection(own_id, Reason.INTERVAL, str(error), f"TimeSeries {number:,}")
                )
            check_size(count)
    message.series = _with_page_ids(list(filter(None, taken)), eic)
    context.note(
        "Prices are taken as EUR/MW/h. Each id is made of a digest of the page and the series' number."
    )
    context.warn(
        "ENTSO-E's procured capacity holds only the bids that won, in pages of 100. Import every page. "
        "Savings computed from winners alone have no honest baseline."
    )
    return message


def _items(series: Element, own_id: str, area: str, timezone: str) -> list[Item]:
    if fields.text(series, "cancelledTS") == "A01":
        return []
    if (business := fields.required(series, "businessType")) != codes.PROCURED_CAPACITY:
        raise FieldError(
            f"businessType is {quoted(business)}, not procured capacity ({codes.PROCURED_CAPACITY})."
        )
    fields.check_unit(series, "quantity", codes.MEGAWATT)
    fields.check_unit(series, "price", codes.MEGAWATT, needed=False)
    fields.check_euros(series)
    if (contract := fields.text(series, "type_MarketAgreement.type")) not in ("", *codes.DAILY_OR_HOURLY):
        raise NotInBlocksError(f"its contract is not daily (type_MarketAgreement.type {quoted(contract)}).")
    product = fields.product(series)
    offers = ((block, block.value(_offer)) for block in blocks_of(series, timezone))
    return [
        Item(block.day, block.block, product, area, own_id, *offer) for block, offer in offers if offer[0]
    ]


def _offer(point: Element) -> tuple[float, float | None]:
    mw = fields.megawatts(point, "quantity")
    return mw, fields.number(fields.required(point, _PRICE), _PRICE) if mw else None


def _with_page_ids(series: list[list[Item]], eic: str) -> list[list[Item]]:
    """Each page counts its series from 1, and each download has a new mRID. Only its content tells a page."""
    page = hashlib.sha256(
        repr((eic, sorted(list(map(tuple, items)) for items in series))).encode()
    ).hexdigest()[:10]
    uses: Counter[str] = Counter()
    named = []
    for items in series:
        uses[items[0].id] += 1
        copy = "" if uses[items[0].id] == 1 else f"_{uses[items[0].id]}"
        named.append([item._replace(id=f"{ID_START}{page}_{item.id}{copy}") for item in items])
    return named
