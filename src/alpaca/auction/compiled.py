"""The CPOF on the compiled solver."""

from alpaca.auction.book import Book
from alpaca.auction.cases import Cases, TooHardError, Volumes
from alpaca.auction.draw import Draw

# Searches for a path in one auction: about ten seconds. A count, so that every machine refuses the same.
MOST_WORK = 40_000_000


def solve(book: Book, cases: Cases, draw: Draw) -> Volumes:
    from alpaca._kernels import _clearing

    volumes = Volumes.zeros(cases, len(book.areas))
    unsolved = _clearing.solve(
        book.links.exporter,
        book.links.importer,
        book.per_auction(book.demand_mw),
        book.per_auction(book.most_import_mw),
        book.curves,
        draw.salt,
        draw.shortfall_lot,
        draw.link_lot,
        *cases,
        *volumes,
        MOST_WORK,
    )
    if unsolved is not None:
        raise TooHardError.of(book, unsolved)
    return volumes
