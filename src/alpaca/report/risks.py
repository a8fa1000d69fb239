"""Items (a) and (b): the forecast risks against those that came true."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alpaca.backtest.intervals import Interval
from alpaca.limits.rules import is_accepted
from alpaca.market.areas import Combination
from alpaca.report.grid import NO_ESTIMATE, Grid, Mask, Values, count, known
from alpaca.report.wording import basis_name, counted

RISKS = {"risk1": "Risk 1", "risk3": "Risk 3"}

# The MW at which risks are taken: the column of `outcomes`, and the suffix of its risks.
_BASES = {"mel": ("mel_mw", ""), "exchanged": ("exchanged_mw", "_exchanged")}

_MOST_GROUPS = 10
_FEWEST_BLOCKS_IN_GROUP = 12


class Means(NamedTuple):
    """Over the same blocks; the forecast over those of them that have one."""

    blocks: int
    mw: float
    forecast: float
    realised: Interval
    coincidence: Interval  # NaN for Risk 1.
    acceptable: float

    @property
    def deviation(self) -> float:
        return float(self.realised.mean) - self.forecast

    def exceeds(self, risk: Interval) -> bool:
        return risk.mean > self.acceptable and not is_accepted(np.array(risk.mean), np.array(self.acceptable))


@dataclass(frozen=True)
class Assessment:
    """Of one risk, at the MEL or at the MW exchanged."""

    grid: Grid
    mw: Values
    acceptable: Values
    forecast: Values
    realised: Values
    coincidence: Values | None  # These two are for Risk 3 only.
    risk2: Values | None

    @cached_property
    def measured(self) -> Mask:
        """Without the blocks at 0 MW: nothing can go wrong there, so they would flatter every mean."""
        needed = [self.realised] if self.coincidence is None else [self.realised, self.coincidence]
        return (self.mw > 0) & known(*needed)

    @cached_property
    def compared(self) -> Mask:
        """Where no block has a forecast, what came true is still worth showing."""
        forecast = self.measured & known(self.forecast)
        return forecast if forecast.any() else self.measured

    def means(self, where: Mask) -> Means:
        grid, coincidence = self.grid, self.coincidence
        return Means(
            blocks=count(where),
            mw=grid.mean(self.mw, where),
            forecast=grid.mean(self.forecast, where & known(self.forecast)),
            realised=grid.estimate(self.realised, where, self.risk2),
            coincidence=NO_ESTIMATE if coincidence is None else grid.estimate(coincidence, where, self.risk2),
            acceptable=grid.mean(self.acceptable, where),
        )

    @cached_property
    def total(self) -> Means:
        return self.means(self.compared)

    @property
    def has_forecast(self) -> bool:
        return not np.isnan(self.total.forecast)

    @cached_property
    def by_combination(self) -> dict[Combination, Means]:
        combinations = self.grid.settings.cooperation.probabilistic
        return {each: self.means(self.compared & self.grid.only(each)) for each in combinations}

    @property
    def is_above_a_level(self) -> bool:
        return any(
            each.exceeds(each.realised) or each.exceeds(each.coincidence)
            for each in self.by_combination.values()
        )

    @cached_property
    def by_period(self) -> dict[str, Means]:
        return {name: self.means(self.measured & inside) for name, inside in self.grid.periods().items()}

    @property
    def calibration(self) -> list[Means]:
        """Groups of blocks with a similar forecast."""
        groups = _similar_forecasts(self.forecast, self.compared) if self.has_forecast else []
        return [self.means(group) for group in groups]

    # The blocks that are not compared. Each is in one of these four.

    @property
    def without_mw(self) -> int:
        return count(self.grid.probabilistic & ~known(self.mw))

    @property
    def at_zero_mw(self) -> int:
        return count(self.mw == 0)

    @property
    def unmeasured(self) -> int:
        return count((self.mw > 0) & ~self.measured)

    @cached_property
    def unforecast(self) -> Means:
        return self.means(self.measured & ~self.compared)


def assess(grid: Grid, outcomes: Mapping[str, Values], risk: str) -> dict[str, Assessment]:
    """`risk` is "risk1" or "risk3"."""
    return {
        basis: Assessment(
            grid,
            mw=outcomes[mw_name],
            acceptable=outcomes[f"acceptable_{risk}"],
            forecast=outcomes[f"forecast_{risk}{suffix}"],
            realised=outcomes[f"realised_{risk}{suffix}"],
            coincidence=outcomes[f"realised_coincidence{suffix}"] if risk == "risk3" else None,
            risk2=outcomes[f"realised_risk2{suffix}"] if risk == "risk3" else None,
        )
        for basis, (mw_name, suffix) in _BASES.items()
    }


def calibration_panels(assessments: Mapping[str, Assessment], from_runs: bool) -> dict[str, list[Means]]:
    """By title, the groups of each basis that has blocks to compare."""
    return {
        f"At {basis_name(basis, from_runs)}, {counted(each.total.blocks, 'block')}": groups
        for basis, each in assessments.items()
        if (groups := each.calibration)
    }


def highest_risk(panels: Mapping[str, list[Means]]) -> float:
    """Of the means. An interval may run off the picture, or a short period would squeeze all points."""
    groups = [group for panel in panels.values() for group in panel]
    return float(np.nanmax([(each.forecast, each.realised.mean, each.coincidence.mean) for each in groups]))


def _similar_forecasts(forecast: Values, compared: Mask) -> list[Mask]:
    """Groups of about equal size. Equal forecasts stay together."""
    ordered = np.sort(forecast[compared])
    groups = min(len(ordered) // _FEWEST_BLOCKS_IN_GROUP, _MOST_GROUPS)
    edges = ordered[[len(ordered) * index // groups for index in range(1, groups)]]
    group = np.searchsorted(edges, forecast, side="right")
    return [compared & (group == index) for index in sorted(set(group[compared].tolist()))]
