"""Item (c): each forecasting tool against FOX, on the blocks that both forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.backtest.intervals import Interval, risk_interval
from alpaca.market.areas import directions
from alpaca.market.arrow import to_numpy
from alpaca.report.grid import Grid, Mask, Values, count, known, ratio

_YARDSTICK = "fox"
_COLUMNS = ("risk1", "realised_risk1", "iel_mw", "squared_error")


class Accuracy(NamedTuple):
    error: float  # The root of the mean square.
    skill: float


class Score(NamedTuple):
    """Of one tool's Risk 1. Each block counts once."""

    blocks: int
    overall: Accuracy  # Over all scenarios above 0 MW.
    top: Accuracy  # This and the next two are at the highest scenario.
    forecast: float
    realised: Interval
    iel_mw: float


@dataclass(frozen=True)
class ToolComparison:
    """Keys are the tools' names, FOX first."""

    total: dict[str, Score]
    by_direction: dict[str, dict[str, Score]]
    has_all_scenarios: bool  # Backtests of the first release scored only the highest.

    def best(self, accuracy: str) -> str | None:
        """The tool with the most skill, "overall" or "top". None without two to compare, or in a tie."""
        skills = {name: getattr(score, accuracy).skill for name, score in self.total.items()}
        skills = {_YARDSTICK: 0.0, **{name: skill for name, skill in skills.items() if not np.isnan(skill)}}
        leaders = [name for name, skill in skills.items() if skill == max(skills.values())]
        return leaders[0] if len(skills) > 1 and len(leaders) == 1 else None


def compare_tools(grid: Grid, comparison: pa.Table) -> ToolComparison:
    """Nothing unless some tool but FOX has a forecast of a measured block."""
    tool = np.array(comparison["tool"].to_pylist(), dtype=object)
    others = [name for name in dict.fromkeys(tool.tolist()) if name != _YARDSTICK]
    tools = {name: _arrays(grid, comparison, tool == name) for name in others}
    tools = {name: own for name, own in tools.items() if known(own["top"]).any()}
    if not tools:
        return ToolComparison({}, {}, False)
    tools = {_YARDSTICK: _arrays(grid, comparison, tool == _YARDSTICK), **tools}

    def scores(inside: Mask) -> dict[str, Score]:
        return {name: _score(grid, own, tools[_YARDSTICK], inside) for name, own in tools.items()}

    names = directions(grid.settings.cooperation.probabilistic_borders)
    return ToolComparison(
        scores(grid.probabilistic),
        {name: scores(grid.in_direction(name)) for name in names},
        "squared_error" in comparison.column_names,
    )


def _arrays(grid: Grid, comparison: pa.Table, rows: Mask) -> dict[str, Values]:
    cells = tuple(axis[rows] for axis in grid.cells(comparison))
    arrays = {
        name: grid.spread(cells, to_numpy(comparison[name])[rows])
        if name in comparison.column_names
        else np.full(grid.shape, np.nan)
        for name in _COLUMNS
    }
    return {**arrays, "top": (arrays["risk1"] - arrays["realised_risk1"]) ** 2}


def _score(grid: Grid, own: Mapping[str, Values], fox: Mapping[str, Values], inside: Mask) -> Score:
    def shared(column: str) -> Mask:
        """The blocks that FOX has too; where it has none of them, the tool's own."""
        blocks = inside & known(own[column])
        both = blocks & known(fox[column])
        return both if both.any() else blocks

    blocks = shared("top")

    def accuracy(column: str) -> Accuracy:
        squared, of_fox = (_mean(each[column][blocks]) for each in (own, fox))
        return Accuracy(float(np.sqrt(squared)), np.nan if own is fox else 1 - ratio(squared, of_fox))

    return Score(
        blocks=count(blocks),
        overall=accuracy("squared_error"),
        top=accuracy("top"),
        forecast=_mean(own["risk1"][blocks]),
        realised=risk_interval(grid.days, own["realised_risk1"], blocks),
        iel_mw=_mean(own["iel_mw"][shared("iel_mw")]),
    )


def _mean(values: Values) -> float:
    return ratio(float(values.sum()), len(values))
