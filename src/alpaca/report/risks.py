"""Items (a) and (b): the forecast risks against those that came true."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alpaca.limits.rules import is_accepted
from alpaca.market.areas import Combination
from alpaca.report.grid import Grid, Mask, Values, count, known

# The MW at which risks are taken: the column of `outcomes`, and the suffix of its risks.
_BASES = {"mel": ("mel_mw", ""), "exchanged": ("exchanged_mw", "_exchanged")}

_MOST_GROUPS = 10
_FEWEST_BLOCKS_IN_GROUP = 12


class Means(NamedTuple):
    """All over the same blocks."""

    blocks: int
    mw: float
    forecast: float
    realised: float
    coincidence: float  # NaN for Risk 1.
    acceptable: float

    @property
    def deviation(self) -> float:
        return self.realised - self.forecast

    def exceeds(self, risk: float) -> bool:
        return risk > self.acceptable and not is_accepted(np.array(risk), np.array(self.acceptable))


@dataclass(frozen=True)
class Assessment:
    """Of one risk, at the MEL or at the MW exchanged."""

    total: Means
    by_combination: dict[Combination, Means]
    by_period: dict[str, Means]
    calibration: list[Means]  # Groups of blocks with a similar forecast.
    # The blocks left out. Each is in one of these.
    without_mw: int
    at_zero_mw: int
    unmeasured: int
    unforecast: Means

    @property
    def realised_too_high(self) -> list[Combination]:
        return [each for each, means in self.by_combination.items() if means.exceeds(means.realised)]

    @property
    def coincidence_too_high(self) -> list[Combination]:
        return [each for each, means in self.by_combination.items() if means.exceeds(means.coincidence)]


def assess(grid: Grid, outcomes: Mapping[str, Values], risk: str) -> dict[str, Assessment]:
    """`risk` is "risk1" or "risk3"."""
    return {basis: _assess(grid, outcomes, risk, *names) for basis, names in _BASES.items()}


def _assess(grid: Grid, outcomes: Mapping[str, Values], risk: str, mw_name: str, suffix: str) -> Assessment:
    mw, acceptable = outcomes[mw_name], outcomes[f"acceptable_{risk}"]
    forecast, realised = outcomes[f"forecast_{risk}{suffix}"], outcomes[f"realised_{risk}{suffix}"]
    if risk == "risk3":
        coincidence = outcomes[f"realised_coincidence{suffix}"]
        measured = known(realised, coincidence)
    else:
        coincidence, measured = np.full(grid.shape, np.nan), known(realised)

    def means(where: Mask) -> Means:
        arrays = (mw, forecast, realised, coincidence, acceptable)
        return Means(count(where), *(grid.mean(array, where) for array in arrays))

    # At 0 MW nothing can go wrong, and such blocks would pull every mean towards a perfect score.
    exposed = mw > 0
    compared = exposed & measured & known(forecast)
    return Assessment(
        total=means(compared),
        by_combination={
            each: means(compared & grid.only(each)) for each in grid.settings.cooperation.probabilistic
        },
        by_period={name: means(compared & inside) for name, inside in grid.periods().items()},
        calibration=[means(group) for group in _similar_forecasts(forecast, compared)],
        without_mw=count(grid.probabilistic & ~known(mw)),
        at_zero_mw=count(mw == 0),
        unmeasured=count(exposed & ~measured),
        unforecast=means(exposed & measured & ~compared),
    )


def _similar_forecasts(forecast: Values, compared: Mask) -> list[Mask]:
    """Groups of about equal size. Equal forecasts stay together."""
    ordered = np.sort(forecast[compared])
    groups = min(len(ordered) // _FEWEST_BLOCKS_IN_GROUP, _MOST_GROUPS)
    edges = ordered[[len(ordered) * index // groups for index in range(1, groups)]]
    group = np.searchsorted(edges, forecast, side="right")
    return [compared & (group == index) for index in sorted(set(group[compared].tolist()))]
