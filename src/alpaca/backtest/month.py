"""Replays the days of some months: limits, auctions, and what came of them."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.auction.book import national_baseline
from alpaca.auction.clearing import clear
from alpaca.auction.money import money_column
from alpaca.auction.results import Clearing
from alpaca.auction.what_if import bound_by_assumed_half, exchanges_with_marginal
from alpaca.backtest.books import book_of
from alpaca.backtest.guard_pass import Prepared
from alpaca.backtest.market_days import Gap, allocation_of, by_day_on_failure, gaps_table
from alpaca.backtest.outcomes import comparison_table, outcomes_table, realised_risks
from alpaca.backtest.plan import Plan
from alpaca.chain.limit_setter import LimitSetter
from alpaca.chain.limits import risks_table
from alpaca.forecast.tally import Tally
from alpaca.limits.rules import Levels
from alpaca.market.arrow import to_numpy
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import Days, day_number
from alpaca.market.inputs import Inputs

Tables = dict[str, pa.Table]

ASSUMED_HALF = "assumed_half"  # The auctions in which the assumed core share held imports back.


class _Auctions(NamedTuple):
    tables: Tables
    exchanged_mw: Megawatts  # Over the probabilistic borders; NaN where there was no auction.
    gaps: list[Gap]


class Replayed(NamedTuple):
    """It is cut into months only where it arrives, since Arrow would pickle each slice whole."""

    tables: Tables
    fallbacks: dict[Days, pa.Table]

    def by_month(self) -> dict[Days, Tables]:
        """The tables of a backtest, and `ASSUMED_HALF`."""
        parts = {name: _by_month(table, [*self.fallbacks]) for name, table in self.tables.items()}
        return {
            month: {name: own[at] for name, own in parts.items()} | {"fallbacks": fallbacks}
            for at, (month, fallbacks) in enumerate(self.fallbacks.items())
        }


def replay_months(inputs: Inputs, plan: Plan, days: Days, prepared: Prepared) -> Replayed:
    [setter], czc = prepared.limit_setters(inputs, plan, days, [inputs.settings.fox]), prepared.history.czc
    parts, gaps = by_day_on_failure(lambda some: _replay(inputs, plan, some, setter, czc), days)
    fallbacks = {month: inputs.rows("fallbacks", month) for month in days.by_month()}
    return Replayed({**joined(parts), "problems": gaps_table(gaps)}, fallbacks)


def _by_month(table: pa.Table, months: list[Days]) -> list[pa.Table]:
    """Each of its chunks is sorted by day."""
    if len(months) == 1 or not len(table):
        return [table] * len(months)
    starts = np.array([day_number(month.first) for month in months], np.int32)
    batches: list[list[pa.RecordBatch]] = [[] for _ in months]
    for batch in table.to_batches():
        ends = pairwise([*to_numpy(batch["day"]).searchsorted(starts).tolist(), len(batch)])
        for own, (first, stop) in zip(batches, ends, strict=True):
            own += [batch.slice(first, stop - first)] if stop > first else []
    return [pa.Table.from_batches(own, table.schema) for own in batches]


def joined(parts: Iterable[Mapping[str, pa.Table]]) -> Tables:
    by_name: dict[str, list[pa.Table]] = {}
    for name, table in (item for part in parts for item in part.items()):
        by_name.setdefault(name, []).append(table)
    return {name: pa.concat_tables(tables) for name, tables in by_name.items()}


def _replay(
    inputs: Inputs, plan: Plan, days: Days, setter: LimitSetter, czc: Tally
) -> tuple[Tables, list[Gap]]:
    settings = inputs.settings
    probabilistic = slice(len(settings.cooperation.probabilistic))
    assessment = setter.assess(days)
    allocation = allocation_of(inputs, days, plan.allocate)
    if plan.limits is None:
        limits = setter.limits(assessment, allocation.mw)
    else:
        from alpaca.chain.given_limits import given_limits

        limits = given_limits(plan.limits, days, settings)

    # A month at a time: its bids lie in one file, and fit the processor's cache better.
    auctions = [
        _auctions(inputs, plan, month, limits.mel_mw[month.within(days)]) for month in days.by_month()
    ]
    exchanged_mw = np.concatenate([month.exchanged_mw for month in auctions])
    realised = realised_risks(
        inputs, days, np.stack([exchanged_mw, limits.mel_mw[..., probabilistic]], axis=-1)
    )
    tables = {
        "risks": risks_table(assessment.choice, settings),
        "limits": limits.table(settings),
        "outcomes": outcomes_table(assessment, limits, exchanged_mw, realised, settings),
        "comparison": _comparison(czc.cut(days), setter, assessment.levels, plan.compared),
        "allocations": allocation.table,
        **joined(month.tables for month in auctions),
    }
    return tables, [*allocation.gaps, *(gap for month in auctions for gap in month.gaps)]


def _auctions(inputs: Inputs, plan: Plan, days: Days, mel_mw: Megawatts) -> _Auctions:
    book, gaps = book_of(inputs, days)
    clearing = clear(book, mel_mw, plan.seed, plan.solver)
    products = [combination.product_index for combination in inputs.settings.cooperation.probabilistic]
    held = book.takes_part[:, :, products].any(axis=-1)
    tables = {
        "areas": _areas_table(clearing),
        "exchanges": exchanges_with_marginal(clearing) if plan.marginal else clearing.exchanges(),
        "rejected": book.rejected,
        ASSUMED_HALF: bound_by_assumed_half(clearing),
    }
    return _Auctions(tables, np.where(held, clearing.exchanged_mw[..., : len(products)], np.nan), gaps)


def _areas_table(clearing: Clearing) -> pa.Table:
    """With the cost of buying nationally, where the area's own bids could cover its demand."""
    takes_part = clearing.book.takes_part
    baseline = national_baseline(clearing.book)
    cost, covered = baseline.cost[takes_part], baseline.covered[takes_part]
    saving = cost - clearing.net_cost[takes_part]
    areas = clearing.areas().append_column("national_cost_eur", money_column(cost, ~covered))
    return areas.append_column("saving_eur", money_column(saving, ~covered))


def _comparison(czc: Tally, setter: LimitSetter, levels: Levels, names: Iterable[str]) -> pa.Table:
    realised = czc.hits / np.where(czc.valid > 0, czc.valid, np.nan)[..., None]
    toolbox = setter.toolbox
    return pa.concat_tables(
        comparison_table(name, toolbox.forecast(name, czc.days), levels, realised, toolbox.inputs.settings)
        for name in names
    )
