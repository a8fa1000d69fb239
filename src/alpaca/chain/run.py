"""The whole chain: limits, auction and settlement."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from alpaca.auction.book import Book, build_book
from alpaca.auction.clearing import SOLVERS, clear
from alpaca.chain.given_limits import given_limits, widened
from alpaca.chain.limit_setter import days_read_for_limits
from alpaca.chain.limits import forecast_limits
from alpaca.chain.record import merged, record_of
from alpaca.chain.tools import tools_for
from alpaca.folder.models import stored_model_digests
from alpaca.forecast.tiger.model import TigerModel
from alpaca.limits.exchange_limits import NO_SOURCE, Limits, security_limit_mw
from alpaca.market.arguments import check_choice, check_inputs, check_type, checked_seed
from alpaca.market.calendar import Days
from alpaca.market.digest import input_digest, table_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.market.settings import Settings
from alpaca.outputs.run_files import write_run
from alpaca.outputs.staging import staged_files
from alpaca.tables.in_memory import check_table, from_tables

# JSON readers that hold numbers as doubles still read such a seed exactly.
_DRAWN_SEED_BITS = 53
_PUBLICATION = ("mels.csv", "mels.xlsx", "result_overview.csv", "result_overview.xlsx")


@dataclass(frozen=True)
class RunResult:
    """The tables that `alpaca run` writes, and its `run.json` as `record`."""

    limits: pa.Table
    awards: pa.Table
    areas: pa.Table
    exchanges: pa.Table
    settlement: pa.Table
    rejected: pa.Table
    record: dict[str, Any]

    @property
    def seed(self) -> int:
        return int(self.record["seed"])


def run_chain(
    inputs: Inputs,
    day: date | str,
    to: date | str | None = None,
    *,
    limits: object = None,
    seed: int | None = None,
    solver: str = "highs",
    model: TigerModel | None = None,
) -> RunResult:
    """Forecasts the limits of the days, clears their auctions and settles them.

    Args:
        limits: A table of `day, block, direction, product, mel_mw` in place of the forecast. Unlisted is 0.
        seed: Of the draw between equal bids. Without one, the operating system gives it.
        solver: "highs" or "kernel". Both give the same awards.
        model: In place of the TIGER models stored in the folder.
    """
    check_inputs(inputs)
    check_choice("solver", solver, SOLVERS)
    days, settings = Days.between(day, to), inputs.settings
    seed = secrets.randbits(_DRAWN_SEED_BITS) if seed is None else checked_seed(seed)
    bids, dimensioning = (_required_rows(inputs, table, days) for table in ("bids", "dimensioning"))
    read, digests = {"bids": days, "dimensioning": days}, {}
    if limits is None:
        tools = tools_for(inputs, model)
        applied = forecast_limits(inputs, days, tools)
        read = merged(read, days_read_for_limits(inputs, days, tools))
        stored = {} if model else stored_model_digests(inputs, days)
        digests = {f"model {trained_for}": digest for trained_for, digest in stored.items()}
    else:
        rows = check_table(limits, GIVEN_LIMITS, "limits", settings)
        settings = widened(settings, dimensioning, rows)
        applied = given_limits(rows, days, settings)
        digests = {"limits": table_digest(rows)}
        _warn_of_given_limits(applied, inputs, settings)
    digests.update({table: input_digest(inputs, table, span) for table, span in read.items()})

    book = build_book(bids, dimensioning, days, settings)
    clearing = clear(book, applied.mel_mw, seed, solver)
    counts = {
        "fallbacks": int(applied.fell_back.sum()),
        "rejected_bids": book.rejected_count,
        "shortfalls": int(np.count_nonzero(clearing.shortfall_mw)),
    }
    _warn_of_auctions(book, counts["shortfalls"])
    return RunResult(
        limits=applied.table(settings),
        awards=clearing.awards(),
        areas=clearing.areas(),
        exchanges=clearing.exchanges(),
        settlement=clearing.settlement(),
        rejected=book.rejected,
        record=record_of(days, settings, seed=seed, solver=solver, inputs=digests, **counts),
    )


def clear_auctions(
    bids: object,
    dimensioning: object,
    limits: object,
    settings: Settings | Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    solver: str = "highs",
) -> RunResult:
    """Clears and settles every auction of `dimensioning` under the given `limits`."""
    if limits is None:
        raise TypeError("limits is None. Give a table of day, block, direction, product and mel_mw.")
    inputs = from_tables(settings, bids=bids, dimensioning=dimensioning)
    days = inputs.extent("dimensioning")
    if days is None:
        raise InputError("dimensioning has no rows, so there is no auction.")
    return run_chain(inputs, days.first, days.last, limits=limits, seed=seed, solver=solver)


def save_run(result: RunResult, folder: str | PathLike[str], *, publish: bool = False) -> None:
    """Writes each table as `NAME.csv`, and `run.json`. With `publish`, the day's publication as well."""
    check_type("result", result, RunResult)
    names = ("limits", "awards", "areas", "exchanges", "settlement", "rejected")
    with staged_files(Path(folder), outdated=_PUBLICATION) as stage:
        write_run(stage, {name: getattr(result, name) for name in names}, result.record)
        if publish:
            from alpaca.outputs.publication import write_publication

            write_publication(stage, result.limits, result.awards, result.areas)


def _required_rows(inputs: Inputs, table: str, days: Days) -> pa.Table:
    rows = inputs.rows(table, days)
    if len(rows) == 0:
        extent = inputs.extent(table)
        held = f"It covers {extent}." if extent else "It is missing or empty."
        raise InputError(f"The table {table} has no rows for {days}, so there is no auction. {held}")
    return rows


def _warn_of_given_limits(given: Limits, inputs: Inputs, settings: Settings) -> None:
    if (given.source == NO_SOURCE).all():
        warn(f"The given limits have no row for {given.days}, so every limit is 0 MW.")
    security_mw = security_limit_mw(inputs, given.days, settings)
    if above := int((given.mel_mw > security_mw).sum()):
        warn(f"Given limits above the security limit: {above:,}. They are applied as given.")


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
