"""The CPOF: least uncovered demand, then least cost, then least MW across borders, then the draw."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alpaca._kernels import clearing as kernels
from alpaca._kernels.clearing import Integers
from alpaca.auction import compiled
from alpaca.auction.book import NOT_COMPILED, Book, name_auction
from alpaca.auction.cases import Cases, Volumes
from alpaca.auction.check import check_volumes
from alpaca.auction.draw import Draw
from alpaca.auction.money import MOST_MW
from alpaca.auction.results import Clearing
from alpaca.auction.settlement import settle
from alpaca.market.arguments import check_choice
from alpaca.market.calendar import BLOCKS
from alpaca.market.errors import InputError, warn

SOLVERS = ("highs", "kernel")


class Evaluation(NamedTuple):
    exchanged_mw: NDArray[np.int32] | None  # (points, days, blocks, combinations); None for chosen limits.
    shortfall_mw: Integers  # (points, days, blocks, products), over all areas
    cost: Integers  # Likewise, in money units.
    net_cost: Integers | None  # Likewise: what the area asked for bears after settlement.


def clear(book: Book, mel_mw: ArrayLike, seed: int, solver: str = "highs") -> Clearing:
    """Clears and settles every auction of the book under `mel_mw` (days, blocks, combinations)."""
    given_mw = np.array(mel_mw, np.float64)
    cases = Cases(np.arange(book.auctions), _whole_limits(book, given_mw[None])[0])
    draw = Draw.of(book, seed)
    volumes = solve(book, cases, draw, solver)
    payments = book.cost(cases.auction, volumes.awarded_mw)
    amount, net_cost = _settled(book, cases, volumes, payments, draw)
    shape = book.demand_mw.shape
    return Clearing(
        book=book,
        draw=draw,
        solver=solver,
        limit_mw=cases.limit_mw,
        mel_mw=given_mw,
        exchanged_mw=book.links.by_combination(volumes.flow_mw),
        settled=book.links.by_combination(amount),
        awarded_mw=volumes.awarded_mw.reshape(shape),
        shortfall_mw=volumes.shortfall_mw.reshape(shape),
        bsp_payments=payments.reshape(shape),
        net_cost=net_cost.reshape(shape),
    )


def evaluate(
    book: Book,
    mel_mw: ArrayLike,
    seed: int,
    solver: str = "kernel",
    area: int | None = None,
    chosen: NDArray[np.int16] | None = None,
) -> Evaluation:
    """What `clear` gives for each point of `mel_mw` (points, days, blocks, combinations).

    With `chosen` (points, days, blocks, the first combinations), `mel_mw` holds the options that it picks
    from, and the other combinations take the first. Limits that an auction meets again are cleared only once.
    """
    limit_mw = _whole_limits(book, np.asarray(mel_mw))
    if chosen is not None:
        limit_mw = _picked(book, limit_mw, chosen)
    points = len(limit_mw)
    first = kernels.first_alike(limit_mw)
    auction, point = np.divmod(np.flatnonzero(first == np.arange(points)), points)
    case_at = np.empty(first.shape, np.int64)
    case_at[auction, point] = np.arange(len(auction))
    case = np.ascontiguousarray(np.take_along_axis(case_at, first, axis=1).T)
    cases = Cases(
        auction,
        limit_mw.reshape(points * book.auctions, len(book.links)).take(
            point * book.auctions + auction, axis=0
        ),
    )
    draw = Draw.of(book, seed)
    volumes = solve(book, cases, draw, solver)
    payments = book.cost(auction, volumes.awarded_mw)
    net_cost = None if area is None else _settled(book, cases, volumes, payments, draw)[1][:, area]
    shape = (points, *book.hours.shape)
    every_area = np.ones(len(book.areas), np.int64)  # `sum` is slow along so short an axis.
    flow_mw = volumes.flow_mw.astype(np.int32)
    return Evaluation(
        book.links.by_combination(flow_mw.take(case, axis=0)) if chosen is None else None,
        (volumes.shortfall_mw @ every_area).take(case).reshape(shape),
        (payments @ every_area).take(case).reshape(shape),
        None if net_cost is None else net_cost.take(case).reshape(shape),
    )


def _picked(book: Book, option_mw: NDArray[np.int32], chosen: NDArray[np.int16]) -> NDArray[np.int32]:
    """(options, auctions, links) to (points, auctions, links)."""
    option_mw = book.links.by_combination(option_mw)
    cells = np.arange(option_mw[0].size).reshape(option_mw.shape[1:])
    with_choice_first = np.concatenate(np.split(cells, chosen.shape[-1:], axis=-1), axis=None)
    limit_mw = kernels.pick_limits(
        np.ascontiguousarray(chosen).reshape(len(chosen), -1),
        option_mw.reshape(len(option_mw), -1).T.take(with_choice_first, axis=0),
        book.links.by_link(with_choice_first.argsort().reshape(cells.shape)).reshape(-1),
    )
    return limit_mw.reshape(len(chosen), book.auctions, len(book.links))


def _settled(
    book: Book, cases: Cases, volumes: Volumes, payments: Integers, draw: Draw
) -> tuple[Integers, Integers]:
    """Per case: what is paid over each link, and what each area then bears."""
    demand_mw = book.per_auction(book.demand_mw).take(cases.auction, axis=0)
    export_cost = payments - book.cost(cases.auction, np.minimum(volumes.awarded_mw, demand_mw))
    amount = settle(book.links, export_cost, volumes.flow_mw, draw.link_lot.take(cases.auction, axis=0))
    return amount, payments + book.links.into_areas(amount) - book.links.out_of_areas(amount)


def _whole_limits(book: Book, mel_mw: NDArray[Any]) -> NDArray[np.int32]:
    """(points, auctions, links). Rounded down: a limit is never exceeded."""
    expected = (len(book.days), BLOCKS, book.links.combination.size)
    if mel_mw.shape[1:] != expected:
        raise ValueError(f"limits must have the shape {expected}, not {mel_mw.shape[1:]}")
    if mel_mw.size and not mel_mw.min() >= 0:
        _, auction, link = np.argwhere(~(book.links.by_link(mel_mw) >= 0))[0]
        exporter, importer = (book.areas[side[link]] for side in (book.links.exporter, book.links.importer))
        raise InputError(
            f"{name_auction(auction, book.days)}: the limit for reserve from {exporter} to {importer} "
            "is negative or missing. Give 0 MW or more."
        )
    whole_mw = np.empty(mel_mw.shape, np.int32)
    np.minimum(mel_mw, np.int32(MOST_MW), out=whole_mw, casting="unsafe")
    return book.links.by_link(whole_mw)


def solve(book: Book, cases: Cases, draw: Draw, solver: str) -> Volumes:
    """The checked optimum of each case."""
    check_choice("solver", solver, SOLVERS)
    if solver == "kernel" and kernels.COMPILED:
        volumes = compiled.solve(book, cases, draw)
    else:
        from alpaca.auction import highs

        if solver == "kernel":
            warn(NOT_COMPILED)
        volumes = highs.solve(book, cases, draw)
    check_volumes(book, cases, volumes)
    return volumes
