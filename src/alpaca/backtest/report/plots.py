"""The report's pictures. PNG, because Matplotlib's SVG is only repeatable through a global setting."""

import io
import textwrap
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, MaxNLocator

from alpaca.backtest.report.grid import Grid, Values
from alpaca.backtest.report.limits import LimitReview
from alpaca.backtest.report.risks import Assessment
from alpaca.backtest.report.wording import arrow, counted
from alpaca.market.areas import combinations
from alpaca.market.calendar import BLOCK_HOURS, BLOCKS, Days

_WIDTH_INCHES, _DOTS_PER_INCH, _TEXT_POINTS = 7.0, 160, 8
_BLUE, _ORANGE, _GREY = "#1f5f99", "#d9822b", "#8a949e"
_MOST_COLUMNS = 550  # So that none is narrower than a dot.
_MOST_DATES = 7
_LONGEST_LABEL = 110
_TITLES = {"mel": "At the limit (MEL)", "exchanged": "At the MW exchanged (simulated)"}


class HeatMap(NamedTuple):
    png: bytes
    days_per_column: int


def calibration_png(name: str, assessments: Mapping[str, Assessment], label: str) -> bytes | None:
    """One panel for each basis that has blocks to compare."""
    shown = {basis: each for basis, each in assessments.items() if each.calibration}
    if not shown:
        return None
    groups = [group for each in shown.values() for group in each.calibration]
    highest = np.nanmax([(group.forecast, group.realised, group.coincidence) for group in groups])
    figure = _figure(3.3, left=0.1, right=0.965, bottom=0.2, top=0.84, wspace=0.28)
    panels = figure.subplots(1, len(shown), squeeze=False)[0]
    for axes, (basis, each) in zip(panels, shown.items(), strict=True):
        _draw_calibration(axes, name, each, 1.1 * highest or 0.01)
        title = f"{_TITLES[basis]}\n{counted(each.total.blocks, 'block')}"
        axes.set_title(title, loc="left", size=_TEXT_POINTS + 1)
    lines = axes.get_lines()
    figure.legend(handles=lines, loc="lower center", ncols=len(lines), fontsize=_TEXT_POINTS, frameon=False)
    return _png(figure, label)


def heat_map(grid: Grid, limits: LimitReview, border: str) -> HeatMap:
    """A strip for each combination of the border: days across, blocks down."""
    weeks = -(-len(grid.days) // (7 * _MOST_COLUMNS))
    width = 1 if len(grid.days) <= _MOST_COLUMNS else 7 * weeks
    highest_mw = np.nanmax(limits.mel_mw, initial=0) or grid.settings.method.max_mw
    shades = ListedColormap(colormaps["Blues"](np.linspace(0.04, 1, 64)))
    colours = shades.with_extremes(under=_ORANGE, bad=_GREY)
    shown = combinations([border])
    figure = _figure(2.75, left=min(0.125 + 0.0115 * len(border), 0.5), right=0.888, bottom=0.075, top=0.91)
    strips = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, combination in zip(strips, shown, strict=True):
        index = grid.combinations.index(combination)
        mel_mw = _column_means(limits.mel_mw[..., index], width)
        fell_back = _column_means(limits.without_result[..., index].astype(np.float64), width) == 1
        image = axes.imshow(
            np.where(fell_back, -highest_mw, mel_mw).T,
            colours,
            vmin=0,
            vmax=highest_mw,
            aspect="auto",
            interpolation="nearest",
            extent=(0, width * len(mel_mw), BLOCKS * BLOCK_HOURS, 0),
        )
        name = f"{arrow(combination)}\nimporter {combination.importer}"
        axes.set_ylabel(name, rotation=0, ha="right", va="center", size=_TEXT_POINTS, parse_math=False)
        axes.set_yticks([4, 12, 20], ["04:00", "12:00", "20:00"])
        axes.tick_params(labelsize=_TEXT_POINTS - 1.5, length=2)
    _mark_dates(strips[-1], grid.days)
    scale = figure.colorbar(image, figure.add_axes((0.9, 0.075, 0.015, 0.835)))
    scale.set_label("MEL, MW", size=_TEXT_POINTS)
    scale.ax.tick_params(labelsize=_TEXT_POINTS)
    return HeatMap(_png(figure, grid.settings.cooperation.label), width)


def _draw_calibration(axes: Axes, name: str, assessment: Assessment, top: float) -> None:
    forecast, realised, coincidence = np.array(
        [(group.forecast, group.realised, group.coincidence) for group in assessment.calibration]
    ).T
    axes.plot([0, top], [0, top], "--", color=_GREY, linewidth=1, label="Realised = forecast")
    has_coincidence = not np.isnan(coincidence).all()
    series = "Realised, as the method's product" if has_coincidence else "Realised"
    axes.plot(forecast, realised, "o-", color=_BLUE, markersize=4, linewidth=1.2, label=series, clip_on=False)
    if has_coincidence:
        [line] = axes.plot(
            forecast, coincidence, "s-", color=_ORANGE, label="True coincidence", clip_on=False
        )
        line.set(markerfacecolor="none", markersize=5, linewidth=1.2)
    for axis, title in ((axes.xaxis, f"Forecast {name}"), (axes.yaxis, f"Realised {name}")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g} %"))
        axis.set_label_text(title, size=_TEXT_POINTS)
    axes.set(xlim=(0, top), ylim=(0, top))
    axes.tick_params(labelsize=_TEXT_POINTS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def _column_means(values: Values, width: int) -> Values:
    """Over each `width` days, of what is known."""
    starts = np.arange(0, len(values), width)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.float64)
    means: Values = np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts > 0, counts, np.nan)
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


def _figure(height_inches: float, **margins: float) -> Figure:
    """Fixed margins, because an automatic layout draws everything twice."""
    figure = Figure((_WIDTH_INCHES, height_inches), _DOTS_PER_INCH)
    figure.set_layout_engine("none")
    figure.subplots_adjust(**margins)
    return figure


def _png(figure: Figure, label: str) -> bytes:
    """With the label, since pictures get copied. A script that the font lacks is left to the page."""
    text = textwrap.shorten(label, _LONGEST_LABEL, placeholder="…")
    font = get_font(findfont(FontProperties()))
    if text and all(font.get_char_index(ord(character)) for character in text):
        style = {"size": _TEXT_POINTS, "color": "#8a4a0b", "parse_math": False, "usetex": False}
        figure.suptitle(text, x=0.995, y=0.99, ha="right", **style)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return picture.getvalue()
