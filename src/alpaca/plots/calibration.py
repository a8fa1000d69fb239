"""Forecast risks against those that came true."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from alpaca.backtest.result import Backtest
from alpaca.market.arguments import check_choice, check_type
from alpaca.market.errors import InputError
from alpaca.plots.canvas import PERCENT, lighten
from alpaca.plots.colours import BLUE, GREY, ORANGE
from alpaca.report.grid import Grid
from alpaca.report.risks import RISKS, Means, assess, calibration_panels, highest_risk


def calibration_figure(backtest: Backtest, risk: str) -> Figure:
    check_type("backtest", backtest, Backtest)
    check_choice("risk", risk, tuple(RISKS))
    grid = Grid.of(backtest)
    panels = calibration_panels(
        assess(grid, grid.columns(backtest.outcomes), risk), "runs" in backtest.record
    )
    if not panels:
        raise InputError("Too few blocks above 0 MW have both a forecast and a measurement to compare them.")
    top = 1.05 * highest_risk(panels) or 0.01
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    figure.suptitle(f"Calibration of {RISKS[risk]}, {grid.days}, with 95 % intervals")
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, groups) in zip(row, panels.items(), strict=True):
        _draw(axes, RISKS[risk], groups, top)
        axes.set_title(title, loc="left", size="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw(axes: Axes, name: str, groups: list[Means], top: float) -> None:
    forecast = [group.forecast for group in groups]
    axes.plot([0, top], [0, top], "--", color=GREY, linewidth=1, label="Realised = forecast")
    series = {"Realised": ([group.realised for group in groups], BLUE, "o-")}
    if not np.isnan(groups[0].coincidence.mean):
        series["True coincidence"] = ([group.coincidence for group in groups], ORANGE, "s-")
    for label, (estimates, colour, style) in series.items():
        mean, low, high = np.array(estimates).T
        axes.vlines(forecast, low, high, color=colour, alpha=0.45, linewidth=1.2)
        axes.plot(
            forecast, mean, style, color=colour, markersize=4, linewidth=1.2, label=label, clip_on=False
        )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(PERCENT())
    axes.set(xlim=(0, top), ylim=(0, top), xlabel=f"Forecast {name}", ylabel=f"Realised {name}")
    lighten(axes)
