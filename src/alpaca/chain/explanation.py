"""Which inputs drove one block's Risk 1."""

from datetime import date
from numbers import Integral

import pyarrow as pa

from alpaca.chain.tools import tiger_shelf
from alpaca.forecast.tiger.explanation import explain_tiger
from alpaca.forecast.tiger.model import TigerModel
from alpaca.forecast.tiger.tool import TigerTool
from alpaca.market import setting_rules
from alpaca.market.areas import directions
from alpaca.market.arguments import check_choice, check_inputs
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.wording import clause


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
        in_use = TigerTool(tiger_shelf(inputs, model)).model_for(inputs, days)
        return explain_tiger(inputs, days, int(block) - 1, direction, in_use)
    except InputError as error:
        raise InputError(f"TIGER has no result for {direction}, block {block}: {clause(error)}.") from None


def _as_direction(given: str, inputs: Inputs) -> str:
    try:
        direction = setting_rules.direction(given)
    except setting_rules.RuleError as error:
        raise InputError(f'direction: {error} In a shell, put it in quotes or write "AT_CZ".') from None
    check_choice("direction", direction, directions(inputs.settings.cooperation.probabilistic_borders))
    return direction
