"""The first pass over the data: each month is counted once, and fingerprinted for resuming."""

from collections.abc import Sequence

from alpaca.backtest.forks import Forks
from alpaca.backtest.likeness import Needs
from alpaca.backtest.tasks import Tasks, Work, task_spans
from alpaca.chain.record import merged
from alpaca.forecast.fox import History
from alpaca.market.calendar import Days
from alpaca.market.digest import digest_of, input_digest
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs

# Small, and mostly dropped files, which are better parsed before a fork than in each copy.
HAND_KEPT = ("security_limits", "allocations", "fallbacks")


@frozen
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


def take_survey(tasks: Tasks, counted: Days, needs: Sequence[Needs], trusts_bids: bool = False) -> Survey:
    """It takes a step for each month of `surveyed_days`. Bids that it trusts are not read for damage."""
    spans, days = merged(*needs), surveyed_days(counted, needs)
    kept_here = HAND_KEPT if isinstance(tasks.executor, Forks) else ()
    large = {table: span for table, span in spans.items() if table not in kept_here}
    work = {
        span: Work(
            dict.fromkeys((*large, "czc", "demand", "dimensioning"), span),
            (span, counted, large, trusts_bids),
        )
        for span in task_spans(days, tasks.executor)
    }
    found, months = tasks.by_month(_survey, work, lambda months: months), list(days.by_month())
    histories = [history for month in months if (history := found[month][0])]
    small = tasks.here(_fingerprints, days, {table: spans[table] for table in spans if table not in large})
    digests = {
        table: [(month, (found[month][1] | small[month])[table]) for month in months] for table in spans
    }
    return Survey(History.joined(histories), digests)


def _survey(
    inputs: Inputs, days: Days, counted: Days, needs: Needs, trusts_bids: bool
) -> dict[Days, tuple[History | None, dict[str, str]]]:
    """The first month carries the counts of all."""
    history = History.count(inputs, days.overlap(counted)) if len(days.overlap(counted)) else None
    return {
        month: (history if month.first == days.first else None, digests)
        for month, digests in _fingerprints(inputs, days, needs, trusts_bids).items()
    }


def _fingerprints(
    inputs: Inputs, days: Days, needs: Needs, trusts_bids: bool = False
) -> dict[Days, dict[str, str]]:
    return {
        month: {
            table: _fingerprint(inputs, table, month.overlap(span), trusts_bids)
            for table, span in needs.items()
        }
        for month in days.by_month()
    }


def _fingerprint(inputs: Inputs, table: str, days: Days, trusts_bids: bool) -> str:
    if not len(days):
        return ""
    known = inputs.known_digests(table, days, checked=not (trusts_bids and table == "bids"))
    return digest_of(str(days), known or input_digest(inputs, table, days))
