"""Forecast risks against those that came true."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from alpaca.plots.canvas import BLUE, GREY, ORANGE, TEXT_POINTS, page_figure

Groups = NDArray[np.float64]  # (groups, 3): the forecast, the realised risk and the true coincidence.


def calibration_figure(name: str, panels: Mapping[str, Groups]) -> Figure:
    """A panel for each title."""
    highest = np.nanmax(np.concatenate(list(panels.values())))
    figure = page_figure(3.3, left=0.1, right=0.965, bottom=0.2, top=0.84, wspace=0.28)
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, groups) in zip(row, panels.items(), strict=True):
        _draw(axes, name, groups, 1.1 * highest or 0.01)
        axes.set_title(title, loc="left", size=TEXT_POINTS + 1)
    lines = axes.get_lines()
    figure.legend(handles=lines, loc="lower center", ncols=len(lines), fontsize=TEXT_POINTS, frameon=False)
    return figure


def _draw(axes: Axes, name: str, groups: Groups, top: float) -> None:
    forecast, realised, coincidence = groups.T
    axes.plot([0, top], [0, top], "--", color=GREY, linewidth=1, label="Realised = forecast")
    has_coincidence = not np.isnan(coincidence).all()
    series = "Realised, as the method's product" if has_coincidence else "Realised"
    axes.plot(forecast, realised, "o-", color=BLUE, markersize=4, linewidth=1.2, label=series, clip_on=False)
    if has_coincidence:
        [line] = axes.plot(forecast, coincidence, "s-", color=ORANGE, label="True coincidence", clip_on=False)
        line.set(markerfacecolor="none", markersize=5, linewidth=1.2)
    for axis, title in ((axes.xaxis, f"Forecast {name}"), (axes.yaxis, f"Realised {name}")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g} %"))
        axis.set_label_text(title, size=TEXT_POINTS)
    axes.set(xlim=(0, top), ylim=(0, top))
    axes.tick_params(labelsize=TEXT_POINTS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
