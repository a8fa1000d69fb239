"""Item (c): the limits, what held them down, and how they were used."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.forecast.freshness import STALE
from alpaca.forecast.risk_curves import Texts
from alpaca.limits.exchange_limits import ALLOCATION, GIVEN, NO_SOURCE
from alpaca.limits.guard import GUARDED
from alpaca.limits.rules import is_accepted
from alpaca.market.areas import Combination
from alpaca.market.arrow import to_numpy
from alpaca.report.causes import Cause, by_cause
from alpaca.report.grid import Grid, Mask, Values, count, known, ratio

_SHOWN_ONLY_IF_ANY = ("The guard", "Not stated")


@dataclass(frozen=True)
class LimitArrays:
    """The table `limits` on the grid."""

    iel_mw: Values
    security_limit_mw: Values
    mel_mw: Values
    source: Texts
    reason: Texts
    fell_back: Mask

    def says(self, words: str) -> Mask:
        """The reason is all that a saved run, of any version, keeps of how a limit came about."""
        found = [words in reason for reason in self.reason.reshape(-1).tolist()]
        return np.array(found, dtype=np.bool_).reshape(self.reason.shape)

    @cached_property
    def without_result(self) -> Mask:
        return np.asarray(self.fell_back & (self.source == NO_SOURCE))

    @cached_property
    def stale(self) -> Mask:
        return self.says(f"{STALE}: ")

    @cached_property
    def guarded(self) -> Mask:
        return self.says(GUARDED)


class LimitMeans(NamedTuple):
    blocks: int
    iel_mw: float  # Over the blocks that have one.
    mel_mw: float
    at_zero_mw: int
    exchanged_mw: float  # Over the blocks with an auction.
    fully_used: float  # Share of the auctions with a MEL above 0 MW.
    czc_sufficed: float  # Share of the measured blocks with a MEL above 0 MW.
    bounds: dict[str, int]  # Blocks, by what kept the MEL from being higher.


@dataclass(frozen=True)
class LimitReview:
    """Of the probabilistic borders."""

    total: LimitMeans
    by_combination: dict[Combination, LimitMeans]
    by_period: dict[str, LimitMeans]
    by_tool: dict[str, int]
    without_iel: int  # These three are of limits that were given as bare MELs.
    unlisted: int
    forecast_too_high: int
    second_tool: int  # Limits that fell back to it.
    fell_to_zero: int
    fallback_causes: list[Cause]
    guarded: int
    stale: Mask
    stale_causes: list[Cause]


def read_limits(grid: Grid, table: pa.Table) -> LimitArrays:
    cells = grid.cells(table)
    return LimitArrays(
        iel_mw=grid.spread(cells, to_numpy(table["iel_mw"])),
        security_limit_mw=grid.spread(cells, to_numpy(table["security_limit_mw"])),
        mel_mw=grid.spread(cells, to_numpy(table["mel_mw"])),
        source=grid.texts(cells, table["source"]),
        reason=grid.texts(cells, table["reason"]),
        fell_back=grid.spread(cells, np.array(table["fell_back"].to_pylist(), dtype=np.bool_)) == 1,
    )


def review_limits(grid: Grid, limits: LimitArrays, outcomes: Mapping[str, Values]) -> LimitReview:
    mel_mw, exchanged_mw, short = limits.mel_mw, outcomes["exchanged_mw"], outcomes["realised_risk1"]
    present, has_iel = grid.probabilistic & known(mel_mw), known(limits.iel_mw)
    bounds = {
        name: where
        for name, where in _bounds(limits).items()
        if name not in _SHOWN_ONLY_IF_ANY or (where & present).any()
    }

    def means(where: Mask) -> LimitMeans:
        auctioned = where & known(exchanged_mw)
        offered, measured = auctioned & (mel_mw > 0), where & (mel_mw > 0) & known(short)
        return LimitMeans(
            blocks=count(where),
            iel_mw=grid.mean(limits.iel_mw, where & has_iel),
            mel_mw=grid.mean(mel_mw, where),
            at_zero_mw=count(where & (mel_mw == 0)),
            exchanged_mw=grid.mean(exchanged_mw, auctioned),
            # Awards are whole MW, so a limit of 12.5 MW is used up at 12.
            fully_used=ratio(count(offered & (exchanged_mw + 1 > mel_mw)), count(offered)),
            czc_sufficed=ratio(count(measured & (short == 0)), count(measured)),
            bounds={name: count(where & bound) for name, bound in bounds.items()},
        )

    sources = Counter(limits.source[present].tolist())
    stale, fell_back = present & limits.stale, present & limits.fell_back
    return LimitReview(
        total=means(present),
        by_combination={
            each: means(present & grid.only(each)) for each in grid.settings.cooperation.probabilistic
        },
        by_period={name: means(present & inside) for name, inside in grid.periods().items()},
        by_tool={name: n for name, n in sources.most_common() if name not in (ALLOCATION, GIVEN, NO_SOURCE)},
        without_iel=count(present & ~has_iel),
        unlisted=count(present & ~fell_back & (limits.source == NO_SOURCE)),
        forecast_too_high=count((mel_mw > 0) & _forecast_too_high(outcomes)),
        second_tool=count(fell_back & ~limits.without_result),
        fell_to_zero=count(fell_back & limits.without_result),
        fallback_causes=_causes(grid, fell_back, limits.reason[fell_back].tolist()),
        guarded=count(present & limits.guarded),
        stale=stale,
        stale_causes=_causes(grid, stale, [_stale_series(each) for each in limits.reason[stale].tolist()]),
    )


def _bounds(limits: LimitArrays) -> dict[str, Mask]:
    """Each limit is under exactly one heading."""
    capped = (limits.security_limit_mw < limits.iel_mw) & (limits.mel_mw == limits.security_limit_mw)
    without_result = limits.without_result & ~capped
    at_iel = (limits.mel_mw == limits.iel_mw) & ~without_result
    guarded = at_iel & limits.guarded
    risk1, risk3 = (at_iel & ~guarded & limits.says(f"Risk {number} at ") for number in (1, 3))
    bounds = {
        "Risk 1": risk1 & ~risk3,
        "Risk 3": risk3 & ~risk1,
        "Both risks": risk1 & risk3,
        "The guard": guarded,
        "Highest scenario": at_iel & ~(guarded | risk1 | risk3) & limits.says("is the highest scenario"),
        "Security limit": capped,
        "Fell back to 0 MW": without_result,
    }
    return {**bounds, "Not stated": ~np.array(list(bounds.values())).any(axis=0)}


def _causes(grid: Grid, where: Mask, messages: list[str]) -> list[Cause]:
    days = (grid.days.first + timedelta(days=day) for day in np.nonzero(where)[0].tolist())
    return by_cause(days, messages)


def _stale_series(reason: str) -> str:
    clauses = reason.partition(f"{STALE}: ")[2].partition(". ")[0]
    return f"{clauses[:1].upper()}{clauses[1:]}."


def _forecast_too_high(outcomes: Mapping[str, Values]) -> Mask:
    risk1, risk3 = (
        _exceeds(outcomes[f"forecast_{risk}"], outcomes[f"acceptable_{risk}"]) for risk in ("risk1", "risk3")
    )
    return risk1 | risk3


def _exceeds(risk: Values, level: Values) -> Mask:
    return known(risk, level) & ~is_accepted(risk, level)
