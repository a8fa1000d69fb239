"""The picture of a sweep: benefit against realised risk."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from alpaca.backtest.frontier import BUDGETED, Sweep, at_confidence, checked_budget, edge_notes
from alpaca.market.errors import InputError
from alpaca.market.printable import printable
from alpaca.market.wording import percent
from alpaca.plots.canvas import BLUE

_MOST_LABELS = 9
_LABEL_WIDTH = 0.2  # As a share of the frontier's.
_RED = "#b3541e"


def frontier_figure(
    sweep: Sweep, risk_budget: float | None, label: str, confidence: float | None = None
) -> Figure:
    has_saving = sweep.points["saving_eur"].null_count == 0
    benefit = "saving_eur" if has_saving else "mean_mel_mw"
    frontier, best = sweep.frontier, None
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    axes.scatter(*_positions(sweep.points, benefit), s=12, color="#b8c2cc", label="Levels tried")
    risk, gain = _positions(frontier, benefit)
    axes.plot(risk, gain, "o-", markersize=3.5, color=BLUE, label="Efficient frontier (Risk 1, Risk 3)")
    taken = []
    if risk_budget is not None:
        checked_budget(risk_budget, confidence)
        with suppress(InputError):
            best = sweep.best(risk_budget, confidence)
        unmet = "" if best else f": no point meets it{at_confidence(confidence)}"
        axes.axvline(risk_budget, color=_RED, linestyle="--", label=f"Risk budget{unmet}")
        taken = [risk_budget, *([best[BUDGETED]] if best else [])]
    if best:
        # The interval of a week or two would squeeze all points into a corner.
        widest = 2 * max(risk[-1], *taken)
        _mark(axes, best, float(best[benefit]), widest, _legend(sweep, best, confidence))
    rows = frontier.to_pylist()
    for row in _spread_out(risk, taken):
        _label(axes, rows[row], gain[row], (-10, 10), "black", size=8)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share) if share >= 0 else ""))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.set_xlabel("Realised Risk 3 at the MEL (true coincidence)")
    axes.set_ylabel("Saving of all areas against national procurement, EUR" if has_saving else "Mean MEL, MW")
    title = f"Levels of Risk 1 and Risk 3 for {sweep.importer or 'all importers'}"
    axes.set_title(f"{title}. {printable(label)}" if label else title, loc="left", parse_math=False)
    axes.margins(0.16, 0.12)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure


def _legend(sweep: Sweep, best: dict[str, Any], confidence: float | None) -> str:
    edge = "\n(on the edge of the grid)" if edge_notes(sweep.points, best) else ""
    return f"Chosen{at_confidence(confidence)}, with its 95 % interval{edge}"


def _mark(axes: Axes, best: dict[str, Any], gain: float, widest: float, legend: str) -> None:
    risk, low, high = (best[f"{BUDGETED}{end}"] for end in ("", "_low", "_high"))
    axes.plot([low, min(high, widest)], [gain, gain], "|-", color=_RED, markevery=[True, high <= widest])
    axes.plot(risk, gain, "*", markersize=15, color=_RED, markeredgecolor="white", label=legend, zorder=4)
    _label(axes, best, gain, (-22, 24), _RED, weight="bold")


def _label(
    axes: Axes, point: dict[str, Any], gain: float, offset: tuple[int, int], color: str, **font: Any
) -> None:
    axes.annotate(
        f"{percent(point['risk1'])}, {percent(point['risk3'])}",
        (point[BUDGETED], gain),
        offset,
        textcoords="offset points",
        ha="right",
        color=color,
        arrowprops={"arrowstyle": "-", "color": color, "linewidth": 0.6, "relpos": (1, 0)},
        **font,
    )


def _positions(points: pa.Table, benefit: str) -> tuple[NDArray[Any], NDArray[Any]]:
    risk, gain = (np.array(points[name].to_pylist(), dtype=float) for name in (BUDGETED, benefit))
    return risk, gain


def _spread_out(risk: NDArray[Any], taken: list[float]) -> list[int]:
    """A few rows, evenly along the axis. None is so near the chosen point as to be mistaken for it."""
    if len(risk) == 0:
        return []
    rows: list[int] = []
    clearance = _LABEL_WIDTH * (risk[-1] - risk[0])
    for mark in np.linspace(risk[0], risk[-1], _MOST_LABELS):
        row = int(np.abs(risk - mark).argmin())
        # A label extends to the left of its point.
        if not any(-clearance / 2 <= risk[row] - other <= clearance for other in (*taken, *risk[rows])):
            rows.append(row)
    return rows
