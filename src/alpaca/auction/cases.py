"""What a solver is given and what it returns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.clearing import Integers
from alpaca.auction.book import Book, name_auction
from alpaca.market.errors import InputError


class TooHardError(InputError):
    """A solver gave up on an auction, rather than run for hours or return less than the optimum."""

    @classmethod
    def of(cls, book: Book, auction: int, advice: str = "") -> "TooHardError":
        return cls(
            f"{name_auction(auction, book.days)}: too many of the {len(book.areas)} areas could as well "
            "export as import, and the search for the best choice reached its limit of work. Nothing is "
            f"awarded. {advice}Set some limits to 0 MW, so that fewer areas have both choices."
        )


class Cases(NamedTuple):
    """Auctions, each under one set of limits. An auction may come several times."""

    auction: Integers  # (cases,)
    limit_mw: NDArray[np.int32]  # (cases, links)


class Volumes(NamedTuple):
    flow_mw: Integers  # (cases, links)
    awarded_mw: Integers  # (cases, areas)
    shortfall_mw: Integers  # (cases, areas)

    @classmethod
    def zeros(cls, cases: Cases, areas: int) -> "Volumes":
        count, links = cases.limit_mw.shape
        return cls(*(np.zeros((count, width), np.int64) for width in (links, areas, areas)))
