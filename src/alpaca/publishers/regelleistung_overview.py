"""regelleistung.net's result overview, as `dimensioning`."""

from collections.abc import Iterator

import numpy as np

from alpaca.market.errors import InputError
from alpaca.publishers.regelleistung import auctions_of, dimensioning, is_list_with, megawatts_by_area
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part, Rows

NAME = "regelleistung.net result overview"

_VOLUME = "ALLOCATED_VOLUME_[MW]"


def recognises(source: Source) -> bool:
    return is_list_with(
        source, _VOLUME, "MARGINAL_CAPACITY_PRICE", "MARGINAL_ENERGY_PRICE", "SETTLEMENTCAPACITY"
    )


def read(source: Source, context: Context) -> Iterator[Part]:
    """The allocated volume is what was bought for a country, wherever the bids were."""
    assert isinstance(source, Sheet)
    auctions = auctions_of(source)
    volume_mw = megawatts_by_area(source, _VOLUME)
    without = np.logical_and.reduce([np.isnan(mw) for mw in volume_mw.values()])
    if without.all():
        raise InputError(
            f"{source.name} is a result overview with prices but no allocated volumes ({_VOLUME}), which "
            "regelleistung.net gives only from September 2025. For dimensioning, import the list of tenders."
        )
    if without.any():
        context.warn(
            f"{source.name}: auctions without an allocated volume are left out: {without.sum():,}. "
            "The list of tenders has their demand."
        )
    yield Rows("dimensioning", source.name, dimensioning(source, auctions, volume_mw, {}))
