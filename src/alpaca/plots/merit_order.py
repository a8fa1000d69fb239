"""One auction: each area's bids by rising price."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alpaca.plots.canvas import lighten
from alpaca.plots.colours import BLUE, ORANGE
from alpaca.plots.selection import Row

_MOST_COLUMNS = 3
# Bids far beyond the demand ask prices that would flatten all the others.
_SHOWN_BEYOND = 1.25


def merit_order_figure(areas: list[Row], awards: list[Row]) -> Figure:
    """`areas` is the rows of one auction, and `awards` those of its day."""
    day, block, product = (areas[0][name] for name in ("day", "block", "product"))
    columns = min(len(areas), _MOST_COLUMNS)
    rows = -(-len(areas) // columns)
    figure = Figure(figsize=(max(3.4 * columns, 6), 1 + 3.2 * rows), layout="constrained")
    figure.suptitle(f"Merit order of {day}, block {block}, {product}")
    first = None
    for at, area in enumerate(areas, 1):
        axes = figure.add_subplot(rows, columns, at, sharey=first)
        first = first or axes
        own = (block, product, area["area"])
        _draw(axes, area, [bid for bid in awards if (bid["block"], bid["product"], bid["area"]) == own])
        if (at - 1) % columns == 0:
            axes.set_ylabel("Price, EUR per MW and hour")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw(axes: Axes, area: Row, bids: list[Row]) -> None:
    """The bids come in the order in which the area takes them."""
    right_mw = _SHOWN_BEYOND * max(area["demand_mw"], area["awarded_mw"], 1)
    edges_mw = np.cumsum([0, *(bid["mw"] for bid in bids)])
    shown = min(int(np.searchsorted(edges_mw, right_mw)), len(bids))
    prices, edges_mw = [float(bid["price"]) for bid in bids[:shown]], edges_mw[: shown + 1]
    axes.stairs(prices, np.minimum(edges_mw, area["awarded_mw"]), fill=True, color="#b9d3ea", label="Awarded")
    axes.stairs(prices, edges_mw, baseline=None, color=BLUE, linewidth=1.5, label="Bids")
    axes.axvline(area["demand_mw"], color=ORANGE, linestyle="--", label="The area's demand")
    net_mw, lacking_mw = area["net_export_mw"], area["shortfall_mw"]
    trade = (
        f"{'exports' if net_mw > 0 else 'imports'} {abs(net_mw):,} MW" if net_mw else "has no net exchange"
    )
    axes.set_title(
        f"{area['area']} {trade}" + (f", lacks {lacking_mw:,} MW" * bool(lacking_mw)), size="medium"
    )
    axes.set(xlabel="Offered, MW", xlim=(0, right_mw))
    lighten(axes)
