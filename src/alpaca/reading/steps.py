"""How long each sample of a series holds: its step, told apart from the gaps.

Each day is judged by its own stamps and earlier ones, so that rows added later do not change it.
"""

from itertools import pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.reading.cells import Indices
from alpaca.reading.clock import offsets_us
from alpaca.reading.spellings import DAY_US, SECOND_US

HOUR_S = 3600
DAY_S = 86_400

Seconds = NDArray[np.int64]

_COMMONEST_STEPS_S = (4, 60, 900, HOUR_S)
_LONG_STEPS_S = tuple(hours * HOUR_S for hours in (2, 3, 4, 6, 12, 24))
_LEAST_LONG_STEPS = 12
_LEAST_STEPS_IN_A_DAY = 5
_LEAST_STEPS_AT_AN_END = 3
_SHORTEST_DAY_S = 23 * HOUR_S
_REGULAR_SHARE = 0.8
_STAMPS_REMEMBERED = 64


class _Runs(NamedTuple):
    """Stretches of equal distance between stamps."""

    distance_s: Seconds
    first: NDArray[np.intp]
    length: NDArray[np.intp]


class Pace:
    """Finds the steps of one series, which it is given in parts of whole days."""

    def __init__(self, grid_s: int) -> None:
        self._grid_s = grid_s
        self._step_s = 0
        self._recent_s: Seconds = np.empty(0, np.int64)

    def steps(self, start_s: Seconds, day_edges: Indices, known_s: Seconds | None) -> int | Seconds:
        """One step, or each sample's: 0 until the stamps show one. `known_s` above 0 settle a day."""
        before = len(self._recent_s)
        stamps_s = np.concatenate([self._recent_s, start_s]) if before else start_s
        self._recent_s = stamps_s[-_STAMPS_REMEMBERED:].copy()
        if known_s is None and self._is_steady(start_s):
            return self._step_s
        steps_s = np.zeros(len(stamps_s), dtype=np.int64)
        for first, stop in pairwise((day_edges + before).tolist()):
            if known_s is not None and known_s[first - before]:
                steps_s[first:stop] = known_s[first - before]
            elif self._step_s:
                steps_s[first:stop] = self._day(stamps_s, first, stop)
            else:
                self._open(stamps_s, steps_s, first, stop)
            self._step_s = int(steps_s[stop - 1])
        return steps_s[before:]

    def _is_steady(self, start_s: Seconds) -> bool:
        distances_s = np.diff(start_s)
        if len(distances_s) < 2 or distances_s.min() != distances_s.max():
            return False
        if not self._step_s and DAY_S % distances_s[0] == 0:
            self._step_s = int(distances_s[0])
        return bool(self._step_s == distances_s[0])

    def _open(self, stamps_s: Seconds, steps_s: Seconds, first: int, stop: int) -> None:
        """The first step to show also goes for the few stamps that lead up to it, such as an evening's."""
        start = max(first - _STAMPS_REMEMBERED, 0)
        finest_s = _finest_step(_runs_of(stamps_s[first:stop]), self._grid_s)
        finest_s = finest_s or _finest_step(_runs_of(stamps_s[start:stop]), self._grid_s)
        if not finest_s:
            return
        breaks = np.diff(stamps_s[start : first + 1]) > _LEAST_STEPS_AT_AN_END * max(finest_s, HOUR_S)
        start += int(np.flatnonzero(breaks).max(initial=-1)) + 1
        runs = _runs_of(own_s := stamps_s[start:stop])
        stretches = _stretches(own_s, runs, ends=[0, -1]) & (runs.distance_s > finest_s)
        opening = int(stretches.argmax())
        step_s = int(runs.distance_s[opening]) if stretches.any() else finest_s
        if not _keeps_beat(runs.distance_s[:opening], step_s).all():
            step_s = finest_s
        steps_s[start:stop] = _followed(runs, stretches, step_s, finest_s)

    def _day(self, stamps_s: Seconds, first: int, stop: int) -> int | Seconds:
        latest_s = np.diff(stamps_s[max(stop - _LEAST_LONG_STEPS - 1, 0) : stop])
        is_long = len(latest_s) == _LEAST_LONG_STEPS and int(latest_s[0]) in _LONG_STEPS_S
        if is_long and stop - first <= _LEAST_LONG_STEPS and (latest_s == latest_s[0]).all():
            return int(latest_s[0])
        runs = _runs_of(stamps_s[first:stop])
        if (runs.distance_s == self._step_s).all():
            return self._step_s
        finest_s = min(_finest_step(runs, self._grid_s) or self._step_s, self._step_s)
        stretches = _stretches(stamps_s[first:stop], runs, ends=[-1]) & (runs.distance_s > finest_s)
        return _followed(runs, stretches, self._step_s, finest_s)


def step_text(step_s: int) -> str:
    for unit, unit_s in (("d", DAY_S), ("h", HOUR_S), ("min", 60)):
        if step_s % unit_s == 0:
            return f"{step_s // unit_s} {unit}"
    return f"{step_s} s"


def day_edges(us: NDArray[np.int64], timezone: str, shift_us: int = 0) -> Indices:
    """Where each local day starts among sorted times, each moved by `shift_us`, and then their count."""
    if not len(us):
        return np.zeros(1, dtype=np.int64)
    first, last = (us[[0, -1]] + shift_us) // DAY_US
    zone, wall_us = ZoneInfo(timezone), np.arange(first, last + 2) * DAY_US
    midnights_us = wall_us - offsets_us(zone, wall_us - offsets_us(zone, wall_us))
    return np.unique([0, *np.searchsorted(us, midnights_us - shift_us), len(us)])


def stepped(from_s: Seconds, step_s: int | Seconds, timezone: str) -> Seconds:
    """A step on, or back if it is negative. Local days and blocks are an hour off when the clocks change."""
    to_s, length_s = from_s + step_s, np.abs(step_s)
    if np.max(length_s, initial=0) <= HOUR_S or not len(from_s):
        return to_s
    zone = ZoneInfo(timezone)
    before, after = (offsets_us(zone, seconds * SECOND_US) // SECOND_US for seconds in (from_s, to_s))
    on_local_beat = ((from_s + before) % np.minimum(length_s, DAY_S) == 0) & (length_s > HOUR_S)
    return np.where(on_local_beat & ~np.isin(to_s, from_s), to_s + before - after, to_s)


def _runs_of(start_s: Seconds) -> _Runs:
    distances = np.diff(start_s)
    changes = np.flatnonzero(distances[1:] != distances[:-1]) + 1
    first = np.concatenate([[0], changes])[: len(distances)]
    return _Runs(distances[first], first, np.diff(first, append=len(distances)))


def _finest_step(runs: _Runs, grid_s: int) -> int | None:
    """The smallest distance that nearly all others are multiples of. None if the stamps cannot show one."""
    total = runs.length.sum()
    for step_s in np.unique(runs.distance_s[DAY_S % runs.distance_s == 0]).tolist():
        own = runs.length[runs.distance_s == step_s]
        repeated = step_s <= grid_s or own.max() > 1 or (step_s in _COMMONEST_STEPS_S and own.sum() > 1)
        if runs.length[_keeps_beat(runs.distance_s, step_s)].sum() >= _REGULAR_SHARE * total:
            return int(step_s) if repeated else None
    return None


def _stretches(start_s: Seconds, runs: _Runs, ends: list[int]) -> NDArray[np.bool_]:
    """The runs that are a step of their own: they fill the day, or end it at one of the commonest steps."""
    at_an_end = np.zeros(len(runs.first), dtype=np.bool_)
    at_an_end[ends if len(at_an_end) else []] = True
    at_an_end &= np.isin(runs.distance_s, _COMMONEST_STEPS_S) & (runs.length >= _LEAST_STEPS_AT_AN_END)
    at_an_end &= start_s[runs.first] % runs.distance_s == 0
    fills = ((runs.length + 1) * runs.distance_s >= _SHORTEST_DAY_S) & (runs.length >= _LEAST_STEPS_IN_A_DAY)
    stretches: NDArray[np.bool_] = at_an_end | (fills & (DAY_S % runs.distance_s == 0))
    return stretches


def _followed(runs: _Runs, stretches: NDArray[np.bool_], step_s: int, finest_s: int) -> int | Seconds:
    """A step stays in force over gaps, until stamps come closer than it or leave its beat."""
    if step_s == finest_s and not stretches.any():
        return step_s
    run_steps = []
    for distance_s, is_stretch in zip(runs.distance_s.tolist(), stretches.tolist(), strict=True):
        if is_stretch or not _keeps_beat(distance_s, step_s):
            step_s = distance_s if is_stretch else finest_s
        run_steps.append(step_s)
    return np.append(np.repeat(run_steps, runs.length), step_s)


def _keeps_beat(distance_s: Any, step_s: int) -> Any:
    across_a_change = (abs(distance_s - step_s) == HOUR_S) & (step_s > 2 * HOUR_S)
    return (distance_s % step_s == 0) | across_a_change
