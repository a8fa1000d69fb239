"""Which inputs drove one block's Risk 1."""

from datetime import date
from numbers import Integral
from typing import Literal

import pyarrow as pa

from alpaca.chain.tools import tiger_shelf
from alpaca.forecast.lynx.explanation import explain_lynx
from alpaca.forecast.tiger.explanation import explain_tiger
from alpaca.forecast.tiger.model import TigerModel
from alpaca.forecast.tiger.tool import TigerTool
from alpaca.limits.priority import tool_order
from alpaca.market import setting_rules
from alpaca.market.areas import directions
from alpaca.market.arguments import check_choice, check_inputs, checked
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.wording import clause

EXPLAINED_TOOLS = ("tiger", "lynx")


def explain_risk(
    inputs: Inputs,
    day: date | str,
    block: int,
    direction: str,
    *,
    model: TigerModel | None = None,
    tool: Literal["tiger", "lynx"] | None = None,
) -> pa.Table:
    """TIGER's or LYNX's Risk 1 at the top scenario, split into `source, feature, value, risk1_contribution`.

    The first two rows are where the tool starts. The inputs follow, strongest first, each with its mean
    over the block. The contributions add up to the risk.

    Args:
        model: In place of the data folder's TIGER model for that day.
        tool: By default TIGER, or LYNX where that is a priority tool of the direction and TIGER is not.

    Raises:
        InputError: The tool has no Risk 1 for that block.
    """
    check_inputs(inputs)
    days = Days.between(day, None, inputs.settings.cooperation.timezone)
    direction = _as_direction(direction, inputs)
    if isinstance(block, bool) or not isinstance(block, Integral) or not 1 <= block <= BLOCKS:
        raise InputError(f"block: {block!r} is not a whole number from 1 to {BLOCKS}.")
    usual = "tiger" if model else tool_to_explain(inputs, direction)
    name = checked("tool", setting_rules.one_of(*EXPLAINED_TOOLS), tool or usual)
    try:
        if name == "lynx":
            return explain_lynx(inputs, days, int(block) - 1, direction)
        in_use = TigerTool(tiger_shelf(inputs, model)).model_for(inputs, days)
        return explain_tiger(inputs, days, int(block) - 1, direction, in_use)
    except InputError as error:
        raise InputError(
            f"{name.upper()} has no result for {direction}, block {block}: {clause(error)}."
        ) from None


def tool_to_explain(inputs: Inputs, direction: str) -> Literal["tiger", "lynx"]:
    direction, settings = _as_direction(direction, inputs), inputs.settings
    orders = zip(settings.cooperation.probabilistic, tool_order(settings), strict=True)
    firsts = {first for combination, (first, _) in orders if combination.direction == direction}
    return "lynx" if "lynx" in firsts and "tiger" not in firsts else "tiger"


def _as_direction(given: str, inputs: Inputs) -> str:
    try:
        direction = setting_rules.direction(given)
    except setting_rules.RuleError as error:
        raise InputError(f'direction: {error} In a shell, put it in quotes or write "AT_CZ".') from None
    check_choice("direction", direction, directions(inputs.settings.cooperation.probabilistic_borders))
    return direction
