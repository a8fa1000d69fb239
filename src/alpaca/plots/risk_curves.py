"""One block's risks at each scenario, against the acceptable levels."""

import numpy as np
from matplotlib.figure import Figure

from alpaca.limits.rules import Levels, acceptable_levels, highest_accepted
from alpaca.market.areas import Combination
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.settings import Settings
from alpaca.market.wording import megawatts, percent
from alpaca.plots.canvas import PERCENT, lighten
from alpaca.plots.colours import BLUE, ORANGE
from alpaca.plots.selection import Row
from alpaca.report.wording import arrow

COLUMNS = ("block", "direction", "product", "scenario_mw", "risk1", "risk3")


def risk_curves_figure(curve: list[Row], settings: Settings) -> Figure:
    """`curve` is the rows of one day, block and combination."""
    day, block = curve[0]["day"], int(curve[0]["block"])
    sender, receiver = curve[0]["direction"].split(">")
    combination = Combination(sender, receiver, curve[0]["product"])
    mw, risk1, risk3 = np.array(sorted((r["scenario_mw"], r["risk1"], r["risk3"]) for r in curve), float).T
    if len(set(mw)) < len(mw):
        raise InputError("risks has several rows for one scenario. Give the rows of one tool.")
    of_day = acceptable_levels(settings.acceptable_risk, [combination], Days(day, day))
    levels = Levels(*(level[0, block - 1, 0] for level in of_day))
    accepted_mw = mw[highest_accepted(risk1, risk3, levels)]

    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle(f"{arrow(combination)} (importer {combination.importer}), {day}, block {block}")
    panels = zip(figure.subplots(1, 2), ("Risk 1", "Risk 3"), (risk1, risk3), levels, strict=True)
    for axes, name, risk, level in panels:
        axes.plot(mw, risk, "o-", color=BLUE, markersize=3.5, clip_on=False, label="Forecast")
        if not np.isnan(level):
            axes.axhline(
                level, color=ORANGE, linestyle="--", label=f"Acceptable level, {percent(float(level))}"
            )
        if levels.are_set:
            both = f"Both accepted up to {megawatts(accepted_mw)}"
            axes.axvspan(0, accepted_mw, color=BLUE, alpha=0.09, label=both)
        axes.set(xlabel="Reserve imported, MW", ylabel=name, xlim=(0, mw[-1] or 1))
        axes.set_ylim(0, 1.08 * np.nanmax([*risk, level]) or 0.01)
        axes.yaxis.set_major_formatter(PERCENT())
        axes.legend(loc="best", fontsize="small")
        lighten(axes)
    return figure
