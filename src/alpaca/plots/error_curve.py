"""The slides' forecast error distribution curve."""

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from alpaca.market.arrow import to_codes, to_numpy

# Group: its name in the legend, colour, line style and width. Colours stay apart for colour-blind readers.
_LINES = {
    "all": ("Forecast", "#000000", "-", 2.2),
    "high": ("High confidence", "#009e73", "-", 1.4),
    "medium": ("Medium confidence", "#0072b2", "-", 1.4),
    "low": ("Low confidence", "#d55e00", "-", 1.4),
    "reference": ("First one-minute price", "#cc79a7", "--", 1.6),
    "persistence": ("Previous quarter-hour", "#777777", ":", 1.6),
}


def error_curve_figure(curve: pa.Table, scores: pa.Table) -> Figure:
    score_of = {row["group"]: row for row in scores.to_pylist()}
    error_eur, share_pct = to_numpy(curve["error_eur"]), to_numpy(curve["share_pct"])
    codes = to_codes(curve["group"], list(_LINES))
    right_eur = max(60.0, 1.05 * score_of["all"]["p99_eur"])
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes = figure.subplots()
    for code, (group, (label, colour, style, width)) in enumerate(_LINES.items()):
        if (own := codes == code).any():
            axes.step(
                np.r_[0, error_eur[own], max(right_eur, error_eur[own][-1])],
                np.r_[0, share_pct[own], 100],
                where="post",
                label=f"{label} (n = {score_of[group]['n']:,})",
                color=colour,
                linestyle=style,
                linewidth=width,
            )
    axes.set(xlim=(-0.005 * right_eur, right_eur), ylim=(0, 101))
    axes.set(xlabel="Absolute error (EUR/MWh)", ylabel="Quarter-hours within that error")
    axes.set_title("Error distribution of the imbalance price forecast", loc="left")
    axes.yaxis.set_major_formatter(PercentFormatter())
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    return figure
