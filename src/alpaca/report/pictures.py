"""The report's charts, as positions for `pictures.html.jinja`. Matplotlib would treble the report's time.

Positions are percentages of a panel, from its top left. A panel can then take any width while its text keeps
its size.
"""

import struct
import zlib
from base64 import b64encode
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alpaca.market.calendar import Days
from alpaca.report.grid import Values, known
from alpaca.report.risks import Assessment, Means, highest_risk
from alpaca.report.shades import PALETTE, date_marks
from alpaca.report.wording import arrow

Point = tuple[float, float]
Ticks = list[tuple[float, str]]

_LONGEST_BY_DAY, _LONGEST_BY_WEEK = 62, 550
_PIXELS_PER_CELL = 4  # Keeps the edges sharp in PDF viewers that smooth every image.


class Series(NamedTuple):
    style: str  # A class of report.css.
    lines: list[list[Point]]
    dots: list[Point]


class Panel(NamedTuple):
    title: str
    x_ticks: Ticks
    y_ticks: Ticks
    series: list[Series]


class Course(NamedTuple):
    step: str  # "day", "week" or "month"
    panels: list[Panel]


def calibration_chart(panels: Mapping[str, list[Means]]) -> list[Panel]:
    if not panels:
        return []
    top, ticks = _share_axis(highest_risk(panels), 5)

    def series(groups: list[Means]) -> list[Series]:
        x = np.array([group.forecast for group in groups]) / top
        drawn = [Series("diagonal", [_points([0, 1], [0, 1])], [])]
        for style in ("coincidence", "realised"):
            mean, low, high = np.array([getattr(group, style) for group in groups]).T / top
            if dots := _points(x, mean):
                bars = [_points([at, at], bounds) for at, *bounds in zip(x, low, high, strict=True)]
                drawn += [Series(f"{style} interval", bars, []), Series(style, [dots], dots)]
        return drawn

    return [Panel(title, ticks, _upwards(ticks), series(groups)) for title, groups in panels.items()]


def course_chart(assessment: Assessment) -> Course:
    """Each combination's risk over time, all on one scale."""
    grid = assessment.grid
    step, starts = _steps(grid.days)
    edges = np.append(starts, len(grid.days)) / len(grid.days)

    def means(values: Values, where: NDArray[np.bool_]) -> Values:
        """(steps, combinations)"""
        hours = grid.hours * (where & known(values))
        totals, weights = (
            np.add.reduceat(each.sum(axis=1), starts) for each in (np.nan_to_num(values) * hours, hours)
        )
        return np.asarray(totals / np.where(weights > 0, weights, np.nan))

    figures = {"realised": assessment.realised, "forecast": assessment.forecast}
    lines = {style: means(values, assessment.measured) for style, values in figures.items()}
    if assessment.coincidence is not None:
        lines["coincidence"] = means(assessment.coincidence, assessment.measured)
    if not assessment.measured.any():
        return Course(step, [])
    # Where blocks have different levels, the mean must be over the same blocks as the risk's.
    level, of_all_blocks = (
        means(assessment.acceptable, each) for each in (assessment.measured, grid.probabilistic)
    )
    lines["level"] = np.where(np.isnan(level), of_all_blocks, level)
    top, ticks = _share_axis(float(np.nanmax(list(lines.values()))), 3)
    panels = [
        Panel(
            f"{arrow(each)} ({each.importer})",
            date_ticks(grid.days, 3),
            _upwards(ticks),
            [_stairs(style, edges, values[:, at] / top) for style, values in lines.items()],
        )
        for at, each in enumerate(grid.settings.cooperation.probabilistic)
    ]
    return Course(step, panels)


def date_ticks(days: Days, most: int) -> Ticks:
    marks = date_marks(days, most).items()
    return [(round(100 * ((day - days.first).days + 0.5) / len(days), 2), text) for day, text in marks]


def strip_url(cells: NDArray[np.uint8]) -> str:
    """A PNG of positions in the palette. As shapes, a year's cells would make the page ten times as long."""
    pixels = cells.repeat(_PIXELS_PER_CELL, axis=0).repeat(_PIXELS_PER_CELL, axis=1)
    height, width = pixels.shape
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),  # A byte a pixel, with a palette.
        b"PLTE" + PALETTE.tobytes(),
        b"IDAT" + zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),  # Each row starts with filter 0.
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return "data:image/png;base64," + b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(framed)).decode()


def _steps(days: Days) -> tuple[str, list[int]]:
    """The name of a step, and the position of each step's first day."""
    if len(days) <= _LONGEST_BY_DAY:
        return "day", list(range(len(days)))
    if len(days) <= _LONGEST_BY_WEEK:
        return "week", [at for at, day in enumerate(days) if at == 0 or day.weekday() == 0]
    return "month", [month.within(days).start for month in days.by_month()]


def _stairs(style: str, edges: Values, heights: Values) -> Series:
    """Broken where a height is unknown. The realised risk is closed at the bottom, to be filled."""
    lines = []
    for is_known, group in groupby(range(len(heights)), lambda at: not np.isnan(heights[at])):
        steps = np.array(list(group))
        x, y = np.column_stack([edges[steps], edges[steps + 1]]).ravel(), heights[steps].repeat(2)
        if is_known:
            lines.append(
                _points(np.pad(x, 1, "edge"), np.pad(y, 1)) if style == "realised" else _points(x, y)
            )
    return Series(f"{style} filled" if style == "realised" else style, lines, [])


def _points(x: ArrayLike, y: ArrayLike) -> list[Point]:
    """From shares of the panel, upwards. Unknown ones are left out."""
    both = np.round(100 * np.array([x, 1 - np.minimum(y, 1)], dtype=np.float64), 2)
    return [(left, top) for left, top in both[:, known(both[0], both[1])].T.tolist()]


def _share_axis(highest: float, most_steps: int) -> tuple[float, Ticks]:
    """A round end at or above `highest`, and round ticks up to it."""
    highest = highest or 0.01
    power = 10.0 ** np.floor(np.log10(highest / most_steps))
    step = next(each * power for each in (1, 2, 5, 10) if each * power * most_steps >= highest * (1 - 1e-9))
    steps = int(np.ceil(highest / step - 1e-9))
    return steps * step, [(round(100 * at / steps, 2), f"{100 * at * step:.6g} %") for at in range(steps + 1)]


def _upwards(ticks: Ticks) -> Ticks:
    return [(round(100 - position, 2), text) for position, text in ticks]
