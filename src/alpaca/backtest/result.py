"""A finished backtest: its tables, how it is stored, and what its reader should be told."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from alpaca.backtest.risk_summary import Cells, key_columns, risk_columns, risk_series
from alpaca.chain.limits import fallback_count, stale_count
from alpaca.chain.summaries import area_totals
from alpaca.market.arguments import check_type
from alpaca.market.arrow import from_numpy, to_codes
from alpaca.market.calendar import Days
from alpaca.market.display import Summarised, Summary
from alpaca.market.schemas import ROW_TABLES
from alpaca.market.settings import Settings
from alpaca.outputs.backtest_files import read_backtest, write_backtest

_MOST_CAUSES_SHOWN = 5
_LOSS = {
    "day": "Failed days",
    "auction": "Days without an auction",
    "allocation": "Days that lack an allocation analysis",
}


@dataclass(frozen=True, repr=False)
class Backtest(Summarised):
    """The tables that `alpaca backtest` writes, and its `backtest.json` as `record`."""

    risks: pa.Table
    limits: pa.Table
    areas: pa.Table
    exchanges: pa.Table
    outcomes: pa.Table
    comparison: pa.Table
    allocations: pa.Table
    rejected: pa.Table
    fallbacks: pa.Table
    problems: pa.Table
    record: dict[str, Any]

    def risk_summary(self) -> pa.Table:
        """Each realised risk with its 95 % interval, and a verdict on its level.

        There is a row for each `risk` ("risk1", "risk3", "coincidence") and each combination, and for "all".
        Means are over the hours with a MEL above 0.
        """
        outcomes = Cells(self.outcomes, days_of(self), settings_of(self).cooperation.probabilistic)
        series = list(risk_series(outcomes))
        return pa.table({**key_columns(series), **risk_columns(series)})

    def _summary(self) -> Summary:
        risks = self.risk_summary()
        return Summary(
            str(days_of(self)),
            {"fell_back": fallback_count(self.limits)},
            {name: getattr(self, name) for name in TABLES},
            {
                "Areas": area_totals(self.areas),
                "Realised risk at a MEL above 0": risks.filter(
                    from_numpy(to_codes(risks["risk"], ["coincidence"]) < 0)
                ),
            },
        )


TABLES = tuple(field.name for field in fields(Backtest) if field.name != "record")


def days_of(backtest: Backtest) -> Days:
    return Days.between(backtest.record["first_day"], backtest.record["last_day"])


def settings_of(backtest: Backtest) -> Settings:
    return Settings.from_dict(backtest.record["settings"], "The backtest's settings")


def save_backtest(backtest: Backtest, folder: str | PathLike[str]) -> None:
    """Writes each table as `NAME.parquet`, and `backtest.json`."""
    check_type("backtest", backtest, Backtest)
    write_backtest(Path(folder), {name: getattr(backtest, name) for name in TABLES}, backtest.record)


def open_backtest(folder: str | PathLike[str]) -> Backtest:
    """The backtest that `save_backtest` or `alpaca backtest` wrote to a folder.

    Raises:
        InputError: A file is missing, damaged, of another backtest or of a newer format.
    """
    tables, record = read_backtest(Path(folder), TABLES)
    tables["fallbacks"] = tables["fallbacks"].cast(ROW_TABLES["fallbacks"].schema)  # Parquet has no seconds.
    return Backtest(**tables, record=record)


def caveats(backtest: Backtest) -> Iterator[str]:
    yield from problem_caveats(backtest.problems)
    if fell_back := fallback_count(backtest.limits):
        yield f"Limits that fell back: {fell_back:,} of {len(backtest.limits):,}. See their reasons."
    if stale := stale_count(backtest.limits):
        yield f"{stale_caveat(stale, len(backtest.limits))} Their reasons name the series."
    if len(backtest.rejected):
        yield f"Rejected bids: {len(backtest.rejected):,}. The table `rejected` gives the reasons."
    if uncovered := backtest.areas["saving_eur"].null_count:
        yield (
            f"No baseline, and so no saving, in {uncovered:,} of {len(backtest.areas):,} rows of `areas`: "
            "the area's own bids do not cover its demand. If the bids are a published list of winners, "
            "the other rows' savings are not representative either."
        )


def stale_caveat(stale: int, limits: int) -> str:
    return (
        f"Stale data: {stale:,} of {limits:,} limits rest on a series that had stopped, and may be too high."
    )


def problem_caveats(problems: pa.Table) -> Iterator[str]:
    causes = list(zip(problems["lost"].to_pylist(), problems["cause"].to_pylist(), strict=True))
    counts = Counter(causes)
    for (lost, cause), count in counts.most_common(_MOST_CAUSES_SHOWN):
        first = problems["day"][causes.index((lost, cause))]
        yield f"{_LOSS[lost]}: {count:,}, the first on {first}. {cause}"
    if len(counts) > _MOST_CAUSES_SHOWN:
        yield f"The table `problems` has {len(counts) - _MOST_CAUSES_SHOWN:,} more causes."
