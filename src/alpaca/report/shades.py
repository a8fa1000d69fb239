"""The limits of many days as coloured cells: days across, blocks down."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.market.areas import combinations
from alpaca.market.calendar import Days
from alpaca.report.grid import Grid, Values
from alpaca.report.limits import LimitArrays
from alpaca.report.wording import arrow

RED = "#b3261e"

_MOST_COLUMNS = 550  # So that none is narrower than a dot.
_SHADES = 64
_LIGHT_TO_DARK = ("#eff5fc", "#66a8d4", "#08306b")
_FELL_BACK, _UNKNOWN, _GUARDED, _STALE = _KEYS = (
    ("Fell back to 0 MW", "#d9822b"),
    ("No limit known", "#8a949e"),
    ("Lowered by the guard that day", "#7b4fa6"),
    ("Stale data that day", RED),
)


def _channels(*colours: str) -> NDArray[np.uint8]:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], dtype=np.uint8)


BLUES = np.array(
    [np.interp(np.linspace(0, 2, _SHADES), range(3), each) for each in _channels(*_LIGHT_TO_DARK).T]
).T
PALETTE = np.vstack([BLUES.round().astype(np.uint8), _channels(*(colour for _, colour in _KEYS), "#ffffff")])


class HeatMap(NamedTuple):
    """Of one border."""

    # Per combination, positions in PALETTE: a row for each block, then one for each mark that occurs.
    strips: dict[str, NDArray[np.uint8]]
    days_per_column: int
    highest_mw: float
    keys: dict[str, str]  # What each colour other than blue means.
    scale: tuple[str, ...] = _LIGHT_TO_DARK


def heat_maps(grid: Grid, limits: LimitArrays) -> dict[str, HeatMap]:
    """By border, on one scale."""
    days, cooperation = len(grid.days), grid.settings.cooperation
    width = 1 if days <= _MOST_COLUMNS else 7 * -(-days // (7 * _MOST_COLUMNS))
    highest_mw = float(np.nanmax(limits.mel_mw, initial=0)) or grid.settings.method.max_mw
    mel_mw = _column_means(limits.mel_mw, width)
    fell_back = _column_means(limits.without_result.astype(np.float64), width) == 1
    shade = np.rint(mel_mw / highest_mw * (_SHADES - 1))
    cells = np.select([np.isnan(shade), fell_back], [_position(_UNKNOWN), _position(_FELL_BACK)], shade)
    marks = {
        key: _column_means(where.astype(np.float64), width).max(axis=1, keepdims=True) > 0
        for key, where in ((_GUARDED, limits.guarded), (_STALE, limits.stale))
    }

    def heat_map(border: str) -> HeatMap:
        names = [f"{arrow(each)} ({each.importer})" for each in combinations([border])]
        own = [grid.combinations.index(each) for each in combinations([border])]
        rows = [
            np.where(marked, _position(key), len(PALETTE) - 1)
            for key, marked in marks.items()
            if marked[..., own].any()
        ]
        strips = np.concatenate([cells, *rows], axis=1)[..., own].astype(np.uint8).T
        keys = dict(key for key in _KEYS if (strips == _position(key)).any())
        return HeatMap(dict(zip(names, strips, strict=True)), width, highest_mw, keys)

    return {
        each: heat_map(each) for each in cooperation.probabilistic_borders + cooperation.allocated_borders
    }


def date_marks(days: Days, most: int) -> dict[date, str]:
    """The first of each year or month where there are enough of them, else every few days."""
    months = [day for day in days if day.day == 1]
    years = [day for day in months if day.month == 1]
    kinds = ((years, len("YYYY")), (months, len("YYYY-MM")))
    dates, letters = next((kind for kind in kinds if len(kind[0]) >= 3), (list(days), None))
    return {day: str(day)[:letters] for day in dates[:: -(-len(dates) // most)]}


def _position(key: tuple[str, str]) -> int:
    return _SHADES + _KEYS.index(key)


def _column_means(values: Values, width: int) -> Values:
    """Over each `width` days, of what is known."""
    starts = np.arange(0, len(values), width)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.float64)
    return np.asarray(np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts > 0, counts, np.nan))
