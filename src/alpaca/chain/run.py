"""The whole chain: limits, auction and settlement."""

import logging
import secrets
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.auction.book import Book, build_book
from alpaca.auction.clearing import SOLVERS, clear
from alpaca.auction.what_if import bound_by_assumed_half, exchanges_with_marginal, warn_of_assumed_half
from alpaca.chain.deadlines import GivenDeadline
from alpaca.chain.given_iels import iel_step, lowest_iels
from alpaca.chain.given_limits import given_step
from alpaca.chain.limit_files import read_given
from alpaca.chain.limit_request import LimitRequest
from alpaca.chain.limit_step import LimitStep
from alpaca.chain.limits import limit_counts
from alpaca.chain.python_tool import Forecasters
from alpaca.chain.recorded_limits import forecast_step
from alpaca.chain.results import RunResult, days_of
from alpaca.chain.run_record import run_record
from alpaca.chain.saved_runs import saved_record
from alpaca.forecast.tiger.model import TigerModel
from alpaca.market.arguments import check_choice, checked_seed
from alpaca.market.calendar import Days
from alpaca.market.digest import input_digest
from alpaca.market.errors import InputError, collected_warnings, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import GIVEN_IELS, GIVEN_LIMITS
from alpaca.market.settings import Settings
from alpaca.tables.in_memory import from_tables

Solver = Literal["highs", "kernel"]

# JSON readers that hold numbers as doubles still read such a seed exactly.
_DRAWN_SEED_BITS = 53

_log = logging.getLogger(__name__)


class AuctionRequest(NamedTuple):
    limits: object
    iel: object
    seed: int
    solver: str
    marginal: bool


def run_chain(
    inputs: Inputs,
    day: date | str,
    to: date | str | None = None,
    *,
    limits: object = None,
    seed: int | None = None,
    solver: Solver = "highs",
    model: TigerModel | None = None,
    tools: Forecasters | None = None,
    iel: object = None,
    deadline: GivenDeadline = None,
    marginal: bool = False,
    retry_of: str | PathLike[str] | None = None,
) -> RunResult:
    """Forecasts the limits of the days, clears their auctions and settles them.

    `iel` and `limits` each take a table, a file, a folder of files, or a list of those. Where two disagree,
    the lower counts. `model`, `tools` and `deadline` are for the forecast, as in `exchange_limits`.

    Args:
        iel: The morning's limits, in place of the forecast. Each row keeps its IEL, source and reason, and
            the security limits apply. A forecast limit that is not listed falls back to 0 MW.
        limits: `day, block, direction, product, mel_mw`, applied as given. What is not listed is 0 MW.
        seed: Of the draw between equal bids. Without one, the operating system gives it.
        solver: Both give the same awards.
        marginal: Adds `next_mw_saving_eur` to `exchanges`: what one more MW of that limit would have saved.
        retry_of: The folder that the run will be saved to. If that holds a run of the same days and bids,
            its seed is taken again, so that a retry gives the same awards.
    """
    request = LimitRequest.checked(inputs, day, to, model, tools, None, deadline)
    check_choice("solver", solver, SOLVERS)
    if limits is not None and iel is not None:
        raise InputError("Give either the IELs (--iel) or the MELs (--limits), not both.")
    if seed is None and retry_of is not None:
        seed = _earlier_seed(Path(retry_of), inputs, request.days)
    seed = secrets.randbits(_DRAWN_SEED_BITS) if seed is None else checked_seed(seed)
    return run_result(inputs, request, AuctionRequest(limits, iel, seed, solver, bool(marginal)))


def run_result(
    inputs: Inputs, request: LimitRequest, auction: AuctionRequest, keep: bool = True
) -> RunResult:
    days = request.days
    with collected_warnings() as warnings:
        bids, dimensioning = (_required_rows(inputs, table, days) for table in ("bids", "dimensioning"))
        step = _limit_step(inputs, request, auction, dimensioning)
        _log.info(
            "Clearing %d bids with the solver %s and the seed %d", len(bids), auction.solver, auction.seed
        )
        book = build_book(bids, dimensioning, days, step.settings)
        clearing = clear(book, step.limits.mel_mw, auction.seed, auction.solver)
        limits = step.limits.table(step.settings)
        shortfalls = int(np.count_nonzero(clearing.shortfall_mw))
        _warn_of_auctions(book, shortfalls)
        warn_of_assumed_half(bound_by_assumed_half(clearing))
        record = run_record(
            inputs,
            "run_chain",
            step,
            {"bids": days, "dimensioning": days},
            keep,
            seed=auction.seed,
            solver=auction.solver,
            marginal=auction.marginal,
            **limit_counts(limits),
            rejected_bids=book.rejected_count,
            shortfalls=shortfalls,
        )
    return RunResult(
        limits=limits,
        awards=clearing.awards(),
        areas=clearing.areas(),
        exchanges=exchanges_with_marginal(clearing) if auction.marginal else clearing.exchanges(),
        settlement=clearing.settlement(),
        rejected=book.rejected,
        record={**record, "warnings": list(warnings)},
        _basis=step.basis,
    )


def clear_auctions(
    bids: object,
    dimensioning: object,
    limits: object,
    settings: Settings | Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    solver: Solver = "highs",
) -> RunResult:
    """Clears and settles every auction of `dimensioning` under the given `limits`."""
    if limits is None:
        raise TypeError("limits is None. Give a table of day, block, direction, product and mel_mw.")
    inputs = from_tables(settings, bids=bids, dimensioning=dimensioning)
    days = inputs.extent("dimensioning")
    if days is None:
        raise InputError("dimensioning has no rows, so there is no auction.")
    return run_chain(inputs, days.first, days.last, limits=limits, seed=seed, solver=solver)


def _limit_step(
    inputs: Inputs, request: LimitRequest, auction: AuctionRequest, dimensioning: pa.Table
) -> LimitStep:
    days = request.days
    if auction.iel is not None:
        named = read_given(auction.iel, GIVEN_IELS, "iel", inputs.settings)
        _log.info("Taking the IELs from %s", ", ".join(name for name, _ in named) or "no file")
        return iel_step(inputs, days, lowest_iels(named, days), dimensioning)
    if auction.limits is not None:
        return given_step(
            inputs, days, read_given(auction.limits, GIVEN_LIMITS, "limits", inputs.settings), dimensioning
        )
    return forecast_step(inputs, request)


def _earlier_seed(folder: Path, inputs: Inputs, days: Days) -> int | None:
    """Not for other bids: whoever knows the seed could name a bid so that it wins the draw."""
    with suppress(InputError):
        record = saved_record(folder)
        if days_of(record) == days and record["inputs"].get("bids") == input_digest(inputs, "bids", days):
            _log.info("Taking the seed of the earlier run in %s", folder)
            return checked_seed(record.get("seed"))
    return None


def _required_rows(inputs: Inputs, table: str, days: Days) -> pa.Table:
    rows = inputs.rows(table, days)
    if len(rows) == 0:
        extent = inputs.extent(table)
        held = f"It covers {extent}." if extent else "It is missing or empty."
        raise InputError(f"The table {table} has no rows for {days}, so there is no auction. {held}")
    return rows


def _warn_of_auctions(book: Book, shortfalls: int) -> None:
    held = book.takes_part.sum(axis=-1) > 0
    for lacking, what in (
        (~held.any(axis=(1, 2)), "dimensioning"),
        ((held & ~book.has_bids).any(axis=(1, 2)), "bids"),
    ):
        if lacking.any():
            first = list(book.days)[int(lacking.argmax())]
            warn(f"Days with auctions that have no {what}: {lacking.sum():,}, the first on {first}.")
    if book.rejected_count:
        warn(f"Rejected bids: {book.rejected_count:,}. The table `rejected` gives the reasons.")
    if shortfalls:
        warn(f"Demand stays uncovered in {shortfalls:,} rows of the table `areas`.")
