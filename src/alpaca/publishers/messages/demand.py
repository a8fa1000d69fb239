"""A TSO's demand and core share, as `dimensioning`. Half a demand is of no use, so any fault refuses all."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from alpaca.publishers.messages import codes, fields
from alpaca.publishers.messages.fields import FieldError, quoted
from alpaca.publishers.messages.message import Item, Message, Scope, check_size, refusing
from alpaca.publishers.messages.reserve_bid import (
    PRICE,
    QUANTITY,
    SERIES,
    blocks_within,
    check_capacity,
    every_block,
)
from alpaca.reading.context import Context

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

LAYOUT = "reserve need message"

_COLUMNS = {"B75": "mw", "A60": "core_mw"}


def read_demand(name: str, scope: Scope, root: Element, context: Context) -> Message:
    items: dict[tuple[object, ...], Item] = {}
    for number, series in enumerate(root.iterfind(SERIES), start=1):
        with refusing(name, f"{SERIES} {number:,}"):
            for item in _items(series, scope, context):
                if items.setdefault(item[:5], item) != item:
                    raise FieldError(
                        f"an earlier series has another value for {item.product} in block {item.block}."
                    )
            check_size(len(items))
        if series.find(f".//{PRICE}") is not None:
            context.warn(
                f"{name}: the demand has a price, which is left out. The auction covers it at any price."
            )
    return Message(LAYOUT, "dimensioning", scope, [[item] for item in items.values()])


def _items(series: Element, scope: Scope, context: Context) -> Iterator[Item]:
    check_capacity(series, "need")
    if (business := fields.required(series, "businessType")) not in _COLUMNS:
        raise FieldError(f"businessType is {quoted(business)}. Demand has B75, and its core share A60.")
    product, area = fields.product(series), _area(series, context)
    withdrawn = fields.status(series, "status") in codes.WITHDRAWN
    blocks = blocks_within(series, scope, context.timezone)
    if not blocks and not withdrawn:
        raise FieldError("it has no Period.")
    for block in blocks or every_block(scope):
        mw = None if withdrawn else block.value(lambda point: fields.megawatts(point, QUANTITY))
        yield Item(block.day, block.block, product, area, _COLUMNS[business], mw)


def _area(series: Element, context: Context) -> str:
    """Senders put it in either domain, and the market in the other."""
    eics = [fields.text(series, f"{side}_Domain.mRID") for side in ("acquiring", "connecting")]
    for eic in eics:
        if codes.area_of(eic) != codes.bidding_area_of(eic):
            raise FieldError(
                f"this is the demand of the control area {codes.area_of(eic)}. Send that of all Germany."
            )
    areas = sorted({area for area in map(codes.area_of, eics) if area})
    if len(areas) > 1:
        raise FieldError(f"its domains are {' and '.join(areas)}, so it is not clear whose demand this is.")
    if not areas or areas[0] not in context.settings.cooperation.areas:
        raise FieldError(f"neither {' nor '.join(map(quoted, eics))} is an area of the cooperation.")
    return areas[0]
