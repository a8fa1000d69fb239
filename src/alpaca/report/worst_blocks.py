"""The single blocks in which the most came true, which no mean shows."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from alpaca.market.areas import Combination
from alpaca.report.grid import Values, count
from alpaca.report.risks import Assessment

_MOST_LISTED = 8


class Block(NamedTuple):
    day: date
    block: int
    combination: Combination
    mel_mw: float
    exchanged_mw: float
    forecast: float
    realised: float
    coincidence: float


class WorstBlocks(NamedTuple):
    listed: list[Block]
    affected: int  # Blocks in which anything came true.
    as_bad: int  # Those that are not listed, though as bad as the last that is.


def worst_blocks(at_limit: Assessment, exchanged_mw: Values) -> WorstBlocks:
    """By Risk 1, or by the true coincidence. Among equals, those that relied on the most MW come first."""
    grid, coincidence = at_limit.grid, at_limit.coincidence
    badness = at_limit.realised if coincidence is None else coincidence
    affected = at_limit.measured & (badness > 0)
    keys = (at_limit.mw, np.nan_to_num(exchanged_mw), badness)
    order = np.lexsort([-key[affected] for key in keys])[:_MOST_LISTED]
    cells = [tuple(cell) for cell in np.argwhere(affected)[order].tolist()]
    listed = [
        Block(
            day=grid.days.first + timedelta(days=cell[0]),
            block=cell[1] + 1,
            combination=grid.combinations[cell[2]],
            mel_mw=at_limit.mw[cell],
            exchanged_mw=exchanged_mw[cell],
            forecast=at_limit.forecast[cell],
            realised=at_limit.realised[cell],
            coincidence=np.nan if coincidence is None else coincidence[cell],
        )
        for cell in cells
    ]
    as_bad = count(affected & (badness >= badness[cells[-1]])) - len(cells) if cells else 0
    return WorstBlocks(listed, count(affected), as_bad)
