"""What saved runs did, beside what then came true."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa

from alpaca.allocation import result_tables
from alpaca.auction.money import MONEY
from alpaca.backtest.market_days import Gap, gaps_table
from alpaca.backtest.result import TABLES, Backtest
from alpaca.backtest.runs.archive import Archive, Saved
from alpaca.backtest.runs.one_day import review_day, same_result, united
from alpaca.chain.record import record_of
from alpaca.folder.data_folder import as_path
from alpaca.market.arguments import check_inputs
from alpaca.market.arrow import empty_table, to_numpy
from alpaca.market.calendar import Days, as_day
from alpaca.market.digest import digest_of, input_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs, Progress

_MEASURED = ("czc", "demand", "dimensioning", "fallbacks")

_NO_RUN = "No run or morning result was found for the day."
_MORNING_ONLY = "Only the morning's limits were saved, so it is not known whether they were applied."
_NO_AUCTION = "The run held no auction on the day."

# The columns that a table has even where no result gives it a row.
_AUCTION = [("day", pa.date32()), ("block", pa.int8()), ("product", pa.string())]
_CELL = [*_AUCTION[:2], *((name, pa.string()) for name in ("direction", "product", "importer"))]
_WITHOUT_ROWS = {
    "risks": [*_CELL, *((name, pa.float64()) for name in ("scenario_mw", "risk1", "risk2", "risk3"))],
    "comparison": [
        *_CELL,
        ("tool", pa.string()),
        *((name, pa.float64()) for name in ("risk1", "realised_risk1", "iel_mw")),
    ],
    "areas": [
        *_AUCTION,
        ("area", pa.string()),
        *((f"{name}_mw", pa.int64()) for name in ("demand", "awarded", "net_export", "shortfall")),
        *((f"{name}_eur", MONEY) for name in ("cost", "national_cost", "saving")),
    ],
    "exchanges": [*_AUCTION, ("exporter", pa.string()), ("importer", pa.string()), ("mw", pa.int64())],
    "rejected": _AUCTION,
}


def review_runs(
    folder: str | PathLike[str],
    inputs: Inputs,
    first: date | str | None = None,
    last: date | str | None = None,
    *,
    progress: Progress | None = None,
) -> Backtest:
    """The runs and morning results saved under `folder`, in the form that `render_report` takes.

    Limits, reasons, levels, forecasts, exchanges and costs are those in their files. Nothing is simulated:
    `inputs` only tells what came true, and which fallback procedures were recorded. `problems` lists the days
    without a usable run, and `record["runs"]` the results that counted and those that did not.

    Args:
        first: The first day. Default: that of the earliest result.
        last: The last day. Default: that of the latest.
        progress: Called with the days done and their total.
    """
    check_inputs(inputs)
    path = as_path(folder, "runs")
    if not path.is_dir():
        raise InputError(
            f"{path} is no folder. Name the one under which `alpaca run --out` saved its results."
        )
    archive = Archive.under(path)
    if not archive.results:
        damage = "".join(f" {name}: {why}" for name, why in list(archive.unreadable.items())[:1])
        raise InputError(f"{path} holds no result of `alpaca run` or `alpaca limits --out`.{damage}")
    days = _period(archive, first, last)
    review = _Review(inputs, archive)
    for done, day in enumerate(days, 1):
        review.add(day)
        if progress:
            progress(done, len(days))
    for message in review.doubts():
        warn(message)
    if not review.leading:
        raise InputError(f"{path} holds no usable result for {days}. {review.gaps[0].cause}")
    result = Backtest(**review.tables(days), record=review.record(days))
    _warn_if_unmeasured(result.outcomes)
    return result


def _warn_if_unmeasured(outcomes: pa.Table) -> None:
    lacking = (to_numpy(outcomes["mel_mw"]) > 0) & np.isnan(to_numpy(outcomes["realised_risk3"]))
    if lacking.any():
        first = outcomes["day"][int(lacking.argmax())]
        warn(
            f"Blocks above 0 MW without CZC, demand or dimensioning to judge them by: {lacking.sum():,}, "
            f"the first on {first}. `alpaca check` shows what the data lacks."
        )


def _period(archive: Archive, first: date | str | None, last: date | str | None) -> Days:
    span = Days(
        min(each.days.first for each in archive.results), max(each.days.last for each in archive.results)
    )
    start = span.first if first is None else as_day(first, "first day")
    end = span.last if last is None else as_day(last, "last day")
    if start > span.last or end < span.first:
        raise InputError(f"The saved results are for {span} only. Choose days within those.")
    return Days.between(start, end)


@dataclass
class _Review:
    inputs: Inputs
    archive: Archive
    parts: list[dict[str, pa.Table]] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    leading: dict[date, Saved] = field(default_factory=dict)  # The result whose settings a day goes by.
    counted: dict[Saved, None] = field(default_factory=dict)
    left_out: dict[tuple[Saved, str, bool], list[date]] = field(default_factory=dict)  # Why, and if in doubt.

    def add(self, day: date) -> None:
        runs, mornings = self.archive.of_day(day)
        run, sound = runs[0] if runs else None, [each for each in mornings if each.opened()]
        if run and run.time:  # It cannot have taken its limits from a morning that was calculated after it.
            sound = [each for each in sound if each.time <= run.time]
        # An earlier run does not stand in for a damaged one: it was replaced for a reason.
        is_usable = run.opened() is not None if run else bool(sound)
        used = self._use(day, run, sound) if is_usable else []
        if not used:
            damaged = next((each for each in (*runs, *mornings) if each.damage), None)
            self.gaps.append(
                Gap(Days(day, day), "day", f'"{damaged.name}": {damaged.damage}' if damaged else _NO_RUN)
            )
        for each in (*runs, *mornings):
            if each not in used:
                self.left_out.setdefault((each, *_why_not(each, run, day)), []).append(day)
        for each in (*runs, *mornings):
            if each.days.last == day:
                each.close()

    def _use(self, day: date, run: Saved | None, mornings: list[Saved]) -> list[Saved]:
        timezone = self.inputs.settings.cooperation.timezone
        for each in [run, *mornings] if run else mornings:
            if each.settings.cooperation.timezone != timezone:
                raise InputError(
                    f"{each.path} has its days in {each.settings.cooperation.timezone}, "
                    f"but the data in {timezone}. Set [cooperation] timezone to that of the runs."
                )
        tables, used = review_day(self.inputs, day, run, mornings)
        if used:
            self.parts += tables
            self.leading[day] = used[0]
            self.counted.update(dict.fromkeys(used))
            if not any(len(part.get("areas", ())) for part in tables):
                self.gaps.append(Gap(Days(day, day), "auction", _NO_AUCTION if run else _MORNING_ONLY))
        return used

    def doubts(self) -> Iterator[str]:
        for entry in self._left_out():
            if entry["in_doubt"]:
                yield f'"{entry["folder"]}" is left out. {entry["why"]}'
        for cause, what in ((_NO_RUN, "without a run"), (_MORNING_ONLY, "with a morning result but no run")):
            if days := [gap.days for gap in self.gaps if gap.cause == cause]:
                yield f"Days {what}: {len(days):,}, the first on {days[0]}."

    def tables(self, days: Days) -> dict[str, pa.Table]:
        others = {
            "allocations": result_tables.daily([]),
            "fallbacks": self.inputs.rows("fallbacks", days),
            "problems": gaps_table(self.gaps),
        }
        found = {name: [part[name] for part in (*self.parts, others) if name in part] for name in TABLES}
        # Only some runs may have an optional column, such as that of --marginal.
        return {
            name: pa.concat_tables(tables, promote_options="default").combine_chunks()
            if tables
            else empty_table(pa.schema(_WITHOUT_ROWS[name]))
            for name, tables in found.items()
        }

    def record(self, days: Days) -> dict[str, Any]:
        latest_first = [*reversed(self.leading.values()), *self.counted]
        counted = [
            {
                "folder": each.name,
                "days": str(each.days),
                "time": each.time or None,
                "morning": each.is_morning,
                "checked": each.is_checked,
            }
            for each in self.counted
        ]
        periods = [
            (values, list(own))
            for values, own in groupby(self.leading, lambda day: self.leading[day].settings)
        ]
        runs = {
            "counted": counted,
            "left_out": list(self._left_out()),
            "settings": [
                {"first_day": str(own[0]), "last_day": str(own[-1]), "values": values.to_dict()}
                for values, own in periods
            ],
        }
        digests = {table: self._digest(table, days) for table in _MEASURED}
        digests["runs"] = digest_of([each.record for each in self.counted])
        return record_of(days, united([each.settings for each in latest_first]), inputs=digests, runs=runs)

    def _digest(self, table: str, days: Days) -> str:
        return digest_of(
            str(days), self.inputs.known_digests(table, days) or input_digest(self.inputs, table, days)
        )

    def _left_out(self) -> Iterator[dict[str, Any]]:
        for name, why in self.archive.unreadable.items():
            yield {"folder": name, "days": None, "why": why, "in_doubt": True}
        for (each, why, in_doubt), days in self.left_out.items():
            yield {
                "folder": each.name,
                "days": str(Days(days[0], days[-1])),
                "why": why,
                "in_doubt": in_doubt,
            }


def _why_not(saved: Saved, run: Saved | None, day: date) -> tuple[str, bool]:
    """Why a result does not count beside the day's run, and whether someone should look into that."""
    if saved.damage:
        return saved.damage, True
    if saved.aside:
        return "It was kept aside when a later result was saved in its place.", False
    if run is None:
        return "A later morning result has the same limits.", False
    if run.damage:
        return "The day's last run is damaged, and no other result stands in for it.", False
    if saved.is_morning:
        return "The day's run took its limits from elsewhere, or made its own forecast.", False
    if saved.opened() and same_result(saved, run, day):
        return "Another run of the day has the same result.", False
    if saved.time < run.time:
        return "The day has a later run with another result, which counts.", True
    return (
        "Two runs differ, and their records do not say which is later. The last by name counts.",
        True,
    )
