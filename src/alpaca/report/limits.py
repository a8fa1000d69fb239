"""Item (c): the limits, what held them down, and how they were used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.backtest.result import Backtest
from alpaca.limits.exchange_limits import ALLOCATION, GIVEN, NO_SOURCE
from alpaca.limits.rules import is_accepted
from alpaca.market.areas import Combination
from alpaca.market.arrow import to_codes, to_numpy
from alpaca.market.settings import TOOLS
from alpaca.report.causes import Cause, by_cause
from alpaca.report.grid import Grid, Mask, Values, count, known, ratio


class LimitMeans(NamedTuple):
    blocks: int
    iel_mw: float
    mel_mw: float
    at_zero_mw: int
    exchanged_mw: float  # Over the blocks with an auction.
    fully_used: float  # Share of the auctions with a MEL above 0 MW.
    czc_sufficed: float  # Share of the measured blocks with a MEL above 0 MW.
    bounds: dict[str, int]  # Blocks, by what kept the MEL from being higher.


@dataclass(frozen=True)
class LimitReview:
    """The figures are of the probabilistic borders, the arrays of all."""

    mel_mw: Values
    without_result: Mask
    total: LimitMeans
    by_combination: dict[Combination, LimitMeans]
    by_period: dict[str, LimitMeans]
    by_source: dict[str, int]
    second_tool: int  # Limits that fell back to it.
    fell_to_zero: int
    fallback_causes: list[Cause]
    forecast_too_high: int  # Only a limit that was given can be.


def review_limits(grid: Grid, backtest: Backtest, outcomes: Mapping[str, Values]) -> LimitReview:
    table = backtest.limits
    limits, cells = grid.columns(table), grid.cells(table)
    names = (*TOOLS, ALLOCATION, GIVEN, NO_SOURCE)
    source = grid.spread(cells, to_codes(table["source"], names))
    sources = {name: source == position for position, name in enumerate(names)}
    fell_back = grid.spread(cells, to_numpy(table["fell_back"].cast(pa.int8()))) == 1
    without_result = fell_back & sources[NO_SOURCE]
    mel_mw, exchanged_mw, short = limits["mel_mw"], outcomes["exchanged_mw"], outcomes["realised_risk1"]
    too_high = _too_high_above(grid, backtest.risks, limits["iel_mw"], outcomes)
    bounds = _bounds(limits, sources, without_result, too_high)
    present = grid.probabilistic & known(mel_mw)

    def means(where: Mask) -> LimitMeans:
        auctioned = where & known(exchanged_mw)
        offered, measured = auctioned & (mel_mw > 0), where & (mel_mw > 0) & known(short)
        return LimitMeans(
            blocks=count(where),
            iel_mw=grid.mean(limits["iel_mw"], where),
            mel_mw=grid.mean(mel_mw, where),
            at_zero_mw=count(where & (mel_mw == 0)),
            exchanged_mw=grid.mean(exchanged_mw, auctioned),
            # Awards are whole MW, so a limit of 12.5 MW is used up at 12.
            fully_used=ratio(count(offered & (exchanged_mw + 1 > mel_mw)), count(offered)),
            czc_sufficed=ratio(count(measured & (short == 0)), count(measured)),
            bounds={name: count(where & bound) for name, bound in bounds.items()},
        )

    fallen = table.filter(table["fell_back"])
    return LimitReview(
        mel_mw=mel_mw,
        without_result=without_result,
        total=means(present),
        by_combination={
            each: means(present & grid.only(each)) for each in grid.settings.cooperation.probabilistic
        },
        by_period={name: means(present & inside) for name, inside in grid.periods().items()},
        by_source={name: count(present & where) for name, where in sources.items()},
        second_tool=count(fell_back & ~without_result),
        fell_to_zero=count(without_result),
        fallback_causes=by_cause(fallen["day"].to_pylist(), fallen["reason"].to_pylist()),
        forecast_too_high=count((mel_mw > 0) & _forecast_too_high(outcomes)),
    )


def _bounds(
    limits: Mapping[str, Values], sources: Mapping[str, Mask], without_result: Mask, too_high: list[Mask]
) -> dict[str, Mask]:
    """Each calculated limit of a probabilistic border is under exactly one heading."""
    capped = limits["security_limit_mw"] < limits["iel_mw"]
    by_tool = np.any([sources[tool] for tool in TOOLS], axis=0) & ~capped
    risk1, risk3 = too_high
    return {
        "Risk 1": by_tool & risk1 & ~risk3,
        "Risk 3": by_tool & risk3 & ~risk1,
        "Both risks": by_tool & risk1 & risk3,
        "Highest scenario": by_tool & ~risk1 & ~risk3,
        "Security limit": capped,
        "Fell back to 0 MW": without_result,
    }


def _too_high_above(
    grid: Grid, risks: pa.Table, iel_mw: Values, outcomes: Mapping[str, Values]
) -> list[Mask]:
    """Whether Risk 1, and Risk 3, were too high at the first scenario above the IEL."""
    cells = grid.cells(risks)
    is_next = to_numpy(risks["scenario_mw"]) == iel_mw[cells] + grid.settings.method.step_mw
    next_cells = tuple(axis[is_next] for axis in cells)
    return [
        _exceeds(grid.spread(next_cells, to_numpy(risks[risk])[is_next]), outcomes[f"acceptable_{risk}"])
        for risk in ("risk1", "risk3")
    ]


def _forecast_too_high(outcomes: Mapping[str, Values]) -> Mask:
    risk1, risk3 = (
        _exceeds(outcomes[f"forecast_{risk}"], outcomes[f"acceptable_{risk}"]) for risk in ("risk1", "risk3")
    )
    return risk1 | risk3


def _exceeds(risk: Values, level: Values) -> Mask:
    return known(risk, level) & ~is_accepted(risk, level)
