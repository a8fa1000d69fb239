"""TIGER's Risk 1 of one block, split among the trees' inputs."""

import numpy as np
import pyarrow as pa

from alpaca.forecast.drivers import Driver, drivers_table
from alpaca.forecast.tiger import boosting
from alpaca.forecast.tiger.model import TigerModel
from alpaca.forecast.tiger.risk1 import Situation
from alpaca.forecast.tiger.tree_inputs import tree_columns
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs


def explain_tiger(inputs: Inputs, day: Days, block: int, direction: str, model: TigerModel) -> pa.Table:
    """`block` counts from 0."""
    situation = Situation(inputs, day, model)
    asked, chosen = situation.question(direction), situation.grid.block == block
    if cause := asked.why_not[0, block]:
        raise InputError(cause)
    values, start = asked.values[chosen], asked.start[chosen]
    *by_column, on_average = boosting.contributions(asked.text, values, start).mean(axis=0)
    starts = [
        Driver("start", "fox_estimate" if model.recipe.starts_from_fox else "mean_share", start[0], start[0]),
        Driver("start", "average_correction", np.nan, on_average),
    ]
    drivers = zip(tree_columns(model.recipe, model.features), values.mean(axis=0), by_column, strict=True)
    return drivers_table(starts, (Driver(each.source, each.name, mean, part) for each, mean, part in drivers))
