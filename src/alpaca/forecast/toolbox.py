"""The forecasts of some tools for one range of days, each made at most once and only when asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

from alpaca.forecast.risk_curves import Forecast
from alpaca.forecast.tool import Tool
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs


@dataclass(frozen=True)
class Toolbox:
    inputs: Inputs
    days: Days
    _forecasts: Mapping[str, Callable[[], Forecast]]

    @classmethod
    def of(cls, inputs: Inputs, days: Days, tools: Mapping[str, Tool]) -> Toolbox:
        return cls(inputs, days, {}).with_tools(tools)

    def with_tools(self, tools: Mapping[str, Tool]) -> Toolbox:
        """The other tools' forecasts are shared, and not made again."""
        made = {name: cache(partial(tool.forecast, self.inputs, self.days)) for name, tool in tools.items()}
        return replace(self, _forecasts={**self._forecasts, **made})

    def forecast(self, name: str, days: Days) -> Forecast:
        """For some or all of the toolbox's days."""
        return self._forecasts[name]().cut(days)
