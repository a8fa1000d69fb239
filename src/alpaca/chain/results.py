"""What the two steps of a delivery day give: the morning's limits, and the auction."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from alpaca.chain.summaries import area_totals, limits_by_block, payments
from alpaca.market.calendar import Days
from alpaca.market.display import Summarised, Summary

RUN_TABLES = ("limits", "awards", "areas", "exchanges", "settlement", "rejected")

# The record's counts of what an operator must look at. `--strict` exits with 3 if any is above 0.
FLAGS = ("fallbacks", "stale", "above_security_limit", "days_without_limits", "rejected_bids", "shortfalls")

# By file name: what else is saved, because a replay or a report needs it.
Basis = Mapping[str, pa.Table | bytes]


@dataclass(frozen=True, repr=False)
class LimitsResult(Summarised):
    """The table that `alpaca limits --out` writes, and its `run.json` as `record`."""

    limits: pa.Table
    record: dict[str, Any]
    _basis: Basis = field(default_factory=dict, compare=False)

    def _summary(self) -> Summary:
        days = days_of(self.record)
        return Summary(str(days), flags_of(self.record), tables_of(self), _limit_grid(self.limits, days))


@dataclass(frozen=True, repr=False)
class RunResult(Summarised):
    """The tables that `alpaca run` writes, and its `run.json` as `record`."""

    limits: pa.Table
    awards: pa.Table
    areas: pa.Table
    exchanges: pa.Table
    settlement: pa.Table
    rejected: pa.Table
    record: dict[str, Any]
    _basis: Basis = field(default_factory=dict, compare=False)

    @property
    def seed(self) -> int:
        return int(self.record["seed"])

    def _summary(self) -> Summary:
        days = days_of(self.record)
        shown = {
            **_limit_grid(self.limits, days),
            "The auctions": area_totals(self.areas),
            "Who pays whom": payments(self.settlement),
        }
        return Summary(str(days), {"seed": self.seed, **flags_of(self.record)}, tables_of(self), shown)


def tables_of(result: LimitsResult | RunResult) -> dict[str, pa.Table]:
    return {name: getattr(result, name) for name in RUN_TABLES if hasattr(result, name)}


def days_of(record: Mapping[str, Any]) -> Days:
    return Days.between(record["first_day"], record["last_day"])


def flags_of(record: Mapping[str, Any]) -> dict[str, int]:
    """The number of fallbacks, and each other count that is above 0."""
    return {name: record.get(name, 0) for name in FLAGS if record.get(name) or name == "fallbacks"}


def _limit_grid(limits: pa.Table, days: Days) -> dict[str, pa.Table]:
    return {"Exchange limits (MEL) in MW": limits_by_block(limits)} if len(days) == 1 else {}
