"""How long each sample of a series holds: its step, told apart from the gaps."""

from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.reading.clock import offsets_us
from alpaca.reading.spellings import SECOND_US

HOUR_S = 3600
DAY_S = 86_400

Seconds = NDArray[np.int64]

# A file may change to one of these midway. Any other long distance between stamps is a gap.
_USUAL_STEPS_S = (4, 60, 300, 900, 1800, *(hours * HOUR_S for hours in (1, 2, 3, 4, 6, 12, 24)))
_COMMONEST_STEPS_S = (4, 60, 900, HOUR_S)
_LEAST_STEPS_ABOVE_AN_HOUR = 12
_LEAST_STEPS_AT_AN_END = 3
_LEAST_STRETCH_S = 22 * HOUR_S  # From the first to the last hour of the shortest day.
_REGULAR_SHARE = 0.8


class Runs(NamedTuple):
    """Stretches of equal distance between stamps."""

    distance_s: Seconds
    first: NDArray[np.intp]
    length: NDArray[np.intp]


def step_text(step_s: int) -> str:
    for unit, unit_s in (("d", DAY_S), ("h", HOUR_S), ("min", 60)):
        if step_s % unit_s == 0:
            return f"{step_s // unit_s} {unit}"
    return f"{step_s} s"


def runs_of(start_s: Seconds) -> Runs:
    distances = np.diff(start_s)
    changes = np.flatnonzero(distances[1:] != distances[:-1]) + 1
    first = np.concatenate([[0], changes])[: len(distances)]
    return Runs(distances[first], first, np.diff(first, append=len(distances)))


def finest_step(runs: Runs, grid_s: int) -> int | None:
    """The smallest distance that nearly all others are multiples of. None if the stamps cannot show one."""
    total = runs.length.sum()
    for step_s in np.unique(runs.distance_s[DAY_S % runs.distance_s == 0]).tolist():
        fitting = _keeps_beat(runs.distance_s, step_s)
        own = runs.length[runs.distance_s == step_s]
        repeated = step_s <= grid_s or own.max() > 1 or (step_s in _COMMONEST_STEPS_S and own.sum() > 1)
        if runs.length[fitting].sum() >= _REGULAR_SHARE * total:
            return int(step_s) if repeated else None
    if total:  # Telemetry with jitter.
        typical_s = int(np.median(np.repeat(runs.distance_s, runs.length)))
        return typical_s if typical_s <= grid_s else None
    return None


def coarser_stretches(start_s: Seconds, runs: Runs, finest_s: int) -> NDArray[np.bool_]:
    """The runs that are a step of their own: a usual one, for a day or at either end of the file."""
    at_an_end = np.zeros(len(runs.first), dtype=np.bool_)
    at_an_end[:1] = at_an_end[-1:] = True
    at_an_end &= np.isin(runs.distance_s, _COMMONEST_STEPS_S)
    long = (runs.length * runs.distance_s >= _LEAST_STRETCH_S) | (
        at_an_end & (runs.length >= _LEAST_STEPS_AT_AN_END)
    )
    long &= (runs.distance_s <= HOUR_S) | (runs.length >= _LEAST_STEPS_ABOVE_AN_HOUR)
    on_beat = start_s[runs.first] % np.minimum(runs.distance_s, HOUR_S) == 0
    usual = np.isin(runs.distance_s, _USUAL_STEPS_S) & on_beat
    coarser: NDArray[np.bool_] = (runs.distance_s > finest_s) & usual & long
    return coarser


def steps_of(start_s: Seconds, runs: Runs, finest_s: int) -> int | Seconds:
    """The step of all samples, or of each one if it changes."""
    coarser = coarser_stretches(start_s, runs, finest_s)
    if not coarser.any():
        return finest_s
    # A stretch's step stays in force over gaps, until stamps come closer than it or leave its beat.
    run_steps = np.empty(len(runs.first), dtype=np.int64)
    opening = int(coarser.argmax())
    step_s = int(runs.distance_s[opening])
    if not _keeps_beat(runs.distance_s[:opening], step_s).all():
        step_s = finest_s
    for index, (distance_s, is_stretch) in enumerate(
        zip(runs.distance_s.tolist(), coarser.tolist(), strict=True)
    ):
        if is_stretch or not _keeps_beat(distance_s, step_s):
            step_s = distance_s if is_stretch else finest_s
        run_steps[index] = step_s
    return np.append(np.repeat(run_steps, runs.length), run_steps[-1])


def ends_of(start_s: Seconds, step_s: int | Seconds, timezone: str) -> Seconds:
    """When each sample stops holding: after its step, or at the next stamp if that comes sooner."""
    end_s = start_s + step_s
    if np.max(step_s, initial=0) > HOUR_S and len(start_s):
        zone = ZoneInfo(timezone)
        before, after = (offsets_us(zone, seconds * SECOND_US) // SECOND_US for seconds in (start_s, end_s))
        on_local_beat = ((start_s + before) % np.minimum(step_s, DAY_S) == 0) & (np.asarray(step_s) > HOUR_S)
        followed = np.append(start_s[1:] == end_s[:-1], False)
        end_s = np.where(on_local_beat & ~followed, end_s + before - after, end_s)
    np.minimum(end_s[:-1], start_s[1:], out=end_s[:-1])
    return end_s


def _keeps_beat(distance_s: Any, step_s: int) -> Any:
    """Local days and blocks are an hour off when the clocks change."""
    across_a_change = (abs(distance_s - step_s) == HOUR_S) & (step_s > 2 * HOUR_S)
    return (distance_s % step_s == 0) | across_a_change
