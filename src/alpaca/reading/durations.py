"""From sorted samples to a timeline: for how long each one holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from alpaca.market.schemas import SERIES_STEP_S
from alpaca.reading import clock, jitter, samples, steps
from alpaca.reading.context import Context
from alpaca.reading.faults import ALWAYS_S
from alpaca.reading.samples import Stamped
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.steps import DAY_S, HOUR_S, Seconds
from alpaca.reading.table_parts import NotStreamableError
from alpaca.reading.timeline import Timeline

_LEAST_SAMPLES_TO_JUDGE = 12
_SHARE_BEFORE_A_GAP = 0.3  # If more samples are followed by a gap, they seem to be sent on change.
_HARMLESS_OVERLAP_S = 2


class Timing(NamedTuple):
    """`side` is the end of its interval that a stamp marks, if the file or the user says so."""

    side: str | None = None
    usual_step_s: int | None = None  # For stamps that show none.


class _Paced(NamedTuple):
    stamped: Stamped
    seconds: Seconds
    step_s: int | Seconds
    strays: Seconds | None = None  # Above 0 for samples with jitter.


class Durations:
    """For one series. The first of these decides: --hold, --step, stated ends, the stamps' own step."""

    def __init__(self, table: str, context: Context, timing: Timing) -> None:
        self._context = context
        self._timing = timing
        self._grid_s = SERIES_STEP_S[table]
        self._pace = steps.Pace(self._grid_s)
        self._first: _Paced | None = None
        self._count = self._gaps = 0
        self._lacks_step = False

    def whole(self, stamped: Stamped) -> Timeline:
        stamped = samples.in_order(stamped)
        samples.check_span(stamped)
        paced = self._paced(stamped)
        timeline = self._timeline(paced, -ALWAYS_S, ALWAYS_S)
        self._warn(paced)
        return timeline

    def stream(self, parts: Iterable[Stamped]) -> Iterator[Timeline]:
        """`parts` follow each other in time. They are put together into whole days."""
        waiting, before_s = None, -ALWAYS_S
        for days in samples.whole_days(parts, self._context.timezone, self._day_shift_us()):
            paced = self._paced(days)
            if samples.is_too_long(days, int((self._first or paced).stamped.us[0])):
                raise NotStreamableError
            if waiting is not None:
                if self._lacks_step or np.max(waiting.step_s) > HOUR_S:
                    raise NotStreamableError
                yield self._timeline(waiting, before_s, int(paced.seconds[0]))
                before_s = int(waiting.seconds[-1])
            waiting = paced
        if waiting is not None:
            yield self._timeline(waiting, before_s, ALWAYS_S)
            self._warn(waiting)

    def _day_shift_us(self) -> int:
        """An end stamp at midnight belongs to the day before."""
        return -SECOND_US if self._timing.side == "end" else SECOND_US // 2

    def _paced(self, stamped: Stamped) -> _Paced:
        flags = self._context.flags
        if flags.hold_s:
            paced = _each_second_once(_Paced(stamped, -(-stamped.us // SECOND_US), flags.hold_s))
        elif stamped.end_us is not None and not flags.step_s:
            seconds = jitter.nearest_seconds(stamped.us)
            step_s = np.maximum(jitter.nearest_seconds(stamped.end_us) - seconds, 1)
            paced = _each_second_once(
                _Paced(stamped, seconds, step_s + (step_s % 60 == 59))
            )  # Up to 00:14:59.
        else:
            paced = self._by_stamps(stamped)
        self._first = self._first or paced
        if not isinstance(paced.step_s, int) and len(paced.step_s) and np.ptp(paced.step_s) == 0:
            return paced._replace(step_s=int(paced.step_s[0]))
        return paced

    def _by_stamps(self, stamped: Stamped) -> _Paced:
        edges = steps.day_edges(stamped.us, self._context.timezone, self._day_shift_us())
        seconds, strays = jitter.steadied(stamped.us, edges)
        paced = _each_second_once(_Paced(stamped, seconds, self._context.flags.step_s or 0, strays))
        if paced.step_s:
            return paced
        if len(paced.seconds) < len(seconds):
            edges = np.unique(np.searchsorted(paced.seconds, np.append(seconds, ALWAYS_S)[edges]))
        step_s = self._pace.steps(paced.seconds, edges, paced.strays)
        if isinstance(step_s, int):
            return paced._replace(step_s=step_s)
        if self._timing.side == "end":  # The distance before a stamp counts, and not the one after it.
            step_s = np.where(np.isin(np.arange(len(step_s)), edges), step_s, np.roll(step_s, 1))
        self._lacks_step |= not step_s.all()
        return paced._replace(step_s=np.where(step_s, step_s, self._timing.usual_step_s or self._grid_s))

    def _timeline(self, paced: _Paced, before_s: int, after_s: int) -> Timeline:
        """`before_s` and `after_s` are the stamps next to these."""
        stamped, seconds, step_s, _ = paced
        distinct_s = (step_s,) if isinstance(step_s, int) else tuple(np.unique(step_s).tolist())
        if not self._context.flags.hold_s:
            samples.warn_if_coarse(stamped, distinct_s, self._context)
        self._count += len(seconds)
        at_end = self._timing.side == "end"
        if isinstance(step_s, int) and step_s <= HOUR_S and len(seconds) and paced.strays is None:
            neighbour_s = seconds[0] - before_s if at_end else after_s - seconds[-1]
            if neighbour_s >= step_s and (np.diff(seconds) == step_s).all():
                first_s = int(seconds[0]) - step_s * at_end
                regular = range(first_s, first_s + step_s * len(seconds), step_s)
                return Timeline(self._grid_s, regular, None, stamped.columns, distinct_s)
        if at_end:
            room_s = np.diff(seconds, prepend=before_s)
            start_s, end_s = seconds - self._lengths_s(paced, room_s, -1), seconds
        else:
            room_s = np.diff(seconds, append=after_s)
            start_s, end_s = seconds, seconds + self._lengths_s(paced, room_s, 1)
        self._gaps += int(np.count_nonzero(start_s[1:] > end_s[:-1]))
        return Timeline(self._grid_s, start_s, end_s, stamped.columns, distinct_s)

    def _lengths_s(self, paced: _Paced, room_s: Seconds, sign: int) -> Seconds:
        """Each sample holds for its step, or up to its neighbour if that is nearer or only jitter away."""
        flags, length_s = self._context.flags, paced.step_s
        if paced.stamped.end_us is not None and not (flags.step_s or flags.hold_s):
            self._refuse_overlaps(paced, room_s)
        elif not flags.hold_s:
            length_s = sign * (
                steps.stepped(paced.seconds, sign * length_s, self._context.timezone) - paced.seconds
            )
        if paced.strays is not None:
            length_s = np.where(
                (paced.strays > 0) & (room_s <= jitter.reach_s(paced.step_s)), room_s, length_s
            )
        lengths_s: Seconds = np.minimum(length_s, room_s)
        return lengths_s

    def _refuse_overlaps(self, paced: _Paced, room_s: Seconds) -> None:
        """Publishers' end stamps are often wrong where the clocks change, so there the next start counts."""
        overlaps = np.flatnonzero(paced.step_s > room_s + _HARMLESS_OVERLAP_S)
        zone, next_us = ZoneInfo(self._context.timezone), (paced.seconds + room_s)[overlaps] * SECOND_US
        before, after = (clock.offsets_us(zone, next_us + hours * HOUR_S * SECOND_US) for hours in (-2, 2))
        if len(overlaps := overlaps[before == after]):
            cause = "this interval overlaps the next one. Shorten it, so that each time has one value."
            paced.stamped.refuse(overlaps, None, cause)

    def _warn(self, last: _Paced) -> None:
        flags, first, source = self._context.flags, self._first or last, last.stamped.source
        if flags.hold_s or last.stamped.end_us is not None or not self._count:
            return
        on_change = "If values are sent only when they change, import it with --hold, such as --hold 5min."
        if self._lacks_step and self._gaps and not self._timing.usual_step_s:
            self._context.warn(
                f"{source}: the stamps show no regular step, so each value holds for "
                f"{steps.step_text(self._grid_s)}. If they hold longer, import the file with --step, such as "
                f"--step 1h. {on_change}"
            )
        elif not flags.step_s and self._gaps > max(
            _SHARE_BEFORE_A_GAP * self._count, _LEAST_SAMPLES_TO_JUDGE
        ):
            self._context.warn(
                f"{source}: {self._gaps:,} of {self._count:,} values are followed by a gap. {on_change}"
            )
        if self._timing.side is None and self._look_like_ends(first, last):
            self._context.warn(
                f"{source}: the stamps run from one step after midnight to midnight, as ends of intervals "
                'do, but are read as starts. If they are ends, name their column "end" or import the file '
                "with --stamps end. --stamps start confirms them."
            )

    def _look_like_ends(self, first: _Paced, last: _Paced) -> bool:
        step_s = int(np.ravel(first.step_s)[0])
        ends_s = np.array([first.seconds[0] - step_s, last.seconds[-1]])
        local_s = ends_s + clock.offsets_us(ZoneInfo(self._context.timezone), ends_s * SECOND_US) // SECOND_US
        at_midnight = not (local_s % DAY_S).any() or not (ends_s % DAY_S).any()
        return at_midnight and step_s <= HOUR_S and self._count > 2


def _each_second_once(paced: _Paced) -> _Paced:
    """Of samples that fall on one second, the last counts."""
    last = np.append(paced.seconds[1:] > paced.seconds[:-1], True)
    if last.all():
        return paced
    return _Paced(
        paced.stamped.part(last),
        paced.seconds[last],
        paced.step_s if isinstance(paced.step_s, int) else paced.step_s[last],
        None if paced.strays is None else paced.strays[last],
    )
