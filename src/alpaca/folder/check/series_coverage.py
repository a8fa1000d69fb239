"""Coverage of a series, and signs of bad telemetry. The thresholds are ours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from alpaca.folder.check.findings import Findings
from alpaca.market.calendar import Days, local_day
from alpaca.market.inputs import Inputs, Piece
from alpaca.market.months import time_text
from alpaca.market.schemas import SERIES_STEP_S

# Capacity often stays the same for weeks, so it is never called frozen.
FROZEN_AFTER_S = {"demand": 600, "prices": 86_400, "features": 2 * 86_400}
FROZEN_AFTER_STEPS = 8
LARGEST_PLAUSIBLE = {"demand": 10_000, "czc": 20_000, "prices": 10_000, "features": 1e9}
DEMAND_OVER_DIMENSIONING = 20
_CODES_FOR_MISSING = (-9999, -99999, -999999, 999999)


@dataclass
class _Stretches:
    """Periods that may go on from one piece into the next, each with its first value."""

    periods: list[tuple[int, int, float]] = field(default_factory=list)

    def add(self, start_s: int, end_s: int, value: float, joins: bool = True) -> None:
        if joins and self.periods and self.periods[-1][1] == start_s:
            start_s, _, value = self.periods.pop()
        self.periods.append((start_s, end_s, value))

    def add_where(self, mask: NDArray[np.bool_], piece: Piece, step_s: int) -> None:
        if mask.any():
            edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
            for first, stop in edges.tolist():
                self.add(
                    piece.start_s + first * step_s, piece.start_s + stop * step_s, float(piece.values[first])
                )


def check_series(
    inputs: Inputs, table: str, column: str, dimensioned_mw: float | None, findings: Findings
) -> None:
    """`dimensioned_mw` is the most that the column's area ever dimensioned, if that is known."""
    step_s = SERIES_STEP_S[table]
    largest = LARGEST_PLAUSIBLE[table]
    if table == "demand" and dimensioned_mw:
        largest = min(largest, DEMAND_OVER_DIMENSIONING * dimensioned_mw)
    present, oversized, equal = _Stretches(), _Stretches(), _Stretches()
    negative = positive = 0
    shortest_run_s = np.inf
    for piece in _pieces(inputs, table, column, findings):
        values = piece.values
        present.add_where(~np.isnan(values), piece, step_s)
        coded = np.isin(values, _CODES_FOR_MISSING) if table in ("czc", "features") else False
        oversized.add_where((np.abs(values) > largest) | coded, piece, step_s)
        negative += int(np.count_nonzero(values < 0))
        positive += int(np.count_nonzero(values > 0))
        if table in FROZEN_AFTER_S:
            shortest_run_s = min(shortest_run_s, _add_equal_runs(equal, piece, step_s, FROZEN_AFTER_S[table]))
    if not present.periods:
        findings.add("warning", table, "It has no values.", column)
        return
    _report_coverage(inputs, table, column, present, findings)
    sizes = [
        f"Impossible size: {value:g} {_period(start_s, end_s)}."
        for start_s, end_s, value in oversized.periods
    ]
    findings.warn_of_each(table, sizes, "impossible sizes", column)
    # A coarse series holds each value for a while by right.
    least_s = max(
        FROZEN_AFTER_S.get(table, 0),
        FROZEN_AFTER_STEPS * shortest_run_s if np.isfinite(shortest_run_s) else 0,
    )
    frozen = [
        f"Frozen at {value:g} {_period(start_s, end_s)}."
        for start_s, end_s, value in equal.periods
        if end_s - start_s >= least_s
    ]
    findings.warn_of_each(table, frozen, "frozen periods", column)
    if table == "czc" and negative:
        findings.add("info", table, f"Its negative values count as 0: {negative:,} in all.", column)
    if table == "demand" and min(negative, positive) == 0 and max(negative, positive) * step_s >= 86_400:
        findings.add("warning", table, "It never changes sign. Demand is signed: positive is upward.", column)


def _pieces(inputs: Inputs, table: str, column: str, findings: Findings) -> Iterator[Piece]:
    extent = inputs.extent(table)
    for month in extent.by_month() if extent else ():
        with findings.errors_of(table, column):
            yield from list(inputs.pieces(table, column, month))


def _add_equal_runs(equal: _Stretches, piece: Piece, step_s: int, least_s: int) -> float:
    """Keeps the runs of one value that are long or touch an end. Gives the typical length of the others."""
    values = piece.values
    starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    lengths_s = np.diff(starts, append=len(values)) * step_s
    real = ~np.isnan(values[starts])
    kept = lengths_s >= least_s
    kept[[0, -1]] = True
    for first, length_s in zip(starts[kept & real].tolist(), lengths_s[kept & real].tolist(), strict=True):
        start_s, value = piece.start_s + first * step_s, float(values[first])
        equal.add(
            start_s, start_s + length_s, value, joins=bool(equal.periods) and equal.periods[-1][2] == value
        )
    inner = lengths_s[1:-1][real[1:-1]]
    return float(np.median(inner)) if len(inner) >= FROZEN_AFTER_STEPS else np.inf


def _report_coverage(
    inputs: Inputs, table: str, column: str, present: _Stretches, findings: Findings
) -> None:
    periods = present.periods
    start_s, end_s = periods[0][0], periods[-1][1]
    days = Days(*(local_day(second, inputs.settings.cooperation.timezone) for second in (start_s, end_s - 1)))
    share = sum(to_s - from_s for from_s, to_s, _ in periods) / (end_s - start_s)
    gaps = [f"Gap {_period(before[1], after[0])}." for before, after in pairwise(periods)]
    counted = f"{len(gaps):,} gap{'s' * (len(gaps) > 1)}" if gaps else "no gaps"
    findings.add(
        "info", table, f"{days}: coverage {math.floor(share * 10_000) / 100:g} %, {counted}.", column
    )
    findings.warn_of_each(table, gaps, "gaps", column)


def _period(start_s: int, end_s: int) -> str:
    length_s = end_s - start_s
    unit, unit_s = next(
        pair for pair in (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1)) if length_s >= pair[1]
    )
    return f"from {time_text(start_s)} to {time_text(end_s)} ({length_s / unit_s:,.4g} {unit})"
