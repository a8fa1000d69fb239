"""Item (c): FOX against TIGER, on the blocks that both forecast."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.market.areas import PRODUCTS, directions
from alpaca.market.arrow import from_numpy, to_codes
from alpaca.market.settings import TOOLS
from alpaca.report.grid import Grid, Mask, Values, count, known, ratio


class Score(NamedTuple):
    forecast: float
    squared_error: float
    iel_mw: float

    @property
    def error(self) -> float:
        return float(np.sqrt(self.squared_error))


class Contest(NamedTuple):
    """Risk 1 at the highest scenario, where both tools answer the same question. Each block counts once."""

    blocks: int
    realised: float
    fox: Score
    tiger: Score

    @property
    def skill(self) -> float:
        return 1 - ratio(self.tiger.squared_error, self.fox.squared_error)


@dataclass(frozen=True)
class ToolComparison:
    total: Contest
    by_direction: dict[str, Contest]


def compare_tools(grid: Grid, comparison: pa.Table) -> ToolComparison:
    tool = to_codes(comparison["tool"], TOOLS)
    fox, tiger = (grid.columns(comparison.filter(from_numpy(tool == at))) for at in range(len(TOOLS)))
    realised = _per_direction(fox["realised_risk1"])
    forecasts = [_per_direction(each["risk1"]) for each in (fox, tiger)]
    compared = known(realised, *forecasts)
    both_set_a_limit = known(fox["iel_mw"], tiger["iel_mw"])

    def contest(inside: Mask) -> Contest:
        blocks = compared & inside[..., :: len(PRODUCTS)]
        scores = (
            Score(
                _mean(forecast[blocks]),
                _mean((forecast - realised)[blocks] ** 2),
                _mean(each["iel_mw"][both_set_a_limit & inside]),
            )
            for forecast, each in zip(forecasts, (fox, tiger), strict=True)
        )
        return Contest(count(blocks), _mean(realised[blocks]), *scores)

    return ToolComparison(
        contest(grid.probabilistic),
        {
            direction: contest(grid.in_direction(direction))
            for direction in directions(grid.settings.cooperation.probabilistic_borders)
        },
    )


def _per_direction(risk1: Values) -> Values:
    """Risk 1 is the same for both products, and must not count twice."""
    return np.fmax(risk1[..., 0::2], risk1[..., 1::2])


def _mean(values: Values) -> float:
    return ratio(float(values.sum()), len(values))
