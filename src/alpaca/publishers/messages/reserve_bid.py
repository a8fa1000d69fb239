"""`ReserveBid_MarketDocument`, which carries bids or demand: what the two share."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from alpaca.publishers.messages import codes, fields
from alpaca.publishers.messages.fields import FieldError, quoted
from alpaca.publishers.messages.message import Scope
from alpaca.publishers.messages.periods import Block, NotInBlocksError, blocks_of, whole_blocks

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

ROOT = "ReserveBid_MarketDocument"
SERIES = "Bid_TimeSeries"
QUANTITY, PRICE = "quantity.quantity", "price.amount"
COMPLETE_SET, NEED = "B40", "B21"

_TYPES = ("A24", "A37", COMPLETE_SET, NEED)
_PERIOD = "reserveBid_Period.timeInterval"


def scope_of(root: Element, timezone: str) -> Scope:
    fields.check_afrr(root)
    fields.check_not_withdrawn(root)
    if (kind := fields.required(root, "type")) not in _TYPES:
        raise FieldError(f"type is {quoted(kind)}. Bids have A24, A37 or {COMPLETE_SET}, and demand {NEED}.")
    # A misnamed series would make this an empty document, which can withdraw every bid.
    for stray in (one for one in root if one.tag != SERIES and one.find(".//Point") is not None):
        raise FieldError(f"it has points in {stray.tag}. Only {SERIES} is read.")
    revision = fields.required(root, "revisionNumber")
    if not re.fullmatch("[0-9]{1,9}", revision) or not int(revision):
        raise FieldError(f"revisionNumber is {quoted(revision)}, which is no whole number from 1 up.")
    return Scope(
        sender=fields.required(root, "sender_MarketParticipant.mRID"),
        id=fields.required(root, "mRID"),
        revision=int(revision),
        created_us=fields.instant_us(fields.required(root, "createdDateTime"), "createdDateTime"),
        blocks=whole_blocks(*fields.interval_s(root, _PERIOD), timezone),
        subject=fields.text(root, "subject_MarketParticipant.mRID"),
        domain=fields.text(root, "domain.mRID"),
        is_complete_set=kind == COMPLETE_SET,
    )


def check_capacity(series: Element, what: str) -> None:
    """Energy has the same document type and process."""
    if series.find(".//energy_Price.amount") is not None and series.find(f".//{PRICE}") is None:
        raise FieldError(
            f"this is an energy {what}: it has energy_Price.amount and no {PRICE}. Only capacity is read."
        )
    fields.check_unit(series, "quantity", codes.MEGAWATT)
    fields.check_unit(series, "price", codes.MEGAWATT, needed=False)
    fields.check_euros(series)


def blocks_within(series: Element, scope: Scope, timezone: str) -> list[Block]:
    blocks = blocks_of(series, timezone)
    for block in blocks:
        if block.block not in scope.blocks.get(block.day, ()):
            raise NotInBlocksError(f"{block} lies outside the document's {_PERIOD}.")
    return blocks


def every_block(scope: Scope) -> list[Block]:
    """What a withdrawal without a period applies to."""
    return [Block(day, block, []) for day, blocks in scope.blocks.items() for block in blocks]
