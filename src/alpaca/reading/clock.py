"""From a zone's wall clock to UTC, through the hour that is skipped and the hour that comes twice."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.reading.cells import BadCellsError, Indices, refuse
from alpaca.reading.context import CENTRAL_EUROPE
from alpaca.reading.spellings import DAY_US, HOUR_US, SECOND_US, Kind
from alpaca.reading.stamps import Stamps

NO_TIME = np.iinfo(np.int64).min

_PROBE_S = 7 * 86_400  # No zone changes its clocks twice within this time.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Change(NamedTuple):
    at_us: int
    before_us: int
    after_us: int

    def covers(self, wall_us: Any) -> Any:
        """Whether the wall clock skips or repeats these times."""
        low, high = sorted((self.before_us, self.after_us))
        return (wall_us >= self.at_us + low) & (wall_us < self.at_us + high)


class Instants(NamedTuple):
    """`us` is NO_TIME for an empty stamp and a skipped one. `lone` are in a repeated hour given only once."""

    us: NDArray[np.int64]
    lone: list[int]


def offset_us(zone: tzinfo, instant_us: int) -> int:
    offset = (_EPOCH + timedelta(microseconds=int(instant_us))).astimezone(zone).utcoffset()
    return (offset or timedelta()) // timedelta(microseconds=1)


def changes(zone: tzinfo, first_us: int, last_us: int) -> Iterator[Change]:
    """The zone's clock changes from a day before the first time to at least a day after the last."""
    for start_s in range((first_us - DAY_US) // SECOND_US, (last_us + DAY_US) // SECOND_US, _PROBE_S):
        low_s, high_s = start_s, start_s + _PROBE_S
        before, after = offset_us(zone, low_s * SECOND_US), offset_us(zone, high_s * SECOND_US)
        if before == after:
            continue
        while high_s - low_s > 1:
            middle_s = (low_s + high_s) // 2
            if offset_us(zone, middle_s * SECOND_US) == before:
                low_s = middle_s
            else:
                high_s = middle_s
        yield Change(high_s * SECOND_US, before, after)


def offsets_us(zone: tzinfo, instants_us: NDArray[np.int64]) -> NDArray[np.int64]:
    if not len(instants_us):
        return instants_us
    first_us = int(instants_us.min())
    found = list(changes(zone, first_us, int(instants_us.max())))
    table = [offset_us(zone, first_us - DAY_US), *(change.after_us for change in found)]
    return np.array(table)[np.searchsorted([change.at_us for change in found], instants_us, side="right")]


def in_repeated_hour(zone: tzinfo, wall_us: int) -> Change | None:
    repeats = (change for change in changes(zone, wall_us, wall_us) if change.after_us < change.before_us)
    return next((change for change in repeats if change.covers(wall_us)), None)


def to_utc(stamps: Stamps, zone: tzinfo, stated: bool, values: Sequence[NDArray[Any]] = ()) -> Instants:
    """`stated`: the user named the zone. With equal `values`, a repeated hour's rows need no order."""
    highest = stamps.kinds.max(initial=Kind.LOCAL)
    if highest < Kind.WINTER:
        return _from_wall(stamps, zone, values, np.ones(0, dtype=np.bool_))
    if highest == Kind.UTC == stamps.kinds.min():
        return Instants(stamps.us, [])
    us = np.where(stamps.kinds == Kind.EMPTY, NO_TIME, stamps.us)
    local = stamps.kinds < (Kind.UTC if stated else Kind.WINTER)
    if not stated:
        _take_off_winter_time(us, stamps.kinds == Kind.WINTER)
    if not local.any():
        return Instants(us, [])
    on_wall = _from_wall(stamps._replace(us=np.where(local, us, us[local][0])), zone, values, ~local)
    return on_wall._replace(us=np.where(local, on_wall.us, us))


def _take_off_winter_time(us: NDArray[np.int64], marked: NDArray[np.bool_]) -> None:
    us[marked] -= HOUR_US
    in_summer = np.zeros(len(us), dtype=np.bool_)
    in_summer[marked] = offsets_us(ZoneInfo(CENTRAL_EUROPE), us[marked]) != HOUR_US
    refuse(
        in_summer,
        "the stamp says CET in summer, which may or may not mean summer time. "
        "Import it with --timezone Europe/Berlin or --timezone +01:00.",
    )


def _from_wall(
    stamps: Stamps, zone: tzinfo, values: Sequence[NDArray[Any]], settled: NDArray[np.bool_]
) -> Instants:
    """`settled` marks the rows to pass over, and is empty if there are none."""
    wall = stamps.us
    if not len(wall):
        return Instants(wall, [])
    first_us = int(wall.min())
    found = list(changes(zone, first_us, int(wall.max())))
    if not found:
        return Instants(wall - offset_us(zone, first_us), [])
    # A skipped or repeated time is first read on the clock before the change.
    ends = [change.at_us + max(change.before_us, change.after_us) for change in found]
    periods = np.searchsorted(ends, wall, side="right")
    us = wall - np.array([found[0].before_us, *(change.after_us for change in found)])[periods]
    starts = [change.at_us + min(change.before_us, change.after_us) for change in found]
    affected = wall >= np.array([*starts, np.iinfo(np.int64).max])[periods]
    if len(settled):
        affected &= ~settled
    near = np.flatnonzero(affected)
    lone = []
    for period in np.unique(periods[near]).tolist():
        change, indices = found[period], near[periods[near] == period]
        if change.after_us > change.before_us:
            us[indices] = NO_TIME
            continue
        second = stamps.kinds[indices] >= Kind.SECOND
        unmarked = stamps.kinds[indices] == Kind.LOCAL
        if unmarked.any():
            second[unmarked] = _second_pass(wall, indices[unmarked], values)
            if not second.any():
                lone.append(int(indices[0]))
        us[indices[second]] += change.before_us - change.after_us
    return Instants(us, lone)


def _second_pass(
    wall: NDArray[np.int64], indices: Indices, values: Sequence[NDArray[Any]]
) -> NDArray[np.bool_]:
    """Which of the unmarked rows of a repeated hour are in its second pass. The order of the rows tells."""
    times = wall[indices]
    together = indices[-1] - indices[0] == len(indices) - 1
    direction = _direction(wall, indices) if together else 0
    second = _second_pass_in_order(times[::direction]) if direction else None
    return _second_pass_by_value(times, indices, values) if second is None else second[::direction]


def _direction(wall: NDArray[np.int64], indices: Indices) -> int:
    """1 if time runs forward through these rows, -1 if backward, 0 if their neighbours disagree."""
    first, last = int(indices[0]), int(indices[-1])
    signs = {int(np.sign(wall[row + 1] - wall[row])) for row in (first - 1, last) if 0 <= row < len(wall) - 1}
    if not signs:  # The file holds nothing else.
        return -1 if np.sign(np.diff(wall)).sum() < 0 else 1
    return signs.pop() if len(signs) == 1 else 0


def _second_pass_in_order(times: NDArray[np.int64]) -> NDArray[np.bool_] | None:
    steps = np.diff(times)
    backward = np.flatnonzero(steps < 0)
    if len(backward) == 1:
        return np.arange(len(times)) > int(backward[0])
    if len(backward):
        return None
    # Sorted by the wall clock, or hourly: the later half of each time's rows.
    _, starts, counts = np.unique(times, return_index=True, return_counts=True)
    if (counts[counts > 1] % 2).any():
        return None
    return np.asarray(np.arange(len(times)) >= np.repeat(starts + (counts + 1) // 2, counts))


def _second_pass_by_value(
    times: NDArray[np.int64], indices: Indices, values: Sequence[NDArray[Any]]
) -> NDArray[np.bool_]:
    _, firsts, groups = np.unique(times, return_index=True, return_inverse=True)
    twins = indices[firsts[groups]]
    repeated: NDArray[np.bool_] = twins != indices
    same = all(np.array_equal(column[indices], column[twins], equal_nan=True) for column in values)
    if repeated.any() and not (values and same):
        raise BadCellsError(
            indices,
            "this hour comes twice when the clocks go back, and the order of the rows does not tell which is "
            "which. Put the rows in order of time, mark the hours 2A and 2B, or add offsets such as +02:00.",
        )
    return repeated
