"""What a replay is asked to do, and the forecasting tools that go with it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pyarrow as pa

from alpaca.auction.clearing import SOLVERS
from alpaca.chain.limit_setter import LimitSetter
from alpaca.chain.tools import tools_for
from alpaca.folder.models import stored_model_digests
from alpaca.forecast.fox import History
from alpaca.forecast.tiger.shelf import RETRAINING
from alpaca.forecast.tool import Tool
from alpaca.limits.priority import tool_order
from alpaca.market.arguments import check_choice, checked_seed
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs
from alpaca.market.settings import TOOLS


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
        compare = bool(self.compare) or any(
            first == "tiger" for first, _ in tool_order(inputs.settings, self.tool)
        )
        retrain = self.retrain or ("monthly" if compare or stored_model_digests(inputs, days) else "never")
        check_choice("retrain", retrain, RETRAINING)
        seed = checked_seed(self.seed)
        return replace(self, compare=compare, retrain=retrain, allocate=bool(self.allocate), seed=seed)

    def options(self) -> dict[str, object]:
        names = ("tool", "compare", "retrain", "allocate", "seed", "solver")
        return {**{name: getattr(self, name) for name in names}, "given_limits": self.limits is not None}

    def tools(self, inputs: Inputs, history: History | None = None) -> dict[str, Tool]:
        return tools_for(inputs, retrain=self.retrain or "never", history=history)

    def limit_setter(self, inputs: Inputs, month: Days, history: History) -> LimitSetter:
        return LimitSetter.of(inputs, month, self.tools(inputs, history), self.tool)
