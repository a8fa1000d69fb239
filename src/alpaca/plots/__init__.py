"""Pictures of the results, as Matplotlib figures.

A figure shows by itself as the last value of a notebook's cell, and `figure.savefig("name.svg")` saves it.
None is registered with pyplot, so none needs closing. Only the names in `__all__` are public.

`label` says whose data a picture shows. It defaults to `[cooperation] label` where the result holds its
settings.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from datetime import date

    from matplotlib.figure import Figure

    from alpaca.allocation.analysis import AllocationResult
    from alpaca.backtest.frontier import Sweep
    from alpaca.backtest.result import Backtest
    from alpaca.chain.results import RunResult
    from alpaca.market.settings import Settings

__all__ = [
    "plot_allocation",
    "plot_calibration",
    "plot_error_curve",
    "plot_frontier",
    "plot_heat_map",
    "plot_limits",
    "plot_merit_order",
    "plot_risk_curves",
]

# Each function imports what it needs, so that a command which draws one picture does not load them all.


def __dir__() -> list[str]:
    return list(__all__)


def plot_limits(limits: object, day: date | str | None = None, *, label: str | None = None) -> Figure:
    """One day's MELs by combination and block, marked where they fell back or a security limit set them.

    Args:
        limits: The table of `exchange_limits`, or a result that has it.
        day: Needed only if the limits cover several days.
    """
    from alpaca.plots.canvas import finished
    from alpaca.plots.day_limits import COLUMNS, limits_figure
    from alpaca.plots.selection import label_of, rows_of_day

    return finished(limits_figure(rows_of_day(limits, "limits", COLUMNS, day)), label_of(limits, label))


def plot_risk_curves(
    risks: object,
    settings: Settings | None = None,
    *,
    block: int,
    direction: str,
    product: Literal["POS", "NEG"],
    day: date | str | None = None,
    label: str | None = None,
) -> Figure:
    """One block's Risk 1 and Risk 3 at each scenario, against the acceptable levels.

    Args:
        risks: The table of `forecast_risks`, or a result that made a forecast.
        settings: For the levels, such as `inputs.settings`. A result has its own.
        direction: Such as "AT>CZ".
        day: Needed only if the risks cover several days.
    """
    from alpaca.plots.canvas import finished
    from alpaca.plots.risk_curves import COLUMNS, risk_curves_figure
    from alpaca.plots.selection import matching, rows_of_day, settings_of

    rows = rows_of_day(risks, "risks", COLUMNS, day)
    curve = matching(rows, "risks", block=block, direction=direction, product=product)
    settings = settings_of(risks, settings)
    return finished(
        risk_curves_figure(curve, settings), settings.cooperation.label if label is None else label
    )


def plot_merit_order(
    run: RunResult,
    *,
    block: int,
    product: Literal["POS", "NEG"],
    day: date | str | None = None,
    label: str | None = None,
) -> Figure:
    """One auction: each area's bids by rising price, what was awarded, and the area's demand.

    Args:
        day: Needed only if the run covers several days.
    """
    from alpaca.chain.results import RunResult
    from alpaca.market.arguments import check_type
    from alpaca.plots.canvas import finished
    from alpaca.plots.merit_order import merit_order_figure
    from alpaca.plots.selection import label_of, matching, on_day, rows_of_day

    check_type("run", run, RunResult)
    areas = matching(rows_of_day(run, "areas", (), day), "auctions", block=block, product=product)
    awards = on_day(run.awards, areas[0]["day"])
    return finished(merit_order_figure(areas, awards), label_of(run, label))


def plot_calibration(
    backtest: Backtest, risk: Literal["risk1", "risk3"] = "risk1", *, label: str | None = None
) -> Figure:
    """The realised risk against the forecast one, at the MEL and at the MW exchanged, as in the report."""
    from alpaca.plots.calibration import calibration_figure
    from alpaca.plots.canvas import finished
    from alpaca.plots.selection import label_of

    return finished(calibration_figure(backtest, risk), label_of(backtest, label))


def plot_heat_map(backtest: Backtest, border: str | None = None, *, label: str | None = None) -> Figure:
    """The MELs by day and block, as in the report: of one border, such as "AT-CZ", or of all."""
    from alpaca.plots.canvas import finished
    from alpaca.plots.heat_map import heat_map_figure
    from alpaca.plots.selection import label_of

    return finished(heat_map_figure(backtest, border), label_of(backtest, label))


def plot_frontier(
    sweep: Sweep, risk_budget: float | None = None, *, confidence: float | None = None, label: str = ""
) -> Figure:
    """The benefit of each point of a sweep against its realised risk. The point of `Sweep.best` is marked."""
    from alpaca.backtest.frontier import Sweep
    from alpaca.market.arguments import check_type, checked
    from alpaca.market.setting_rules import share
    from alpaca.plots.canvas import finished
    from alpaca.plots.frontier import frontier_figure

    check_type("sweep", sweep, Sweep)
    budget = None if risk_budget is None else checked("risk_budget", share, risk_budget)
    return finished(frontier_figure(sweep, budget, "", confidence), label)


def plot_allocation(result: AllocationResult, *, label: str = "") -> Figure:
    """What one more MW is worth to aFRR and to the day-ahead market, and the volume where the two cross."""
    from alpaca.allocation.analysis import AllocationResult
    from alpaca.market.arguments import check_type
    from alpaca.plots.allocation import allocation_figure
    from alpaca.plots.canvas import finished

    check_type("result", result, AllocationResult)
    return finished(allocation_figure(result, ""), label)


def plot_error_curve(
    forecast: object, actual: object, *, reference: object = None, label: str = ""
) -> Figure:
    """How often the imbalance price forecast was within each error. The tables are those of `score`."""
    from alpaca import imbalance
    from alpaca.plots.canvas import finished
    from alpaca.plots.error_curve import error_curve_figure

    curve, scores = (
        table(forecast, actual, reference=reference) for table in (imbalance.error_curve, imbalance.score)
    )
    return finished(error_curve_figure(curve, scores), label)
