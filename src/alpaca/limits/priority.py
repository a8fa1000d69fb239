"""Article 4(5): the importer's priority tool first, then its second."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.risk_curves import Forecast, Texts
from alpaca.forecast.toolbox import Toolbox
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen
from alpaca.market.settings import Settings

NO_TOOL = "none"


@frozen
class Choice:
    """Per day, block and probabilistic combination: the risks of the tool that counts.

    `forecast.why_not` says why each tool that was tried before it has no result.
    """

    forecast: Forecast
    tool: Texts  # Its name, or NO_TOOL.
    stale: Texts  # The stale series that its risks rest on.

    @property
    def fell_back(self) -> NDArray[np.bool_]:
        fell_back: NDArray[np.bool_] = self.forecast.why_not != ""
        return fell_back


def tool_order(settings: Settings, first_tool: str | None = None) -> list[tuple[str, str]]:
    """Each probabilistic combination's tools, in the order in which they are tried."""
    importers = (combination.importer for combination in settings.cooperation.probabilistic)
    return [_in_order(first_tool or settings.priority.get(importer, "fox")) for importer in importers]


def _in_order(named: str | tuple[str, ...]) -> tuple[str, str]:
    if isinstance(named, str):
        return named, "tiger" if named == "fox" else "fox"
    return named[0], named[1]


def choose(
    toolbox: Toolbox, days: Days, first_tool: str | None = None, importer: str | None = None
) -> Choice:
    """A tool is asked only if some combination needs it. With `importer`, the others' stay without a tool."""
    settings = toolbox.inputs.settings
    chosen = Forecast.without_result(days, settings, "")
    tool = np.full(chosen.why_not.shape, NO_TOOL, dtype=object)
    stale, undecided = chosen.why_not.copy(), np.zeros(tool.shape, dtype=np.bool_)
    undecided[:] = [importer in (None, each.importer) for each in settings.cooperation.probabilistic]
    for turn in zip(*tool_order(settings, first_tool), strict=True):
        for name in dict.fromkeys(turn):
            wanted = undecided & (np.array(turn) == name)
            if not wanted.any():
                continue
            forecast = toolbox.forecast(name, days)
            taken, lacking = wanted & forecast.has_result, wanted & ~forecast.has_result
            tool[taken], undecided[taken] = name, False
            stale[taken] = toolbox.stale(name, days)[taken]
            chosen.risk1[taken], chosen.risk2[taken] = forecast.risk1[taken], forecast.risk2[taken]
            chosen.why_not[lacking] += f"{name.upper()} has no result: " + forecast.why_not[lacking] + ". "
    return Choice(chosen, tool, stale)
