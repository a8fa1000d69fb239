"""From tools and levels to limits. A day's run, the backtest and the sweep all go this one way."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

from alpaca.chain.record import merged
from alpaca.forecast.deadline import TOO_LATE, Deadline
from alpaca.forecast.freshness import days_read_for_freshness
from alpaca.forecast.tool import Tool
from alpaca.forecast.toolbox import Made, Toolbox
from alpaca.limits.exchange_limits import (
    Assessment,
    Limits,
    determine_limits,
    security_limit_mw,
    stored_allocation_mw,
)
from alpaca.limits.guard import Credit, Evidence, guard_credit, judged_days
from alpaca.limits.guard_evidence import gather_evidence
from alpaca.limits.priority import choose
from alpaca.limits.rules import acceptable_levels
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs

GUARD = "guard"  # Its name under a deadline.

# Gives the guard's credit on the days after some of its past, if it has a quicker way to that.
Opening = Callable[[], Credit | None]


@frozen
class LimitSetter:
    """For a range of days. Asking for some of them makes no forecast again."""

    toolbox: Toolbox
    first_tool: str | None  # Every importer's priority tool, in place of the settings.
    importer: str | None  # The only one whose limits are wanted.
    given_credit: Credit | None
    opening: Opening | None = None
    _credit: Callable[[], Credit | None] = lambda: None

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
        credit: Credit | None = None,
        opening: Opening | None = None,
        made: Made | None = None,
    ) -> LimitSetter:
        """`credit` saves the guard its look back, `opening` part of it, and `made` the tools their work."""
        toolbox = Toolbox.of(inputs, days, tools, deadline, made)
        return cls(toolbox, first_tool, importer, credit, opening)._guarded()

    @classmethod
    def unguarded(
        cls, inputs: Inputs, days: Days, tools: Mapping[str, Tool], importer: str | None
    ) -> LimitSetter:
        return cls(Toolbox.of(inputs, days, tools), None, importer, None)

    def with_tools(self, tools: Mapping[str, Tool]) -> LimitSetter:
        return replace(self, toolbox=self.toolbox.with_tools(tools))._guarded()

    def assess(self, days: Days) -> Assessment:
        settings = self.toolbox.inputs.settings
        levels = acceptable_levels(settings.acceptable_risk, settings.cooperation.probabilistic, days)
        choice, credit = choose(self.toolbox, days, self.first_tool, self.importer), self._credit()
        return Assessment(choice, levels, credit and credit.cut(days))

    def limits(self, assessment: Assessment, allocated_mw: Megawatts | None = None) -> Limits:
        """`allocated_mw` takes the place of the table `allocations`."""
        inputs, days = self.toolbox.inputs, assessment.choice.forecast.days
        if allocated_mw is None:
            allocated_mw = stored_allocation_mw(inputs, days)
        security_mw = security_limit_mw(inputs, days, inputs.settings)
        return determine_limits(assessment, allocated_mw, security_mw, inputs.settings)

    def evidence(self, days: Days) -> Evidence:
        """What the guard learns from these days, once they are past."""
        choice = choose(self.toolbox, days, self.first_tool, self.importer)
        return gather_evidence(self.toolbox.inputs, choice.forecast)

    def _guarded(self) -> LimitSetter:
        days, settings = self.toolbox.days, self.toolbox.inputs.settings
        if self.given_credit or not settings.guard.since or settings.guard.since > days.last:
            return replace(self, _credit=lambda: self.given_credit)
        in_time = self.toolbox.deadline.start(GUARD, self._look_back)
        return replace(self, _credit=lambda: in_time() or Credit.unknown(days, settings, TOO_LATE))

    def _look_back(self) -> Credit:
        inputs, days = self.toolbox.inputs, self.toolbox.days
        past, opening = guard_days(inputs, days), self.opening() if self.opening else None
        if opening:
            past = Days(opening.days.first, past.last)
        # What was late today says nothing of the past, so under a deadline no forecast is shared.
        first_shared = date.max if self.toolbox.deadline.can_be_missed else days.first
        anew = past.overlap(Days(past.first, first_shared).shifted(0, -1))
        shared = past.overlap(Days(first_shared, past.last))
        earlier = replace(self, toolbox=Toolbox.of(inputs, anew, self.toolbox.tools))
        parts = [setter.evidence(part) for setter, part in ((earlier, anew), (self, shared)) if len(part)]
        return guard_credit(Evidence.joined(parts) if parts else None, days, inputs.settings, opening=opening)


def guard_days(inputs: Inputs, days: Days) -> Days:
    """The past that the guard judges for `days`; of length 0 if it is off. Before any CZC there is none."""
    past = judged_days(days, inputs.settings)
    with suppress(InputError):  # The evidence will name the fault.
        if len(past) and (measured := inputs.extent("czc")):
            return past.overlap(Days(measured.first, past.last))
    return past


def guard_span(inputs: Inputs, days: Days) -> Days:
    """The days that are forecast in order to set the limits of `days`."""
    past = guard_days(inputs, days)
    return Days(min(past.first, days.first), days.last) if len(past) else days


def days_read_for_limits(
    inputs: Inputs, days: Days, tools: Mapping[str, Tool], look_back: bool = True
) -> dict[str, Days]:
    """The days of each table on which the limits of `days` rest; without `look_back`, given the credit."""
    span = guard_span(inputs, days) if look_back else days
    by_tools = (tool.days_read(inputs, span) for tool in tools.values())
    checks = (days_read_for_freshness(tool, inputs, span) for tool in tools.values())
    by_guard = {"czc": past} if look_back and len(past := guard_days(inputs, days)) else {}
    return merged(*by_tools, *checks, by_guard, {"security_limits": span, "allocations": days})
