"""Telemetry whose stamps stray a little from a regular step."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.reading.cells import Indices
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.steps import Seconds

_STEPS_S = np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])
_SHARE_ON_THE_BEAT = 0.9
_SHARE_OF_DISTANCES = 2 / 3
_MOST_COLLISIONS = 0.02


def nearest_seconds(us: NDArray[np.int64]) -> Seconds:
    return (us + SECOND_US // 2) // SECOND_US


def steadied(us: NDArray[np.int64], day_edges: Indices) -> tuple[Seconds, Seconds | None]:
    """Whole seconds, day by day, and the step of each sample that still strays from it (else 0)."""
    seconds, steps_s = nearest_seconds(us), None
    distances_us = np.diff(us)
    if not len(distances_us) or distances_us.min() == distances_us.max() >= SECOND_US:
        return seconds, None
    for first, stop in pairwise(day_edges.tolist()):
        if stop - first > 1:
            seconds[first:stop], step_s = _steadied_day(us[first:stop], distances_us[first : stop - 1])
            if step_s:
                steps_s = np.zeros(len(us), dtype=np.int64) if steps_s is None else steps_s
                steps_s[first:stop] = step_s
    return seconds, steps_s


def reach_s(step_s: Any) -> Any:
    """The longest distance between two stamps that is still jitter, and no missing sample."""
    return step_s + np.clip(np.ceil(2 * _leeway_s(step_s)), 1, np.maximum(step_s - 1, 1))


def _leeway_s(step_s: Any) -> Any:
    """How far a stamp may lie from the beat: 1.5 s at a step of 4 s, 6 s at a minute, 30 s at most."""
    return np.minimum(0.375 * step_s, np.clip(step_s / 10, 2, 30))


def _steadied_day(us: NDArray[np.int64], distances_us: NDArray[np.int64]) -> tuple[Seconds, int]:
    typical_s = np.median(distances_us) / SECOND_US
    if typical_s < 0.75:  # Of several samples a second, the last one up to each second counts.
        return -(-us // SECOND_US), 0
    usual = np.abs(distances_us / SECOND_US - typical_s) <= typical_s / 2
    seconds = nearest_seconds(us)
    step_s = _step_near(distances_us[usual].mean() / SECOND_US if usual.any() else typical_s)
    step_us, leeway_us = step_s * SECOND_US, _leeway_s(step_s) * SECOND_US
    errors_us = np.abs(distances_us - step_us)
    about_a_step = errors_us <= 2 * leeway_us
    if not errors_us[about_a_step].any():
        return seconds, 0
    angles = us % step_us * (2 * np.pi / step_us)
    phase_us = int(np.arctan2(np.sin(angles).sum(), np.cos(angles).sum()) / (2 * np.pi) * step_us)
    beats = (us - phase_us + step_us // 2) // step_us
    on_beat = np.abs(us - phase_us - beats * step_us) <= leeway_us
    if on_beat.mean() >= _SHARE_ON_THE_BEAT and (np.diff(beats) == 0).mean() <= _MOST_COLLISIONS:
        offset_s = 0 if abs(phase_us) <= leeway_us else round(phase_us / SECOND_US)
        seconds = np.maximum.accumulate(np.where(on_beat, beats * step_s + offset_s, seconds))
        return seconds, 0 if on_beat.all() and not offset_s else step_s
    return seconds, step_s if about_a_step.mean() >= _SHARE_OF_DISTANCES else 0


def _step_near(typical_s: float) -> int:
    return int(_STEPS_S[np.abs(np.log(_STEPS_S / typical_s)).argmin()])
