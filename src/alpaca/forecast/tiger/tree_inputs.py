"""What the trees see: one row per quarter-hour, each as it was known for its own delivery day."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from alpaca.forecast.causes import Floats
from alpaca.forecast.quarter_hours import Grid
from alpaca.forecast.tiger.boosting import Column
from alpaca.forecast.tiger.model import Recipe
from alpaca.forecast.tiger.recent_czc import RECENT_CZC, Recent
from alpaca.market.calendar import QUARTER_HOUR_S
from alpaca.market.inputs import Inputs

# A split on a feature must gain twice as much as any other: among dozens, one always fits by chance.
_FEATURE_CREDIT = 0.5


def read_features(inputs: Inputs, names: Sequence[str], grid: Grid) -> Floats:
    """(quarter-hours, names); NaN where a value is missing or the whole column absent."""
    values = np.full((len(grid), len(names)), np.nan)
    start_s, _ = grid.days.seconds(grid.timezone)
    # The columns go in step, so that a stored month is opened once and not once for each.
    for pieces in zip_longest(*(inputs.pieces("features", name, grid.days) for name in names)):
        for index, piece in enumerate(pieces):
            if piece is not None:
                at = (piece.start_s - start_s) // QUARTER_HOUR_S
                values[at : at + len(piece.values), index] = piece.values
    return values


def tree_columns(recipe: Recipe, features: Sequence[str]) -> list[Column]:
    """Those of `tree_inputs`, in order."""
    recent = RECENT_CZC if recipe.starts_from_fox else {}
    return [
        Column("calendar", "hour"),
        Column("calendar", "weekday"),
        *(Column("czc", name, trend) for name, trend in recent.items()),
        *(Column("features", name, credit=_FEATURE_CREDIT) for name in features),
    ]


def tree_inputs(grid: Grid, features: Floats, recent: Recent | None) -> Floats:
    lagged = [] if recent is None else [grid.spread(recent.columns)]
    return np.ascontiguousarray(np.column_stack([grid.hours(), grid.weekdays(), *lagged, features]))
