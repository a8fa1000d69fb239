"""From tools and levels to limits. A day's run, the backtest and the sweep all go this one way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from alpaca.chain.record import merged
from alpaca.forecast.deadline import Deadline
from alpaca.forecast.freshness import days_read_for_freshness
from alpaca.forecast.tool import Tool
from alpaca.forecast.toolbox import Toolbox
from alpaca.limits.exchange_limits import (
    Assessment,
    Limits,
    determine_limits,
    security_limit_mw,
    stored_allocation_mw,
)
from alpaca.limits.priority import choose
from alpaca.limits.rules import acceptable_levels
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs


@dataclass(frozen=True)
class LimitSetter:
    """For a range of days. Asking for some of them makes no forecast again."""

    toolbox: Toolbox
    first_tool: str | None  # Every importer's priority tool, in place of the settings.
    importer: str | None  # The only one whose limits are wanted.

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        days: Days,
        tools: Mapping[str, Tool],
        first_tool: str | None = None,
        *,
        importer: str | None = None,
        deadline: Deadline | None = None,
    ) -> LimitSetter:
        return cls(Toolbox.of(inputs, days, tools, deadline), first_tool, importer)

    def with_tools(self, tools: Mapping[str, Tool]) -> LimitSetter:
        return replace(self, toolbox=self.toolbox.with_tools(tools))

    def assess(self, days: Days) -> Assessment:
        settings = self.toolbox.inputs.settings
        levels = acceptable_levels(settings.acceptable_risk, settings.cooperation.probabilistic, days)
        return Assessment(choose(self.toolbox, days, self.first_tool, self.importer), levels)

    def limits(self, assessment: Assessment, allocated_mw: Megawatts | None = None) -> Limits:
        """`allocated_mw` takes the place of the table `allocations`."""
        inputs, days = self.toolbox.inputs, assessment.choice.forecast.days
        if allocated_mw is None:
            allocated_mw = stored_allocation_mw(inputs, days)
        security_mw = security_limit_mw(inputs, days, inputs.settings)
        return determine_limits(assessment, allocated_mw, security_mw, inputs.settings)


def days_read_for_limits(inputs: Inputs, days: Days, tools: Mapping[str, Tool]) -> dict[str, Days]:
    """The days of each table on which the limits of `days` rest."""
    by_tools = (tool.days_read(inputs, days) for tool in tools.values())
    checks = (days_read_for_freshness(tool, inputs, days) for tool in tools.values())
    return merged(*by_tools, *checks, {"security_limits": days, "allocations": days})
