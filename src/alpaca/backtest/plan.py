"""What a replay is asked to do, and the forecasting tools that go with it."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import pyarrow as pa

from alpaca.auction.clearing import SOLVERS
from alpaca.backtest.likeness import Needs
from alpaca.backtest.market_days import days_read_for_allocation
from alpaca.chain.limit_setter import days_read_for_limits, guard_span
from alpaca.chain.python_tool import Forecasters, checked_forecasters
from alpaca.chain.record import merged
from alpaca.chain.tools import checked_tool, compared_tools, tools_for
from alpaca.folder.models import stored_model_digests
from alpaca.forecast.fox import History
from alpaca.forecast.tiger.shelf import RETRAINING
from alpaca.forecast.tool import Tool
from alpaca.market.arguments import check_choice, checked_seed
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Fox

Retraining = Literal["monthly", "weekly", "daily", "never"]
Solver = Literal["highs", "kernel"]


@frozen
class Plan:
    tool: str | None  # Every importer's priority tool, in place of the settings.
    own: Forecasters | None
    retrain: str | None
    allocate: bool
    seed: int
    solver: str
    compare: bool = False  # Every tool forecasts every day, whichever counts.
    marginal: bool = False
    limits: pa.Table | None = None  # Applied in place of the forecast's.
    compared: tuple[str, ...] = ()  # Those that do forecast every day.

    def settled(self, inputs: Inputs, days: Days) -> Plan:
        """Checked. TIGER trains where it is in use: asked for, in `[priority]`, or in the folder."""
        own = checked_forecasters(self.own)
        tool = None if self.tool is None else checked_tool(inputs, self.tool, own)
        check_choice("solver", self.solver, SOLVERS)
        compared = compared_tools(inputs, days, own, tool, bool(self.compare))
        seconds = [
            named[1] for named in inputs.settings.priority.values() if not (tool or isinstance(named, str))
        ]
        in_use = "tiger" in (*compared, *seconds) or stored_model_digests(inputs, guard_span(inputs, days))
        retrain = self.retrain or ("monthly" if in_use else "never")
        check_choice("retrain", retrain, RETRAINING)
        return replace(
            self,
            tool=tool,
            own=own,
            retrain=retrain,
            allocate=bool(self.allocate),
            seed=checked_seed(self.seed),
            compare=len(compared) > 1,
            marginal=bool(self.marginal),
            compared=compared,
        )

    @property
    def may_join_months(self) -> bool:
        """Not where training starts with the month, or where a month is much work by itself."""
        is_light = self.solver == "kernel" and not self.allocate and self.limits is None
        return is_light and self.retrain == "never" and not self.own

    def options(self) -> dict[str, object]:
        names = ("tool", "compare", "retrain", "allocate", "seed", "solver", "marginal")
        return {
            **{name: getattr(self, name) for name in names},
            "given_limits": self.limits is not None,
            "compared_tools": list(self.compared),
            "python_tools": sorted(self.own or ()),
        }

    def tools(
        self, inputs: Inputs, history: History | None = None, fox: Fox | None = None
    ) -> dict[str, Tool]:
        retrain = self.retrain or "never"
        return tools_for(
            inputs, None, retrain, history, own=self.own, first_tool=self.tool, also=self.compared, fox=fox
        )

    def days_read_for_limits(self, inputs: Inputs, days: Days, fox: Fox, *, look_back: bool = False) -> Needs:
        """With the CZC that came true. `look_back` adds the past that the guard judges."""
        tools = self.tools(inputs, fox=fox)
        return merged(days_read_for_limits(inputs, days, tools, look_back=look_back), {"czc": days})

    def days_read(self, inputs: Inputs, days: Days, fox: Fox, *, look_back: bool = False) -> Needs:
        outcomes = dict.fromkeys(("demand", "dimensioning", "bids", "fallbacks"), days)
        allocation = days_read_for_allocation(days, inputs.settings) if self.allocate else {}
        return merged(self.days_read_for_limits(inputs, days, fox, look_back=look_back), outcomes, allocation)
