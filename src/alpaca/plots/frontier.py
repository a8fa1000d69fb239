"""The picture of a sweep: benefit against realised risk."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from alpaca.backtest.frontier import Sweep
from alpaca.market.wording import percent

_MOST_LABELS = 6


def frontier_figure(sweep: Sweep, risk_budget: float | None, label: str) -> Figure:
    has_saving = sweep.points["saving_eur"].null_count == 0
    benefit = "saving_eur" if has_saving else "mean_mel_mw"
    frontier = sweep.frontier
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    axes.scatter(*_positions(sweep.points, benefit), s=12, color="#b8c2cc", label="Levels tried")
    risk, gain = _positions(frontier, benefit)
    axes.plot(risk, gain, "o-", markersize=3.5, color="#1f5f99", label="Efficient frontier")
    for row in _spread_out(risk):
        levels = f"{percent(frontier['risk1'][row].as_py())}, {percent(frontier['risk3'][row].as_py())}"
        axes.annotate(levels, (risk[row], gain[row]), (-4, 6), textcoords="offset points", ha="right", size=8)
    if risk_budget is not None:
        axes.axvline(risk_budget, color="#b3541e", linestyle="--", label="Risk budget")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.set_xlabel("Realised Risk 3 at the MEL (true coincidence)")
    axes.set_ylabel("Saving against national procurement, EUR" if has_saving else "Mean MEL, MW")
    title = f"Levels of Risk 1 and Risk 3 for {sweep.importer or 'all importers'}"
    axes.set_title(f"{title}. {label}" if label else title, loc="left", parse_math=False)
    axes.margins(0.12, 0.08)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure


def _positions(points: pa.Table, benefit: str) -> tuple[NDArray[Any], NDArray[Any]]:
    risk, gain = (
        np.array(points[name].to_pylist(), dtype=float) for name in ("realised_coincidence", benefit)
    )
    return risk, gain


def _spread_out(risk: NDArray[Any]) -> list[int]:
    """A few rows, evenly along the axis, so that their labels keep apart."""
    if len(risk) == 0:
        return []
    marks = np.linspace(risk[0], risk[-1], _MOST_LABELS)
    return sorted({int(np.abs(risk - mark).argmin()) for mark in marks})
