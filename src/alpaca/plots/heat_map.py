"""The limits of many days as shades."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCK_HOURS, BLOCKS, Days
from alpaca.plots.canvas import GREY, ORANGE, TEXT_POINTS, page_figure

_MOST_COLUMNS = 550  # So that none is narrower than a dot.
_MOST_DATES = 7


class Strip(NamedTuple):
    """One combination, as (days, blocks)."""

    mel_mw: Megawatts
    without_result: NDArray[np.bool_]


def days_per_column(days: Days) -> int:
    return 1 if len(days) <= _MOST_COLUMNS else 7 * -(-len(days) // (7 * _MOST_COLUMNS))


def heat_map_figure(days: Days, border: str, strips: Mapping[str, Strip], highest_mw: float) -> Figure:
    """A strip for each named combination of the border: days across, blocks down."""
    width = days_per_column(days)
    shades = ListedColormap(colormaps["Blues"](np.linspace(0.04, 1, 64)))
    colours = shades.with_extremes(under=ORANGE, bad=GREY)
    left = min(0.125 + 0.0115 * len(border), 0.5)
    figure = page_figure(2.75, left=left, right=0.888, bottom=0.075, top=0.91)
    column = figure.subplots(len(strips), sharex=True, squeeze=False)[:, 0]
    for axes, (name, strip) in zip(column, strips.items(), strict=True):
        mel_mw = _column_means(strip.mel_mw, width)
        fell_back = _column_means(strip.without_result.astype(np.float64), width) == 1
        image = axes.imshow(
            np.where(fell_back, -highest_mw, mel_mw).T,
            colours,
            vmin=0,
            vmax=highest_mw,
            aspect="auto",
            interpolation="nearest",
            extent=(0, width * len(mel_mw), BLOCKS * BLOCK_HOURS, 0),
        )
        axes.set_ylabel(name, rotation=0, ha="right", va="center", size=TEXT_POINTS, parse_math=False)
        axes.set_yticks([4, 12, 20], ["04:00", "12:00", "20:00"])
        axes.tick_params(labelsize=TEXT_POINTS - 1.5, length=2)
    _mark_dates(column[-1], days)
    scale = figure.colorbar(image, figure.add_axes((0.9, 0.075, 0.015, 0.835)))
    scale.set_label("MEL, MW", size=TEXT_POINTS)
    scale.ax.tick_params(labelsize=TEXT_POINTS)
    return figure


def _column_means(values: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """Over each `width` days, of what is known."""
    starts = np.arange(0, len(values), width)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.float64)
    means: NDArray[np.float64] = np.add.reduceat(np.nan_to_num(values), starts) / np.where(
        counts > 0, counts, np.nan
    )
    return means


def _mark_dates(axes: Axes, days: Days) -> None:
    """The first of each year or month where there are enough of them, else every few days."""
    months = [day for day in days if day.day == 1]
    years = [day for day in months if day.month == 1]
    dates = next((each for each in (years, months) if len(each) >= 4), list(days))
    dates = dates[:: -(-len(dates) // _MOST_DATES)]
    positions = [(day - days.first).days + 0.5 for day in dates]
    axes.set_xticks(positions, [str(day) for day in dates])
    axes.set_xlim(0, len(days))
