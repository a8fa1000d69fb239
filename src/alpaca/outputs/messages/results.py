"""What became of one area's bids for a day, as a `ReserveAllocationResult_MarketDocument` 6.4."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from alpaca.outputs.messages import markup
from alpaca.outputs.messages.envelope import Envelope, domain
from alpaca.outputs.messages.markup import group, leaf
from alpaca.publishers.messages import codes
from alpaca.publishers.messages.codes import Reason

_ROOT = "ReserveAllocationResult_MarketDocument"
_SCHEMA = "451-7:reserveallocationresultdocument:6:4"
_ALLOCATION_RESULT = "A38"
_ROLES = (codes.RESERVE_ALLOCATOR, codes.TSO)
_DAILY = "A01"
_MOST_DIGITS = 17
_EIC = re.compile(r"\d\d[A-Z][0-9A-Z-]{13}")

Row = dict[str, Any]


def results_document(bids: Sequence[Row], envelope: Envelope) -> bytes:
    """`bids` are rows of a run's `awards` and `rejected`."""
    bid_ids = markup.fitted_ids(bid["bid_id"] for bid in bids if bid["bid_id"])
    bsps = markup.fitted_ids((bid["bsp"] for bid in bids if bid["bsp"]), markup.PARTY_LENGTH)
    bodies = [
        "".join(_series(bid, bid_ids.get(bid["bid_id"]), bsps.get(bid["bsp"]), envelope)) for bid in bids
    ]
    own_id = envelope.id_of("".join(bodies))
    series = (group("TimeSeries", leaf("mRID", f"{own_id}-{at}"), body) for at, body in enumerate(bodies, 1))
    header = envelope.header(own_id, _ALLOCATION_RESULT, _ROLES, "reserveBid_Period.timeInterval")
    return markup.document(_ROOT, _SCHEMA, header, *series)


def _series(bid: Row, bid_id: str | None, bsp: str | None, envelope: Envelope) -> Iterator[str]:
    yield leaf("bid_Original_MarketDocument.bid_BidTimeSeries.mRID", bid_id)
    # A provider's name must not pass for an EIC.
    if bsp and (
        scheme := codes.EIC_SCHEME if _EIC.fullmatch(bsp) else codes.NATIONAL_SCHEMES.get(envelope.area)
    ):
        yield leaf("bid_Original_MarketDocument.tendering_MarketParticipant.mRID", bsp, scheme)
    yield leaf("businessType", codes.PROCURED_CAPACITY)
    yield domain("acquiring_Domain", envelope.area)
    yield domain("connecting_Domain", envelope.area)
    yield leaf("marketAgreement.type", _DAILY)
    yield leaf("quantity_Measurement_Unit.name", codes.MEGAWATT)
    yield leaf("currency_Unit.name", "EUR")
    yield leaf("price_Measurement_Unit.name", codes.MEGAWATT)
    yield leaf("flowDirection.direction", codes.DIRECTION_OF_PRODUCT[bid["product"]])
    awarded_mw, price = bid.get("awarded_mw", 0), _amount(bid["price"])
    yield markup.block_period(
        envelope.day,
        bid["block"],
        envelope.settings.cooperation.timezone,
        leaf("quantity", awarded_mw),
        leaf("price.amount", price if awarded_mw else None),  # Pay as bid.
        leaf("secondaryQuantity", _amount(bid["mw"])),
        leaf("bid_Price.amount", price),
    )
    if awarded_mw:
        yield markup.reason(Reason.AWARDED if awarded_mw == bid["mw"] else Reason.PARTLY_AWARDED)
    else:
        yield markup.reason(Reason.NOT_AWARDED, f"Rejected: {bid['reason']}" if "reason" in bid else None)
    if bid_id and bid_id != bid["bid_id"]:
        yield markup.reason(Reason.INFORMATION, f"bid_id: {bid['bid_id']}")


def _amount(value: Any) -> str | None:
    """Only a rejected bid can have more digits than the schema allows."""
    written = markup.decimal(value)
    return written if written and sum(map(str.isdigit, written)) <= _MOST_DIGITS else None
