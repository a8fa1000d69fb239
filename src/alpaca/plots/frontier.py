"""What the picture of a sweep shows: benefit against realised risk."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.backtest.frontier import BUDGETED, Sweep, at_confidence, checked_budget, edge_notes
from alpaca.market.errors import InputError
from alpaca.market.printable import printable
from alpaca.market.wording import percent
from alpaca.plots.frontier_chart import Chart, Chosen, Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 9
_LABEL_WIDTH = 0.2  # As a share of the frontier's.


def frontier_figure(
    sweep: Sweep, risk_budget: float | None, label: str, confidence: float | None = None
) -> Figure:
    return frontier_chart(sweep, risk_budget, label, confidence).figure()


def frontier_chart(sweep: Sweep, risk_budget: float | None, label: str, confidence: float | None) -> Chart:
    has_saving = sweep.points["saving_eur"].null_count == 0
    benefit = "saving_eur" if has_saving else "mean_mel_mw"
    frontier, best, budget, chosen, taken = sweep.frontier, None, None, None, []
    risk, gain = _positions(frontier, benefit)
    if risk_budget is not None:
        checked_budget(risk_budget, confidence)
        with suppress(InputError):
            best = sweep.best(risk_budget, confidence)
        unmet = "" if best else f": no point meets it{at_confidence(confidence)}"
        budget = risk_budget, f"Risk budget{unmet}"
        taken = [risk_budget, *([best[BUDGETED]] if best else [])]
    if best:
        # The interval of a week or two would squeeze all points into a corner.
        widest = 2 * max(risk[-1], *taken)
        low, high = best[f"{BUDGETED}_low"], best[f"{BUDGETED}_high"]
        chosen = Chosen(_point(best, benefit), low, high, widest, _legend(sweep, best, confidence))
    rows = frontier.to_pylist()
    title = f"Levels of Risk 1 and Risk 3 for {sweep.importer or 'all importers'}"
    return Chart(
        title=f"{title}. {printable(label)}" if label else title,
        benefit="Saving of all areas against national procurement, EUR" if has_saving else "Mean MEL, MW",
        tried=_positions(sweep.points, benefit),
        frontier=(risk, gain),
        labelled=[_point(rows[row], benefit) for row in _spread_out(risk, taken)],
        budget=budget,
        chosen=chosen,
    )


def _legend(sweep: Sweep, best: dict[str, Any], confidence: float | None) -> str:
    edge = "\n(on the edge of the grid)" if edge_notes(sweep.points, best) else ""
    return f"Chosen{at_confidence(confidence)}, with its 95 % interval{edge}"


def _point(row: dict[str, Any], benefit: str) -> Point:
    return Point(f"{percent(row['risk1'])}, {percent(row['risk3'])}", row[BUDGETED], float(row[benefit]))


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
