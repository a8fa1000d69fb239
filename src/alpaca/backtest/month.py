"""Replays the days of one month: limits, auctions, and what came of them."""

from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa

from alpaca.auction.book import national_baseline
from alpaca.auction.clearing import clear
from alpaca.auction.money import money_column
from alpaca.auction.results import Clearing
from alpaca.auction.what_if import bound_by_assumed_half, exchanges_with_marginal
from alpaca.backtest.guard_pass import Prepared
from alpaca.backtest.market_days import Gap, allocation_of, book_of, by_day_on_failure, gaps_table
from alpaca.backtest.outcomes import comparison_table, outcomes_table, realised_risks
from alpaca.backtest.plan import Plan
from alpaca.chain.limit_setter import LimitSetter
from alpaca.chain.limits import risks_table
from alpaca.forecast.tally import Tally
from alpaca.limits.rules import Levels
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs

Tables = dict[str, pa.Table]

ASSUMED_HALF = "assumed_half"  # The auctions in which the assumed core share held imports back.


def replay_month(inputs: Inputs, plan: Plan, month: Days, prepared: Prepared) -> Tables:
    """The tables of a backtest, and `ASSUMED_HALF`."""
    [setter], czc = prepared.limit_setters(inputs, plan, month, [inputs.settings.fox]), prepared.history.czc
    parts, gaps = by_day_on_failure(lambda days: _replay(inputs, plan, days, setter, czc), month)
    return {**joined(parts), "fallbacks": inputs.rows("fallbacks", month), "problems": gaps_table(gaps)}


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

    book, auction_gaps = book_of(inputs, days)
    clearing = clear(book, limits.mel_mw, plan.seed, plan.solver)
    products = [combination.product_index for combination in settings.cooperation.probabilistic]
    held = book.takes_part[:, :, products].any(axis=-1)
    exchanged_mw = np.where(held, clearing.exchanged_mw[..., probabilistic], np.nan)
    realised = realised_risks(
        inputs, days, np.stack([exchanged_mw, limits.mel_mw[..., probabilistic]], axis=-1)
    )
    tables = {
        "risks": risks_table(assessment.choice, settings),
        "limits": limits.table(settings),
        "areas": _areas_table(clearing),
        "exchanges": exchanges_with_marginal(clearing) if plan.marginal else clearing.exchanges(),
        "outcomes": outcomes_table(assessment, limits, exchanged_mw, realised, settings),
        "comparison": _comparison(czc.cut(days), setter, assessment.levels, plan.compared),
        "allocations": allocation.table,
        "rejected": book.rejected,
        ASSUMED_HALF: bound_by_assumed_half(clearing),
    }
    return tables, [*allocation.gaps, *auction_gaps]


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
