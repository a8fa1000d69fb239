"""The forecasts of some tools for one range of days, each made at most once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from alpaca.forecast.deadline import TOO_LATE, Deadline
from alpaca.forecast.freshness import CheckedForecast, checked_forecast
from alpaca.forecast.risk_curves import Forecast, Texts
from alpaca.forecast.tool import Tool, Unavailable
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs

Made = Mapping[str, CheckedForecast]


@frozen
class Toolbox:
    """A tool runs when it is first asked. Under a deadline all start at once, so that a second is ready."""

    inputs: Inputs
    days: Days
    deadline: Deadline
    tools: Mapping[str, Tool]
    _forecasts: Mapping[str, Callable[[], CheckedForecast | None]]
    _asked: set[str]

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        days: Days,
        tools: Mapping[str, Tool],
        deadline: Deadline | None = None,
        made: Made | None = None,
    ) -> Toolbox:
        return cls(inputs, days, deadline or Deadline(), {}, {}, set()).with_tools(tools, made)

    def with_tools(self, tools: Mapping[str, Tool], made: Made | None = None) -> Toolbox:
        """The other tools' forecasts are shared. Neither they nor those of `made` are made again."""
        started: dict[str, Callable[[], CheckedForecast | None]] = {
            name: partial(made.get, name)
            if made and name in made
            else self.deadline.start(name, partial(checked_forecast, tool, self.inputs, self.days))
            for name, tool in tools.items()
        }
        return replace(
            self,
            tools={**self.tools, **tools},
            _forecasts={**self._forecasts, **started},
            _asked=self._asked - set(tools),
        )

    def made(self) -> Made:
        """The forecasts asked for so far, for another toolbox of the same days."""
        return {name: self._checked(name) for name in sorted(self._asked)}

    def forecast(self, name: str, days: Days) -> Forecast:
        """For some or all of the toolbox's days."""
        return self._checked(name).forecast.cut(days)

    def stale(self, name: str, days: Days) -> Texts:
        return self._checked(name).stale[days.within(self.days)]

    def _checked(self, name: str) -> CheckedForecast:
        self._asked.add(name)
        return self._forecasts[name]() or checked_forecast(Unavailable(TOO_LATE), self.inputs, self.days)
