"""The first pass over the data: each month is counted once, and fingerprinted for resuming."""

from collections.abc import Sequence
from dataclasses import dataclass

from alpaca.backtest.likeness import Needs
from alpaca.backtest.tasks import Tasks, Work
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


def survey_months(counted: Days, needs: Sequence[Needs]) -> list[Days]:
    return list(
        merged({"": counted}, *({"": days} for need in needs for days in need.values()))[""].by_month()
    )


def take_survey(tasks: Tasks, counted: Days, needs: Sequence[Needs]) -> Survey:
    """It takes a step for each of `survey_months`."""
    spans, work = merged(*needs), {}
    for month in survey_months(counted, needs):
        fingerprinted = {table: month.overlap(days) for table, days in spans.items()}
        read = dict.fromkeys((*spans, "czc", "demand", "dimensioning"), month)
        work[month] = Work(read, (month.overlap(counted), fingerprinted))
    found = tasks.results(_survey_month, work)
    histories = [history for month in work if (history := found[month][0])]
    digests = {table: [(month, found[month][1][table]) for month in work] for table in spans}
    return Survey(History.joined(histories), digests)


def _survey_month(inputs: Inputs, counted: Days, needs: Needs) -> tuple[History | None, dict[str, str]]:
    history = History.count(inputs, counted) if len(counted) else None
    return history, {
        table: _fingerprint(inputs, table, days) if len(days) else "" for table, days in needs.items()
    }


def _fingerprint(inputs: Inputs, table: str, days: Days) -> str:
    return digest_of(str(days), inputs.known_digests(table, days) or input_digest(inputs, table, days))
