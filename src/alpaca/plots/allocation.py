"""The two marginal values of each direction, and the volume where they cross."""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alpaca.allocation.analysis import AllocationResult
from alpaca.market.printable import printable

_CURVES = (
    ("marginal_afrr_value_eur", "aFRR market", "#0b6aa2"),
    ("marginal_day_ahead_value_eur", "Day-ahead market", "#d1600a"),
)


def allocation_figure(result: AllocationResult, label: str) -> Figure:
    volumes, curves = result.volumes.to_pylist(), result.curves.to_pylist()
    directions = list(dict.fromkeys(row["direction"] for row in volumes))
    figure = Figure(figsize=(11, 2.3 * len(directions)), layout="constrained")
    for at, direction in enumerate(directions, 1):
        axes = figure.add_subplot(len(directions) // 2, 2, at, title=direction)
        _draw(axes, *([row for row in rows if row["direction"] == direction] for rows in (curves, volumes)))
    title = f"Value of cross-zonal capacity, {volumes[0]['reference_from']} to {volumes[0]['reference_to']}"
    figure.suptitle(f"{title} ({printable(label)})" if label else title, parse_math=False)
    return figure


def _draw(axes: Axes, curve: list[dict[str, Any]], volumes: list[dict[str, Any]]) -> None:
    for column, label, colour in _CURVES:
        values = [float(row[column]) for row in curve[1:]]
        axes.stairs(values, range(len(curve)), baseline=None, label=label, color=colour, linewidth=2)
    for row, dashes in zip(volumes, cycle(("--", ":", "-.")), strict=False):
        released = f", {row['released_mw']} MW released" if row["released_mw"] else ""
        label = f"{row['mw']} MW, {row['first_day']} to {row['last_day']}{released}"
        axes.axvline(row["mw"], color="0.25", linestyle=dashes, label=label)
    axes.set(xlabel="Allocated capacity (MW)", ylabel="Value of one more MW over the period (EUR)")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
