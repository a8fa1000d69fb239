"""Which module reads a market document, and why some are not imported."""

from alpaca.publishers.messages import awards, bids, demand, fields, limits, reserve_bid
from alpaca.publishers.messages.header import Header
from alpaca.publishers.messages.message import Message, RefusedError, refusing
from alpaca.publishers.messages.series_groups import grouped_series
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument

_TRANSPARENCY_PLATFORM = "10X1001A1001A450"  # Its acknowledgement stands for an empty download.
_NOT_IMPORTED = {
    "ReserveAllocationResult_MarketDocument": "an auction's result, which alpaca writes and does not import",
    "MeritOrderList_MarketDocument": "a merit order list, which is not imported. Send the capacity bids",
}
_OTHER_BALANCING = {
    "A81": "contracted reserves (A81), which has totals and no bids",
    "A38": "the allocation and use of cross-zonal balancing capacity (A38), which has no bids",
}


def read_message(document: XmlDocument, header: Header, context: Context) -> Message | None:
    """None for a publisher's document of capacity, forecasts or prices."""
    name = document.name
    if header.root == reserve_bid.ROOT:
        root, groups = grouped_series(document, reserve_bid.SERIES, bids.VARYING)
        with refusing(name):
            scope = reserve_bid.scope_of(root, context.timezone)
        if fields.text(root, "type") == reserve_bid.NEED:
            return demand.read_demand(name, scope, document.root, context)
        return bids.read_bids(name, scope, groups, context)
    if (header.root, header.type) == (awards.ROOT, awards.TYPE):
        return awards.read_awards(document, context)
    if header.root == awards.ROOT and header.type in _OTHER_BALANCING:
        raise RefusedError(
            name, f"this is {_OTHER_BALANCING[header.type]}. Download the procured balancing capacity (A15)."
        )
    if header.root.startswith("Acknowledgement") and header.sender.code not in ("", _TRANSPARENCY_PLATFORM):
        raise RefusedError(name, "this is an acknowledgement, which holds no data and gets no answer.")
    if header.root in _NOT_IMPORTED:
        raise RefusedError(name, f"this is {_NOT_IMPORTED[header.root]}.")
    if limits.holds_limits(document.root):
        raise RefusedError(
            name,
            "its series have a flow direction, so they are limits and no CZC. Pass it to `run --iel`.",
        )
    return None
