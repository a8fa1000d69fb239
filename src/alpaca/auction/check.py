"""The CPOF's constraints, checked on every result. Nothing here is used by a solver."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.clearing import Integers
from alpaca.auction.book import Book, name_auction
from alpaca.auction.cases import Cases, Volumes
from alpaca.market.errors import ClearingError


def check_volumes(book: Book, cases: Cases, volumes: Volumes) -> None:
    for rule, broken in _breaches(book, cases, volumes):
        if np.count_nonzero(broken):
            raise _failure(book, cases.auction[broken.any(axis=0).argmax()], rule)


def check_awards(book: Book, given_mw: Integers, awarded_mw: Integers) -> None:
    """`given_mw` is per bid of the book's curves; `awarded_mw` is the checked volume of each curve."""
    curves = book.curves
    beyond_offer = np.flatnonzero((given_mw < 0) | (given_mw > curves.mw))
    overdrawn = np.zeros(len(awarded_mw), np.bool_)
    overdrawn[curves.starts.searchsorted(beyond_offer, side="right") - 1] = True
    filled = curves.starts[1:] > curves.starts[:-1]
    total_mw, total_cost = totals = np.zeros((2, len(awarded_mw)), np.int64)
    for total, per_bid in zip(totals, (given_mw, given_mw * curves.price), strict=True):
        total[filled] = np.add.reduceat(per_bid, curves.starts[:-1][filled])
    least_cost = curves.hourly_cost(np.arange(len(awarded_mw)), awarded_mw)
    for rule, broken in (
        ("a bid is awarded at most what it offers", overdrawn),
        ("the bids' awards add up to their area's", total_mw != awarded_mw),
        ("an area's cheapest bids are awarded first", total_cost != least_cost),
    ):
        if np.count_nonzero(broken):
            raise _failure(book, int(broken.argmax()) // len(book.areas), rule)


def _breaches(book: Book, cases: Cases, volumes: Volumes) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Each rule, and where it is broken as (areas or links, cases)."""
    flow, awarded, shortfall = (np.ascontiguousarray(values.T) for values in volumes)
    demand, most_import, offered = (
        book.per_auction(values).T.take(cases.auction, axis=1)
        for values in (book.demand_mw, book.most_import_mw, book.offered_mw)
    )
    exported, imported = np.zeros((2, *demand.shape), np.int64)
    for link_flow, exporter, importer in zip(flow, book.links.exporter, book.links.importer, strict=True):
        exported[exporter] += link_flow
        imported[importer] += link_flow
    yield "awards lie between 0 and the MW offered", (awarded < 0) | (awarded > offered)
    yield "exactly the demand is bought (constraint 1)", awarded + imported - exported + shortfall != demand
    yield "a shortfall needs all own bids awarded", (shortfall < 0) | ((shortfall > 0) & (awarded < offered))
    yield "imports leave the core share (constraint 2)", imported > most_import
    yield "exchanges keep to their limits (constraint 3)", (flow < 0) | (flow > cases.limit_mw.T)
    yield "no area both imports and exports (constraint 4)", (imported > 0) & (exported > 0)
    yield "an area exports only once its demand is covered", (exported > 0) & (shortfall > 0)


def _failure(book: Book, auction: int, rule: str) -> ClearingError:
    return ClearingError(
        f"{name_auction(auction, book.days)}: the result breaks the rule that {rule}, and is withheld. "
        "This is a fault in alpaca, not in the input."
    )
