"""What a replay is asked to do, and the forecasting tools that go with it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from itertools import groupby

import pyarrow as pa

from alpaca.auction.clearing import SOLVERS
from alpaca.limits.forecast import Forecast
from alpaca.limits.fox import History
from alpaca.limits.priority import priority_tools
from alpaca.limits.tiger.forecast import stored_model_digests
from alpaca.limits.toolbox import toolbox
from alpaca.market.arguments import check_choice, checked_seed
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs
from alpaca.market.settings import TOOLS

Tools = dict[str, Callable[[], Forecast]]

# Days with the same key share a model, which is trained for the first of them.
_TRAINING_KEY: dict[str, Callable[[date], object]] = {
    "monthly": lambda day: day.month,
    "weekly": lambda day: day.isocalendar().week,
    "daily": lambda day: day,
}
RETRAINING = (*_TRAINING_KEY, "never")


@dataclass(frozen=True)
class Plan:
    tool: str | None  # Every importer's priority tool, in place of the settings.
    compare: bool  # Both tools forecast every day, whichever counts.
    retrain: str | None
    allocate: bool
    seed: int
    solver: str
    limits: pa.Table | None = None  # Applied in place of the forecast's.

    def settled(self, inputs: Inputs, days: Days) -> Plan:
        """Checked. TIGER trains where it is in use: asked for, a priority, or stored in the folder."""
        if self.tool is not None:
            check_choice("tool", self.tool, TOOLS)
        check_choice("solver", self.solver, SOLVERS)
        compare = bool(self.compare) or "tiger" in priority_tools(inputs.settings, self.tool)
        retrain = self.retrain or ("monthly" if compare or stored_model_digests(inputs, days) else "never")
        check_choice("retrain", retrain, RETRAINING)
        seed = checked_seed(self.seed)
        return replace(self, compare=compare, retrain=retrain, allocate=bool(self.allocate), seed=seed)

    def options(self) -> dict[str, object]:
        names = ("tool", "compare", "retrain", "allocate", "seed", "solver")
        return {**{name: getattr(self, name) for name in names}, "given_limits": self.limits is not None}

    def tools(self, inputs: Inputs, month: Days, history: History) -> Tools:
        """For days within one month."""
        tools = toolbox(inputs, month, history)
        key = _TRAINING_KEY.get(self.retrain or "never")
        if key is None:
            return tools

        @cache
        def tiger() -> Forecast:
            spans = (list(days) for _, days in groupby(month, key))
            trained = (toolbox(inputs, Days(span[0], span[-1]), retrain=True)["tiger"] for span in spans)
            return Forecast.joined([forecast() for forecast in trained])

        return {**tools, "tiger": tiger}


def cut(tools: Tools, days: Days) -> Tools:
    """The same tools for some of their days, with no forecast made again."""

    def part_of(name: str) -> Forecast:
        return tools[name]().cut(days)

    return {name: partial(part_of, name) for name in tools}
