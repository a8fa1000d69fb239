"""Draws a sweep's picture from plain values, so that another process can do it without loading the rest."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from alpaca.market.wording import percent
from alpaca.plots.colours import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

_RED = "#b3541e"


class Point(NamedTuple):
    levels: str
    risk: float
    gain: float


class Chosen(NamedTuple):
    point: Point
    low: float
    high: float
    widest: float  # Where the interval is cut off.
    legend: str


class Chart(NamedTuple):
    title: str
    benefit: str
    tried: tuple[NDArray[Any], NDArray[Any]]  # Risks and gains.
    frontier: tuple[NDArray[Any], NDArray[Any]]
    labelled: list[Point]
    budget: tuple[float, str] | None  # With its legend.
    chosen: Chosen | None

    def figure(self) -> Figure:
        from matplotlib.figure import Figure
        from matplotlib.ticker import FuncFormatter

        figure = Figure(figsize=(8, 5), layout="constrained")
        axes = figure.subplots()
        axes.scatter(*self.tried, s=12, color="#b8c2cc", label="Levels tried")
        axes.plot(
            *self.frontier, "o-", markersize=3.5, color=BLUE, label="Efficient frontier (Risk 1, Risk 3)"
        )
        if self.budget:
            axes.axvline(self.budget[0], color=_RED, linestyle="--", label=self.budget[1])
        if self.chosen:
            _mark(axes, self.chosen)
        for point in self.labelled:
            _label(axes, point, (-10, 10), "black", size=8)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share) if share >= 0 else ""))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.set_xlabel("Realised Risk 3 at the MEL (true coincidence)")
        axes.set_ylabel(self.benefit)
        axes.set_title(self.title, loc="left", parse_math=False)
        axes.margins(0.16, 0.12)
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
        return figure


def _mark(axes: Axes, chosen: Chosen) -> None:
    (_, risk, gain), low, high, widest, legend = chosen
    axes.plot([low, min(high, widest)], [gain, gain], "|-", color=_RED, markevery=[True, high <= widest])
    axes.plot(risk, gain, "*", markersize=15, color=_RED, markeredgecolor="white", label=legend, zorder=4)
    _label(axes, chosen.point, (-22, 24), _RED, weight="bold")


def _label(axes: Axes, point: Point, offset: tuple[int, int], color: str, **font: Any) -> None:
    axes.annotate(
        point.levels,
        (point.risk, point.gain),
        offset,
        textcoords="offset points",
        ha="right",
        color=color,
        arrowprops={"arrowstyle": "-", "color": color, "linewidth": 0.6, "relpos": (1, 0)},
        **font,
    )
