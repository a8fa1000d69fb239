"""The first pass over the data: each month is counted once, and fingerprinted for resuming."""

from collections.abc import Sequence
from dataclasses import dataclass

from alpaca.backtest.likeness import Needs
from alpaca.backtest.tasks import Tasks, Work, task_spans
from alpaca.chain.record import merged
from alpaca.forecast.fox import History
from alpaca.market.calendar import Days
from alpaca.market.digest import digest_of, input_digest
from alpaca.market.inputs import Inputs


@dataclass(frozen=True)
class Survey:
    history: History
    digests: dict[str, list[tuple[Days, str]]]  # Per table, month by month.

    def fingerprints(self, needs: Needs) -> dict[str, str]:
        """Per table, a digest that changes whenever the data of the needed days does."""
        return {
            table: digest_of([digest for month, digest in self.digests[table] if len(month.overlap(days))])
            for table, days in needs.items()
        }


def surveyed_days(counted: Days, needs: Sequence[Needs]) -> Days:
    return merged({"": counted}, *({"": days} for need in needs for days in need.values()))[""]


def take_survey(tasks: Tasks, counted: Days, needs: Sequence[Needs]) -> Survey:
    """It takes a step for each month of `surveyed_days`."""
    spans, days = merged(*needs), surveyed_days(counted, needs)
    work = {
        span: Work(dict.fromkeys((*spans, "czc", "demand", "dimensioning"), span), (span, counted, spans))
        for span in task_spans(days, tasks.executor)
    }
    found, months = dict(tasks.by_month(_survey, work)), list(days.by_month())
    histories = [history for month in months if (history := found[month][0])]
    digests = {table: [(month, found[month][1][table]) for month in months] for table in spans}
    return Survey(History.joined(histories), digests)


def _survey(
    inputs: Inputs, days: Days, counted: Days, needs: Needs
) -> dict[Days, tuple[History | None, dict[str, str]]]:
    """The first month carries the counts of all."""
    history = History.count(inputs, days.overlap(counted)) if len(days.overlap(counted)) else None
    return {
        month: (
            history if month.first == days.first else None,
            {table: _fingerprint(inputs, table, month.overlap(span)) for table, span in needs.items()},
        )
        for month in days.by_month()
    }


def _fingerprint(inputs: Inputs, table: str, days: Days) -> str:
    if not len(days):
        return ""
    return digest_of(str(days), inputs.known_digests(table, days) or input_digest(inputs, table, days))
