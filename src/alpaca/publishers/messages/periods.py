"""The periods and points of a series, as the blocks that they cover."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from alpaca.market.calendar import BLOCKS, Days, day_number, day_of, local_day
from alpaca.market.months import time_text
from alpaca.publishers.messages.fields import FieldError, interval_s, quoted, required, text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MOST_DAYS = 366

_DAY_S = 86_400
_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,4})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,8})M)?(?:(\d{1,9})(?:\.0+)?S)?)?", re.ASCII
)
_EVERY_POINT, _CHANGES_ONLY = "A01", "A03"

Value = TypeVar("Value")


class NotInBlocksError(FieldError):
    """The series is well-formed, but does not give one value for each of its blocks."""


class Block(NamedTuple):
    day: int
    block: int
    points: list[Element]

    def __str__(self) -> str:
        return f"block {self.block} of {day_of(self.day)}"

    def value(self, read: Callable[[Element], Value]) -> Value:
        first = read(self.points[0])
        for point in self.points[1:]:
            if read(point) != first:
                raise NotInBlocksError(f"its values change within {self}.")
        return first


class _Stretch(NamedTuple):
    start_s: int
    end_s: int
    point: Element


def blocks_of(series: Element, timezone: str) -> list[Block]:
    """In order of time. A block may be made of several points, and of several periods."""
    stretches = sorted(_stretches(series), key=lambda stretch: stretch.start_s)
    for earlier, later in pairwise(stretches):
        if later.start_s < earlier.end_s:
            raise FieldError(f"two points hold at {time_text(later.start_s)}.")
    if not stretches:
        return []
    days = days_of(stretches[0].start_s, stretches[-1].end_s, timezone)
    edges_s = days.block_edges(timezone).tolist()
    within: dict[int, list[_Stretch]] = {}
    for stretch in stretches:
        for index in range(bisect_right(edges_s, stretch.start_s) - 1, bisect_left(edges_s, stretch.end_s)):
            within.setdefault(index, []).append(stretch)
    blocks = []
    for index, parts in within.items():
        start_s, end_s = edges_s[index : index + 2]
        block = Block(day_number(days.first) + index // BLOCKS, index % BLOCKS + 1, [p.point for p in parts])
        if sum(min(part.end_s, end_s) - max(part.start_s, start_s) for part in parts) < end_s - start_s:
            raise NotInBlocksError(
                f"its points cover only part of {block}, which is {time_text(start_s)} to {time_text(end_s)}."
            )
        blocks.append(block)
    return blocks


def whole_blocks(start_s: int, end_s: int, timezone: str) -> dict[int, list[int]]:
    """For each day that the time touches, the blocks that lie within it."""
    days = days_of(start_s, end_s, timezone)
    blocks: dict[int, list[int]] = {day: [] for day in days.numbers().tolist()}
    for index, (from_s, to_s) in enumerate(pairwise(days.block_edges(timezone).tolist())):
        if start_s <= from_s and to_s <= end_s:
            blocks[day_number(days.first) + index // BLOCKS].append(index % BLOCKS + 1)
    return blocks


def days_of(start_s: int, end_s: int, timezone: str) -> Days:
    days = Days(local_day(start_s, timezone), local_day(end_s - 1, timezone))
    if len(days) > MOST_DAYS:
        raise FieldError(f"it spans {days}. The limit is {MOST_DAYS} days.")
    return days


def duration_s(written: str, tag: str) -> int:
    match = _DURATION.fullmatch(written)
    if not match or not any(match.groups()):
        raise FieldError(f"{tag} is {quoted(written)}, which is no duration such as PT15M or PT4H.")
    return sum(
        int(count or 0) * unit for count, unit in zip(match.groups(), (_DAY_S, 3600, 60, 1), strict=True)
    )


def _stretches(series: Element) -> Iterator[_Stretch]:
    curve = text(series, "curveType") or _EVERY_POINT
    if curve not in (_EVERY_POINT, _CHANGES_ONLY):
        raise FieldError(f"curveType is {quoted(curve)}. Only {_EVERY_POINT} and {_CHANGES_ONLY} are read.")
    for period in series.iterfind("Period"):
        start_s, end_s = interval_s(period, "timeInterval")
        resolution = required(period, "resolution")
        step_s = duration_s(resolution, "resolution")
        if not step_s:
            raise FieldError(f"resolution is {quoted(resolution)}, which is no time at all.")
        if resolution == "P1D" and end_s - start_s == _DAY_S + 3600:  # The day on which the clocks go back.
            step_s = end_s - start_s
        count = -((start_s - end_s) // step_s)
        points = sorted(
            ((start_s + (_position(point, count) - 1) * step_s, point) for point in period.iterfind("Point")),
            key=lambda pair: pair[0],
        )
        if not points:
            raise FieldError("a Period has no Point.")
        for (from_s, point), next_s in zip(points, [*(at_s for at_s, _ in points[1:]), end_s], strict=True):
            to_s = max(next_s, from_s + step_s) if curve == _CHANGES_ONLY else from_s + step_s
            yield _Stretch(from_s, min(to_s, end_s), point)


def _position(point: Element, count: int) -> int:
    written = required(point, "position")
    if not re.fullmatch(r"\+?[0-9]{1,9}", written) or not 1 <= int(written) <= count:
        raise FieldError(f"position {quoted(written)} is outside its period, which has 1 to {count:,}.")
    return int(written)
