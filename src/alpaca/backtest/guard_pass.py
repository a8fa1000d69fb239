"""The guard needs each day's past in turn. This pass gathers it once, so that months can still run apart."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from alpaca.backtest.plan import Plan
from alpaca.backtest.tasks import Tasks, Work
from alpaca.chain.limit_setter import LimitSetter, guard_days
from alpaca.forecast.fox import History, window
from alpaca.forecast.toolbox import Made
from alpaca.limits.guard import Credit, Evidence, Trial, guard_credit
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Fox, Settings


class Prepared(NamedTuple):
    """What the earlier passes give to a month's task."""

    history: History
    credits: Sequence[Credit] = ()  # For each set of FOX's settings; none if the guard is off.
    made: Made | None = None  # The forecasts with the first set.

    def limit_setters(
        self, inputs: Inputs, plan: Plan, month: Days, foxes: Sequence[Fox]
    ) -> list[LimitSetter]:
        """One for each set of FOX's settings. Each carries the first one's credit."""
        credit = self.credits[0] if self.credits else None
        tools, *others = (plan.tools(inputs, self.history, fox) for fox in foxes)
        first = LimitSetter.of(inputs, month, tools, plan.tool, credit=credit, made=self.made)
        # TIGER has no use for other weights, and is too slow to run again.
        return [
            first,
            *(first.with_tools({name: each[name] for name in each if name != "tiger"}) for each in others),
        ]


@frozen
class GuardPass:
    inputs: Inputs
    days: Days
    foxes: Sequence[Fox]
    spans_of: Callable[[Days], list[Days]]  # Cuts days into tasks.

    @property
    def longest_fox(self) -> Fox:
        return max(self.foxes, key=lambda fox: len(fox.weights))

    @property
    def parts(self) -> list[Days]:
        """Cut like the replay, so that a retrained TIGER is the same in both."""
        past = guard_days(self.inputs, self.days)
        earlier = Days(past.first, self.days.shifted(0, -len(self.days)).last)
        spans = (*self.spans_of(earlier), *self.spans_of(self.days))
        return [part for part in spans if len(part.overlap(past))]

    def counted(self, days: Days | None = None) -> Days:
        """The window of some days and those days themselves. By default, of all that are forecast."""
        days = days or Days(min(part.first for part in (*self.parts, self.days)), self.days.last)
        return Days(window(days, self.longest_fox).first, days.last)

    def prepare(
        self, tasks: Tasks, plan: Plan, history: History, spans: Sequence[Days], trial: Trial | None = None
    ) -> dict[Days, Prepared]:
        """For each of the spans, which lies within one task's. It takes a step for each of `parts`."""
        inputs = self.inputs
        work = {
            part: Work(
                plan.days_read_for_limits(inputs, part, self.longest_fox),
                (plan, part, self.foxes, Prepared(history.cut(self.counted(part)))),
            )
            # Later months learn from more, and the longest task should not start last.
            for part in (reversed(self.parts) if tasks.executor else self.parts)
        }
        done = tasks.results(_gather, work)
        found = {part: done[part] for part in self.parts}
        credits = []
        for index in range(len(self.foxes) if is_guarded(inputs.settings, self.days) else 0):
            evidence = Evidence.joined([each[index] for each, _ in found.values()]) if found else None
            credits.append(guard_credit(evidence, self.days, inputs.settings, trial))
        made = {
            span: {name: forecast.cut(span) for name, forecast in forecasts.items()}
            for part, (_, forecasts) in found.items()
            for span in spans
            if span.first in part
        }
        return {
            span: Prepared(
                history.cut(self.counted(span)), [credit.cut(span) for credit in credits], made.get(span)
            )
            for span in spans
        }


def is_guarded(settings: Settings, days: Days) -> bool:
    return settings.guard.since is not None and settings.guard.since <= days.last


def _gather(
    inputs: Inputs, plan: Plan, days: Days, foxes: Sequence[Fox], prepared: Prepared
) -> tuple[list[Evidence], Made]:
    setters = prepared.limit_setters(inputs, plan, days, foxes)
    return [setter.evidence(days) for setter in setters], setters[0].toolbox.made()
