"""The report's figures, drawn as PNG."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from alpaca.market.areas import combinations
from alpaca.plots.calibration import calibration_figure
from alpaca.plots.canvas import labelled_png
from alpaca.plots.heat_map import Strip, days_per_column, heat_map_figure
from alpaca.report.grid import Grid
from alpaca.report.limits import LimitReview
from alpaca.report.risks import Assessment
from alpaca.report.wording import arrow, counted

_TITLES = {"mel": "At the limit (MEL)", "exchanged": "At the MW exchanged (simulated)"}


class HeatMap(NamedTuple):
    png: bytes
    days_per_column: int


def calibration_png(name: str, assessments: Mapping[str, Assessment], label: str) -> bytes | None:
    """One panel for each basis that has blocks to compare."""
    panels = {
        f"{_TITLES[basis]}\n{counted(each.total.blocks, 'block')}": np.array(
            [(group.forecast, group.realised, group.coincidence) for group in each.calibration]
        )
        for basis, each in assessments.items()
        if each.calibration
    }
    return labelled_png(calibration_figure(name, panels), label) if panels else None


def heat_map(grid: Grid, limits: LimitReview, border: str) -> HeatMap:
    positions = {each: grid.combinations.index(each) for each in combinations([border])}
    strips = {
        f"{arrow(each)}\nimporter {each.importer}": Strip(
            limits.mel_mw[..., at], limits.without_result[..., at]
        )
        for each, at in positions.items()
    }
    highest_mw = np.nanmax(limits.mel_mw, initial=0) or grid.settings.method.max_mw
    figure = heat_map_figure(grid.days, border, strips, highest_mw)
    return HeatMap(labelled_png(figure, grid.settings.cooperation.label), days_per_column(grid.days))
