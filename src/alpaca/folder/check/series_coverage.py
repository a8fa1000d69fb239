"""Coverage of a series, and signs of bad telemetry. The thresholds are ours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from alpaca.folder.check.findings import Findings
from alpaca.market.calendar import Days, local_day
from alpaca.market.errors import InputError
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


@dataclass
class _Scan:
    """What one column has shown so far."""

    table: str
    largest: float
    present: _Stretches = field(default_factory=_Stretches)
    oversized: _Stretches = field(default_factory=_Stretches)
    equal: _Stretches = field(default_factory=_Stretches)
    errors: list[str] = field(default_factory=list)
    negative: int = 0
    positive: int = 0
    shortest_run_s: float = np.inf

    def add(self, piece: Piece) -> None:
        """The extremes settle most questions about a sound piece, which saves a pass for each."""
        values, step_s = piece.values, SERIES_STEP_S[self.table]
        if not len(values):
            return
        lowest, highest, known = values.min(), values.max(), len(values)
        if np.isnan(lowest):
            is_known = ~np.isnan(values)
            self.present.add_where(is_known, piece, step_s)
            known = int(np.count_nonzero(is_known))
        else:
            self.present.add(piece.start_s, piece.start_s + len(values) * step_s, float(values[0]))
        has_codes = self.table in ("czc", "features")
        bound = min(self.largest, *map(abs, _CODES_FOR_MISSING)) if has_codes else self.largest
        if not -bound < lowest <= highest < bound:
            coded = np.isin(values, _CODES_FOR_MISSING) if has_codes else False
            self.oversized.add_where((np.abs(values) > self.largest) | coded, piece, step_s)
        if self.table == "czc" or (self.table == "demand" and not (self.negative and self.positive)):
            self.negative += int(np.count_nonzero(values < 0))
            self.positive += int(np.count_nonzero(values > 0))
        if self.table in FROZEN_AFTER_S:
            typical_s = _add_equal_runs(self.equal, piece, known, step_s, FROZEN_AFTER_S[self.table])
            self.shortest_run_s = min(self.shortest_run_s, typical_s)


def check_series(inputs: Inputs, table: str, dimensioned_mw: Mapping[str, float], findings: Findings) -> None:
    """`dimensioned_mw` is the most that each area ever dimensioned."""
    scans = {
        column: _Scan(table, _largest(table, dimensioned_mw.get(column))) for column in inputs.columns(table)
    }
    extent = inputs.extent(table)
    for month in extent.by_month() if extent else ():  # Month by month, so that each file is opened once.
        for column, scan in scans.items():
            try:
                for piece in list(inputs.pieces(table, column, month)):
                    scan.add(piece)
            except InputError as error:
                scan.errors += str(error).splitlines()
    for column, scan in scans.items():
        _report(inputs, column, scan, findings)


def _largest(table: str, dimensioned_mw: float | None) -> float:
    if table == "demand" and dimensioned_mw:
        return min(LARGEST_PLAUSIBLE[table], DEMAND_OVER_DIMENSIONING * dimensioned_mw)
    return LARGEST_PLAUSIBLE[table]


def _report(inputs: Inputs, column: str, scan: _Scan, findings: Findings) -> None:
    table, signs = scan.table, (scan.negative, scan.positive)
    for message in scan.errors:
        findings.add("error", table, message, column)
    if not scan.present.periods:
        findings.add("warning", table, "It has no values.", column)
        return
    _report_coverage(inputs, table, column, scan.present, findings)
    sizes = [
        f"Impossible size: {value:g} {_period(start_s, end_s)}."
        for start_s, end_s, value in scan.oversized.periods
    ]
    findings.warn_of_each(table, sizes, "impossible sizes", column)
    # A coarse series holds each value for a while by right.
    least_s = max(
        FROZEN_AFTER_S.get(table, 0),
        FROZEN_AFTER_STEPS * scan.shortest_run_s if np.isfinite(scan.shortest_run_s) else 0,
    )
    frozen = [
        f"Frozen at {value:g} {_period(start_s, end_s)}."
        for start_s, end_s, value in scan.equal.periods
        if end_s - start_s >= least_s
    ]
    findings.warn_of_each(table, frozen, "frozen periods", column)
    if table == "czc" and scan.negative:
        findings.add("info", table, f"Its negative values count as 0: {scan.negative:,} in all.", column)
    if table == "demand" and min(signs) == 0 and max(signs) * SERIES_STEP_S[table] >= 86_400:
        findings.add("warning", table, "It never changes sign. Demand is signed: positive is upward.", column)


def _add_equal_runs(equal: _Stretches, piece: Piece, known: int, step_s: int, least_s: int) -> float:
    """Keeps the runs of one value that are long or touch an end. Gives the typical length of the others.

    Most runs of a live signal are one sample long, so those are only counted.
    """
    values, count = piece.values, len(piece.values)
    repeats = np.zeros(count + 1, dtype=np.bool_)
    np.equal(values[1:], values[:-1], out=repeats[1:-1])
    firsts, lasts = np.flatnonzero(repeats[1:] != repeats[:-1]).reshape(-1, 2).T
    lengths, is_inner = lasts - firsts + 1, (firsts > 0) & (lasts < count - 1)
    kept = ~is_inner | (lengths * step_s >= least_s)
    ends = {at for at in (0, count - 1) if not (repeats[at] or repeats[at + 1] or np.isnan(values[at]))}
    runs = [*zip(firsts[kept].tolist(), lengths[kept].tolist(), strict=True), *((at, 1) for at in ends)]
    for first, length in sorted(runs):
        start_s, value = piece.start_s + first * step_s, float(values[first])
        joins = bool(equal.periods) and equal.periods[-1][2] == value
        equal.add(start_s, start_s + length * step_s, value, joins)

    singles, longer = known - int(lengths.sum()) - len(ends), lengths[is_inner]
    if singles + len(longer) < FROZEN_AFTER_STEPS:
        return np.inf
    return step_s if singles > len(longer) else step_s * float(np.median(np.append(np.ones(singles), longer)))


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
