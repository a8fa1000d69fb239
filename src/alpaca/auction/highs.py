"""The CPOF on HiGHS.

The linear programme starts from national procurement: exporters buy further steps of their curves,
importers give up their dearest ones or their shortfall, and flows within the limits join the two. Its
matrix is a network's, so the optimum is whole and depends only on the order of the steps' costs.
HiGHS therefore gets ranks for costs: shortfall, price, border crossing and lot in one small integer,
with no gap or tolerance that could pick the wrong bid. Branching on areas removes transit.
Where that takes many solves, the compiled solver, which has a sharper bound, finishes the work.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import highspy
import numpy as np

from alpaca._kernels import clearing as kernels
from alpaca._kernels.clearing import Hashes, Integers
from alpaca.auction import compiled
from alpaca.auction.book import Book
from alpaca.auction.cases import Cases, TooHardError, Volumes
from alpaca.auction.draw import Draw
from alpaca.auction.links import Links
from alpaca.market.errors import ClearingError

_MOST_SOLVES = 150  # Of one auction. Eight areas need at most 127 for the roles and 16 for the route.
_MOST_SOLVES_WITHOUT_KERNEL = 10_000
_SHORTFALL_PRICE = np.iinfo(np.int64).max
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "presolve": "off",
}

# Shortfall, cost and MW across borders, then the draw. Less is better.
Score = tuple[tuple[int, int, int], list[int]]


class _GivenUpError(Exception):
    """The auction takes too many solves, or nobody waits for it any more."""


class _Steps(NamedTuple):
    """The bids and shortfalls that the limits can reach. A bid across the demand is two steps."""

    area: Integers
    sign: Integers  # 1: bought for export. -1: given up for an import.
    mw: Integers
    price: Integers
    lot: Hashes


def solve(book: Book, cases: Cases, draw: Draw) -> Volumes:
    volumes = Volumes.zeros(cases, len(book.areas))
    solved = _solve_on_own_thread(book, cases, draw, volumes.flow_mw)
    if solved < len(cases.auction):
        if not kernels.COMPILED:
            advice = "Reinstall alpaca-afrr with a C compiler: the compiled solver gets much further. "
            raise TooHardError.of(book, cases.auction[solved], advice)
        rest = Cases(cases.auction[solved:], cases.limit_mw[solved:])
        volumes.flow_mw[solved:] = compiled.solve(book, rest, draw).flow_mw
    net_export_mw = book.links.out_of_areas(volumes.flow_mw) - book.links.into_areas(volumes.flow_mw)
    wanted_mw = book.per_auction(book.demand_mw)[cases.auction] + net_export_mw
    volumes.awarded_mw[:] = np.minimum(wanted_mw, book.per_auction(book.offered_mw)[cases.auction])
    volumes.shortfall_mw[:] = wanted_mw - volumes.awarded_mw
    return volumes


def _solve_on_own_thread(book: Book, cases: Cases, draw: Draw, flow_mw: Integers) -> int:
    """Fills in the flows up to the first case that takes too many solves. Returns how many it filled in.

    HiGHS fixes its scheduler per calling thread. On a thread of our own we neither meet the host's
    settings nor impose ours, and a forked child inherits none.
    """
    abandoned = threading.Event()

    def in_turn() -> int:
        highs = _new_highs()
        for case, auction in enumerate(cases.auction.tolist()):
            limit_mw = cases.limit_mw[case].astype(np.int64)
            try:
                flow_mw[case] = _best_flows(highs, book, draw, auction, limit_mw, abandoned)
            except _GivenUpError:
                return case
        return len(cases.auction)

    with ThreadPoolExecutor(1) as own_thread:
        try:
            solving = own_thread.submit(in_turn)
            while not wait([solving], timeout=0.2).done:  # On Windows, Ctrl-C cannot end an endless wait.
                pass
            return solving.result()
        finally:
            abandoned.set()


def _best_flows(
    highs: highspy.Highs, book: Book, draw: Draw, auction: int, limit_mw: Integers, abandoned: threading.Event
) -> Integers:
    steps = _steps_within_reach(book, draw, auction, limit_mw)
    if not (steps.sign > 0).any() or not (steps.sign < 0).any():
        return np.zeros_like(limit_mw)
    programme = _Programme(highs, steps, book.links, abandoned)
    taken_mw, flow_mw = _without_transit(programme, limit_mw)
    used = flow_mw > 0
    exporters, importers = book.links.exporter[used], book.links.importer[used]
    if len(set(exporters.tolist())) < 2 or len(set(importers.tolist())) < 2:
        return flow_mw  # There is no other route.
    between = np.isin(book.links.exporter, exporters) & np.isin(book.links.importer, importers)
    by_lot = np.argsort(draw.link_lot[auction], kind="stable")
    return programme.route(taken_mw, limit_mw * between, by_lot[between[by_lot]])


def _steps_within_reach(book: Book, draw: Draw, auction: int, limit_mw: Integers) -> _Steps:
    area, mw, price, lot = _merit_orders(book, draw, auction)
    demand_mw, offered_mw, most_import_mw = (
        book.per_auction(values)[auction] for values in (book.demand_mw, book.offered_mw, book.most_import_mw)
    )
    # The areas' curves lie end to end, each as long as its offer or its demand.
    length_mw = np.maximum(demand_mw, offered_mw)
    demand_at = length_mw.cumsum() - length_mw + demand_mw
    beyond_demand_mw = mw.cumsum() - demand_at[area]
    outward_mw = book.links.out_of_areas(limit_mw)[area]
    inward_mw = np.minimum(book.links.into_areas(limit_mw), most_import_mw)[area]
    exportable_mw = np.minimum(beyond_demand_mw, outward_mw) - np.maximum(beyond_demand_mw - mw, 0)
    replaceable_mw = np.minimum(beyond_demand_mw, 0) - np.maximum(beyond_demand_mw - mw, -inward_mw)
    reached_mw = np.stack([exportable_mw, replaceable_mw])
    side, step = np.nonzero(reached_mw > 0)
    return _Steps(area[step], 1 - 2 * side, reached_mw[side, step], price[step], lot[step])


def _merit_orders(book: Book, draw: Draw, auction: int) -> tuple[Integers, Integers, Integers, Hashes]:
    """Area, MW, price and lot of the bids, by area, price and lot. An area's shortfall is its last step."""
    curves, areas = book.curves, np.arange(len(book.areas))
    starts = curves.starts[auction * len(areas) : (auction + 1) * len(areas) + 1]
    bids, of_bid = slice(starts[0], starts[-1]), np.repeat(areas, np.diff(starts))
    shortfall_mw = book.per_auction(book.demand_mw)[auction] - book.per_auction(book.offered_mw)[auction]
    area = np.append(of_bid, areas)
    mw = np.append(np.diff(curves.mw_before[starts[0] : starts[-1] + 1]), np.maximum(shortfall_mw, 0))
    price = np.append(curves.price[bids], np.full(len(areas), _SHORTFALL_PRICE))
    lot = np.append(draw.bid_lots(book, auction * len(areas) + of_bid, bids), draw.shortfall_lot[auction])
    order = np.lexsort((lot, price, area))
    return area[order], mw[order], price[order], lot[order]


def _without_transit(programme: "_Programme", limit_mw: Integers) -> tuple[Integers, Integers]:
    """Constraint 4, by branch and bound: an area on both sides loses first one side, then the other."""
    best: tuple[Score, Integers, Integers] | None = None
    waiting = [limit_mw]
    while waiting:
        open_mw = waiting.pop()
        taken_mw, flow_mw = programme.trade(open_mw)
        score = _score(programme.steps, taken_mw)
        if best is not None and score >= best[0]:
            continue
        branches = list(_branches(programme.links, open_mw, flow_mw))
        waiting += branches
        if not branches:
            best = score, taken_mw, flow_mw
    assert best is not None  # The search ends only in trades without transit.
    return best[1:]


def _branches(links: Links, open_mw: Integers, flow_mw: Integers) -> Iterator[Integers]:
    """The two ways to end the largest transit, the more promising last; none if there is no transit."""
    exported_mw, imported_mw = links.out_of_areas(flow_mw), links.into_areas(flow_mw)
    transit_mw = np.minimum(exported_mw, imported_mw)
    if transit_mw[area := transit_mw.argmax()]:
        sides = (links.exporter, links.importer)
        for side in sides if exported_mw[area] > imported_mw[area] else reversed(sides):
            yield open_mw * (side != area)


def _score(steps: _Steps, taken_mw: Integers) -> Score:
    change_mw = steps.sign * taken_mw
    is_bid = steps.price != _SHORTFALL_PRICE
    lots, of_step = np.unique(steps.lot, return_inverse=True)
    per_lot_mw = np.zeros(len(lots), np.int64)
    np.add.at(per_lot_mw, of_step, change_mw)
    totals = change_mw[~is_bid].sum(), change_mw[is_bid] @ steps.price[is_bid], taken_mw[steps.sign > 0].sum()
    return (int(totals[0]), int(totals[1]), int(totals[2])), (-per_lot_mw).tolist()


class _Programme:
    """Columns: the steps, then the links. Rows: each area's exports, then each area's imports."""

    def __init__(self, highs: highspy.Highs, steps: _Steps, links: Links, abandoned: threading.Event) -> None:
        self.steps, self.links, self._highs, self._abandoned = steps, links, highs, abandoned
        self._solves_left = _MOST_SOLVES if kernels.COMPILED else _MOST_SOLVES_WITHOUT_KERNEL
        count = len(steps.mw)
        self._columns = np.arange(count + len(links), dtype=np.int32)
        # At equal prices an export ranks above an own bid: that keeps procurement at home.
        rank = np.argsort(np.lexsort((steps.lot, steps.sign, steps.price))) + 1
        cost = np.append(steps.sign * rank, np.zeros(len(links)))
        link_rows = np.stack([links.exporter, links.areas + links.importer], axis=1)
        rows = np.append(steps.area + links.areas * (steps.sign < 0), link_rows).astype(np.int32)
        starts = np.append(np.arange(count), count + 2 * np.arange(len(links))).astype(np.int32)
        entries = np.append(np.ones(count), np.full(2 * len(links), -1.0))
        balance, zeros, none = np.zeros(2 * links.areas), np.zeros(len(cost)), np.empty(0, np.int32)
        _require(highs.clearModel())
        _require(highs.addRows(len(balance), balance, balance, 0, none, none, np.empty(0)))
        _require(highs.addCols(len(cost), cost, zeros, zeros, len(rows), starts, rows, entries))

    def trade(self, limit_mw: Integers) -> tuple[Integers, Integers]:
        """The MW taken of each step and the flows, transit allowed."""
        solution = self._solve(np.zeros(len(self._columns), np.int64), np.append(self.steps.mw, limit_mw))
        return solution[: len(self.steps.mw)], solution[len(self.steps.mw) :]

    def route(self, taken_mw: Integers, limit_mw: Integers, order: Integers) -> Integers:
        """With the steps fixed, each link in `order` carries as much as it can."""
        lower, upper = np.append(taken_mw, np.zeros_like(limit_mw)), np.append(taken_mw, limit_mw)
        for column in len(taken_mw) + order:
            cost = np.where(self._columns == column, -1.0, 0.0)
            _require(self._highs.changeColsCost(len(cost), self._columns, cost))
            lower[column] = self._solve(lower, upper)[column]
        return lower[len(taken_mw) :]

    def _solve(self, lower: Integers, upper: Integers) -> Integers:
        if not self._solves_left or self._abandoned.is_set():
            raise _GivenUpError
        self._solves_left -= 1
        highs = self._highs
        _require(highs.changeColsBounds(len(lower), self._columns, lower.astype(float), upper.astype(float)))
        _require(highs.run())
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise ClearingError(f"HiGHS found no optimum: {highs.modelStatusToString(status)}.")
        values = np.array(highs.getSolution().col_value)
        whole: Integers = np.rint(values).astype(np.int64)
        if np.abs(values - whole).max() > 1e-6:
            raise ClearingError("HiGHS returned fractional MW.")
        return whole


def _new_highs() -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in _OPTIONS.items():
        _require(highs.setOptionValue(name, value))
    return highs


def _require(status: highspy.HighsStatus) -> None:
    if status != highspy.HighsStatus.kOk:
        raise ClearingError(f"HiGHS refused a call: {status}.")
