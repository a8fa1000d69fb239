"""Article 4(5): the importer's priority tool first, then the other."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alpaca.limits.forecast import Forecast
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.settings import TOOLS, Settings

NO_TOOL = -1


@dataclass(frozen=True)
class Choice:
    """Per day, block and probabilistic combination: the risks of the tool that counts.

    `forecast.why_not` says why each tool that was tried before it has no result.
    """

    forecast: Forecast
    tool: NDArray[np.int8]  # Position in TOOLS, or NO_TOOL.

    @property
    def fell_back(self) -> NDArray[np.bool_]:
        fell_back: NDArray[np.bool_] = self.forecast.why_not != ""
        return fell_back


def priority_tools(settings: Settings, forced: str | None = None) -> list[str]:
    """Each probabilistic combination's first tool."""
    importers = (combination.importer for combination in settings.cooperation.probabilistic)
    return [forced or settings.priority.get(importer, TOOLS[0]) for importer in importers]


def choose(
    tools: Mapping[str, Callable[[], Forecast]], days: Days, settings: Settings, forced: str | None = None
) -> Choice:
    """A tool is called only if some combination needs it, and may be called twice."""
    first = np.array([TOOLS.index(name) for name in priority_tools(settings, forced)], dtype=np.int8)
    chosen = Forecast.without_result(days, settings, "")
    tool = np.full((len(days), BLOCKS, len(first)), NO_TOOL, dtype=np.int8)
    for turn in (first, 1 - first):
        for position, name in enumerate(TOOLS):
            wanted = (tool == NO_TOOL) & (turn == position)
            if not wanted.any():
                continue
            forecast = tools[name]()
            taken, lacking = wanted & forecast.has_result, wanted & ~forecast.has_result
            tool[taken] = position
            chosen.risk1[taken], chosen.risk2[taken] = forecast.risk1[taken], forecast.risk2[taken]
            chosen.why_not[lacking] += f"{name.upper()} has no result: " + forecast.why_not[lacking] + ". "
    return Choice(chosen, tool)
