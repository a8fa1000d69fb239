"""Capacity bids. One that the auction could not honour, or would reject, is rejected here with its reason."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from alpaca.auction import bid_rules
from alpaca.auction.bid_rules import REASONS, Fault
from alpaca.market.arrow import from_numpy
from alpaca.market.calendar import Days, day_of
from alpaca.publishers.messages import codes, fields
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.fields import FieldError, quoted
from alpaca.publishers.messages.message import (
    Item,
    ItemRuns,
    Message,
    RejectedError,
    Rejection,
    Scope,
    check_size,
    refusing,
)
from alpaca.publishers.messages.periods import NotInBlocksError, duration_s
from alpaca.publishers.messages.reserve_bid import (
    PRICE,
    QUANTITY,
    SERIES,
    blocks_within,
    check_capacity,
    every_block,
)
from alpaca.publishers.messages.series_groups import Group
from alpaca.reading.context import Context

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

LAYOUT = "reserve bid message"

_PROVIDER, _SUBMITTED = "provider_MarketParticipant.mRID", "marketAgreement.createdDateTime"
_NOT_READ = (
    "auction.mRID",
    "registeredResource.mRID",
    "marketAgreement.mRID",
    "original_MarketDocument.mRID",
)
# The elements whose values are read for each bid, or not at all.
VARYING = frozenset(
    ("mRID", QUANTITY, PRICE, _PROVIDER, _SUBMITTED, *_NOT_READ, "energy_Price.amount", "priority", "text")
)

_OFFER, _AVAILABLE, _YES, _NO = "B74", "A06", "A01", "A02"
_GROUPINGS = {
    "linkedBidsIdentification": "linked",
    "multipartBidIdentification": "multipart",
    "exclusiveBidsIdentification": "exclusive",
    "inclusiveBidsIdentification": "inclusive",
}
_SHORTEST_BLOCK_S, _DAY_S = 3 * 3600, 86_400
_FAULT_CODES = {
    **dict.fromkeys((Fault.LATE, Fault.EARLY), Reason.GATE),
    **dict.fromkeys((Fault.PRICE_TOO_HIGH, Fault.NEGATIVE_PRICE, Fault.NO_PRICE), Reason.PRICE),
    **dict.fromkeys((Fault.FRACTIONAL_MW, Fault.TOO_LARGE, Fault.TOO_SMALL), Reason.QUANTITY),
}

Value = TypeVar("Value")


def read_bids(name: str, scope: Scope, groups: Sequence[Group], context: Context) -> Message:
    bids = _Bids(name, scope, context)
    for group in groups:
        with refusing(name, f"{SERIES} {group.numbers[0]:,}"):
            bids.add(group)
    bids.reject_by_the_auctions_rules()
    bids.reject_repeated_ids()
    if bids.series:
        context.note("Prices are taken as EUR/MW/h. The message's unit does not say for how long.")
    taken = ItemRuns(bids.items, [bids.series[at] for at in sorted(bids.series) if at not in bids.rejections])
    return Message(LAYOUT, "bids", scope, taken, [why for _, why in sorted(bids.rejections.items())])


class _Bids:
    """By the number of their series. Of several reasons to reject one, the first found stands."""

    def __init__(self, name: str, scope: Scope, context: Context) -> None:
        self._name, self._scope, self._context = name, scope, context
        self.items: list[Item] = []
        self.series: dict[int, range] = {}  # Where its items are.
        self.rejections: dict[int, Rejection] = {}

    def add(self, group: Group) -> None:
        sample = group.sample
        _check_offer(sample)
        ids = self._read(group, sample, "mRID", _id)
        try:
            self._add_items(group, ids)
        except (RejectedError, NotInBlocksError) as error:
            why = (
                (error.code, error.text)
                if isinstance(error, RejectedError)
                else (Reason.INTERVAL, str(error))
            )
            self.rejections.update(
                (at, Rejection(own, *why, f"{SERIES} {at:,}"))
                for at, own in zip(group.numbers, ids, strict=True)
            )
            return
        if obstacle := next(_obstacles(sample), None):
            for number in group.numbers:
                if any(self.items[at].mw is not None for at in self.series[number]):  # Cancelling is allowed.
                    self._reject(number, Reason.MARKET_RULES, f"the auction cannot honour {obstacle}.")

    def reject_by_the_auctions_rules(self) -> None:
        if not (items := self.items):
            return
        numbers = np.repeat(list(self.series), list(map(len, self.series.values())))
        day = np.array([item.day for item in items], np.int32)
        mw, price = (
            np.array([item.mw for item in items], float),
            np.array([item.price for item in items], float),
        )
        submitted_us = np.array([item.submitted_us or 0 for item in items], np.int64)
        faults = np.zeros(len(items), np.int8)
        bid_rules.check_offers(faults, mw, price)
        faults[np.isnan(mw)] = Fault.NONE
        days = Days(day_of(day.min()), day_of(day.max()))
        submitted = from_numpy(submitted_us, missing=submitted_us == 0)
        bid_rules.check_gate_times(faults, submitted, day - day.min(), days, self._context.timezone)
        for at in np.flatnonzero(faults).tolist():
            fault = Fault(faults[at])
            self._reject(int(numbers[at]), _FAULT_CODES.get(fault, Reason.OTHER), f"{REASONS[fault]}.")

    def reject_repeated_ids(self) -> None:
        """All of them, as the auction does: otherwise their order would decide."""
        hashes = np.sort(np.fromiter((hash(item[:5]) for item in self.items), np.int64, len(self.items)))
        if (hashes[1:] != hashes[:-1]).all():  # The usual case, told without keeping a key for each.
            return
        uses = Counter(item[:5] for item in self.items)
        for number, run in self.series.items():
            if any(uses[self.items[at][:5]] > 1 for at in run):
                self._reject(number, Reason.REPEATED_ID, f"{REASONS[Fault.REPEATED_ID]}.")

    def _add_items(self, group: Group, ids: list[str]) -> None:
        sample, scope = group.sample, self._scope
        withdrawn = fields.status(sample, "status") in codes.WITHDRAWN
        blocks = blocks_within(sample, scope, self._context.timezone)
        if not blocks and not withdrawn:
            raise FieldError("it has no Period.")
        blocks = blocks or every_block(scope)
        if not blocks:
            raise NotInBlocksError("the document's period holds no whole block.")
        product, area = _product(sample), _area(sample, self._context)
        check_size(len(self.items) + len(ids) * len(blocks))
        bsps = [bsp.strip() or scope.subject or None for bsp in group.column(fields.only(sample, _PROVIDER))]
        submitted_us = self._read(group, sample, _SUBMITTED, _optional_instant_us)
        per_block, uneven = [], {}
        for block in blocks:
            offers = [self._offers(group, point) for point in ([] if withdrawn else block.points)]
            for other in (other for other in offers[1:] if other != offers[0]):
                pairs = zip(group.numbers, *other, *offers[0], strict=True)
                uneven.update({number: block for number, *values in pairs if values[:2] != values[2:]})
            mw, price = offers[0] if offers else (repeat(None), repeat(None))
            place = map(repeat, (block.day, block.block, product, area))
            per_block.append(list(map(Item, *place, ids, mw, price, bsps, submitted_us)))
        first = len(self.items)
        self.items.extend(chain.from_iterable(zip(*per_block, strict=True)))
        edges = range(first, len(self.items) + 1, len(blocks))
        self.series.update(zip(group.numbers, map(range, edges, edges[1:]), strict=True))
        for number, block in uneven.items():
            self._reject(number, Reason.INTERVAL, f"its values change within {block}.")

    def _offers(self, group: Group, point: Element) -> tuple[list[float | None], list[float | None]]:
        return self._read(group, point, QUANTITY, _offered_mw), self._read(group, point, PRICE, fields.number)

    def _read(
        self, group: Group, parent: Element, tag: str, parse: Callable[[str, str], Value]
    ) -> list[Value]:
        texts = group.column(fields.only(parent, tag))
        try:
            return list(map(parse, texts, repeat(tag)))
        except FieldError:
            for number, text in zip(group.numbers, texts, strict=True):
                with refusing(self._name, f"{SERIES} {number:,}"):
                    parse(text, tag)
            raise

    def _reject(self, number: int, code: Reason, text: str) -> None:
        self.rejections.setdefault(
            number, Rejection(self.items[self.series[number].start].id, code, text, f"{SERIES} {number:,}")
        )


def _check_offer(series: Element) -> None:
    business = fields.required(series, "businessType")
    check_capacity(series, "bid" if business == _OFFER else "series")
    if business != _OFFER:
        raise FieldError(
            f"businessType is {quoted(business)}. A bid has {_OFFER}. Demand needs the document type B21."
        )


def _id(written: str, tag: str) -> str:
    if not (stripped := written.strip()):
        raise FieldError(f"{tag} is missing.")
    return stripped


def _offered_mw(written: str, tag: str) -> float | None:
    """Quantity 0 cancels."""
    if (mw := fields.number(written, tag)) is None:
        raise FieldError(f"{tag} is missing.")
    return mw or None


def _optional_instant_us(written: str, tag: str) -> int | None:
    return fields.instant_us(written, tag) if written.strip() else None


def _product(series: Element) -> str:
    fields.required(series, "flowDirection.direction")
    try:
        return fields.product(series)
    except FieldError as error:  # Such as a symmetric bid.
        raise RejectedError(Reason.MARKET_RULES, str(error)) from None


def _area(series: Element, context: Context) -> str:
    eic = fields.required(series, "connecting_Domain.mRID")
    area = codes.bidding_area_of(eic)
    if area is None or area not in context.settings.cooperation.areas:
        named = f" ({area})" if area else ""
        raise RejectedError(Reason.AREA, f"the area {quoted(eic)}{named} is not in the cooperation.")
    return area


def _obstacles(series: Element) -> Iterator[str]:
    """The auction takes any whole MW of a bid, in each block alone, whatever becomes of other bids."""
    if (divisible := fields.text(series, "divisible")) != _YES:
        yield "an indivisible bid" if divisible == _NO else f"a bid that does not state divisible {_YES}"
    for tag, kind in _GROUPINGS.items():
        if fields.text(series, tag):
            yield f"{kind} bids ({tag})"
    if any(len(link) for link in series.iterfind("Linked_BidTimeSeries")):
        yield "linked bids (Linked_BidTimeSeries)"
    if fields.text(series, "blockBid") not in ("", _NO):
        yield "a block bid"
    for tag, what in (
        ("minimum_Quantity.quantity", "a minimum quantity"),
        ("stepIncrementQuantity", "a step"),
    ):
        if any((fields.number(one.text or "", tag) or 0) > 1 for one in series.iter(tag)):
            yield f"{what} above 1 MW"
    if (status := fields.status(series, "status")) not in ("", _AVAILABLE):
        yield f"a bid of status {quoted(status)}"
    if (contract := fields.text(series, "marketAgreement.type")) not in ("", *codes.DAILY_OR_HOURLY):
        yield f"a contract that is not daily (marketAgreement.type {quoted(contract)})"
    harmless = {"resting": (0, 0), "minimum": (0, _SHORTEST_BLOCK_S), "maximum": (_DAY_S, np.inf)}
    for kind, (least_s, most_s) in harmless.items():
        tag = f"{kind}_ConstraintDuration.duration"
        if (written := fields.text(series, tag)) and not least_s <= duration_s(written, tag) <= most_s:
            yield f"a {kind} duration"
    if any(
        series.find(f"{tag}/mRID") is not None
        for tag in ("AvailableBiddingZone_Domain", "AvailableMBA_Domain")
    ):
        yield "a bid that is available to some areas only"
