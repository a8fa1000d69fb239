"""Which inputs drove one block's Risk 1."""

from datetime import date
from numbers import Integral

import numpy as np
import pyarrow as pa

from alpaca.limits.tiger import boosting
from alpaca.limits.tiger.forecast import model_for
from alpaca.limits.tiger.model import TigerModel
from alpaca.limits.tiger.risk1 import Situation
from alpaca.limits.tiger.rows import tree_columns
from alpaca.limits.wording import clause
from alpaca.market import setting_rules
from alpaca.market.areas import directions
from alpaca.market.arguments import check_choice, check_inputs
from alpaca.market.arrow import from_floats, from_numpy, from_strings
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs


def explain_risk(
    inputs: Inputs, day: date | str, block: int, direction: str, *, model: TigerModel | None = None
) -> pa.Table:
    """TIGER's Risk 1 at the top scenario, split into `source, feature, value, risk1_contribution`.

    The first two rows are where the trees start and what they add on average. The inputs follow,
    strongest first, each with its mean over the block. The contributions add up to the risk.
    Without `model`, the data folder's model for that day is used.

    Raises:
        InputError: TIGER has no Risk 1 for that block.
    """
    check_inputs(inputs)
    days, direction = Days.between(day), _as_direction(direction, inputs)
    if isinstance(block, bool) or not isinstance(block, Integral) or not 1 <= block <= BLOCKS:
        raise InputError(f"block: {block!r} is not a whole number from 1 to {BLOCKS}.")
    try:
        return _explain(inputs, days, int(block) - 1, direction, model_for(inputs, days, model))
    except InputError as error:
        raise InputError(f"TIGER has no result for {direction}, block {block}: {clause(error)}.") from None


def _as_direction(given: str, inputs: Inputs) -> str:
    try:
        direction = setting_rules.direction(given)
    except setting_rules.RuleError as error:
        raise InputError(f'direction: {error} In a shell, put it in quotes or write "AT_CZ".') from None
    check_choice("direction", direction, directions(inputs.settings.cooperation.probabilistic_borders))
    return direction


def _explain(inputs: Inputs, day: Days, block: int, direction: str, model: TigerModel) -> pa.Table:
    situation = Situation(inputs, day, model)
    asked, chosen = situation.question(direction), situation.grid.block == block
    if cause := asked.why_not[0, block]:
        raise InputError(cause)
    values, start = asked.values[chosen], asked.start[chosen]
    *by_column, on_average = boosting.contributions(asked.text, values, start).mean(axis=0)
    lines = [
        ("start", "fox_estimate" if model.recipe.starts_from_fox else "mean_share", start[0], start[0]),
        ("start", "average_correction", np.nan, on_average),
    ]
    drivers = zip(tree_columns(model.recipe, model.features), values.mean(axis=0), by_column, strict=True)
    for column, mean, part in sorted(drivers, key=lambda driver: -abs(driver[2])):
        lines.append((column.source, column.name, mean, part))
    source, feature, value, contribution = zip(*lines, strict=True)
    return pa.table(
        {
            "source": from_strings(source),
            "feature": from_strings(feature),
            "value": from_floats(np.array(value)),
            "risk1_contribution": from_numpy(np.array(contribution) + 0.0),
        }
    )
