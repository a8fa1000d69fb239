"""The risks and the exchange limits of delivery days."""

import logging
from collections.abc import Mapping
from datetime import date

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.chain.deadlines import GivenDeadline
from alpaca.chain.limit_request import LimitRequest
from alpaca.chain.limit_setter import LimitSetter, guard_span
from alpaca.chain.limit_warnings import is_stale, warn_by_cause, warn_if_unallocated, warn_of_stale_data
from alpaca.chain.python_tool import Forecasters, checked_forecasters
from alpaca.chain.tools import checked_tool, tools_for
from alpaca.forecast.fox import window
from alpaca.forecast.freshness import STALE, checked_forecast
from alpaca.forecast.tiger.model import TigerModel
from alpaca.forecast.tool import Tool
from alpaca.limits.exchange_limits import (
    Assessment,
    Limits,
    require_levels,
    stored_allocation_mw,
)
from alpaca.limits.guard import days_after
from alpaca.limits.priority import Choice
from alpaca.market.arguments import check_inputs
from alpaca.market.arrow import from_codes, from_numpy
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs
from alpaca.market.setting_rules import BUILT_IN_TOOLS
from alpaca.market.settings import Settings

_log = logging.getLogger(__name__)


def forecast_risks(
    inputs: Inputs,
    day: date | str,
    to: date | str | None = None,
    *,
    tool: str = "fox",
    model: TigerModel | None = None,
    tools: Forecasters | None = None,
) -> pa.Table:
    """Risk 1, 2 and 3 of one tool, per block, direction, product and scenario.

    A combination for which the tool has no result has no rows, and a warning says why.
    A table that cannot be read raises.
    `model` and `tools` are as in `exchange_limits`.
    """
    check_inputs(inputs)
    tool = checked_tool(inputs, tool, tools)
    days = Days.between(day, to, inputs.settings.cooperation.timezone)
    forecast, stale = checked_forecast(tools_for(inputs, model, own=tools, only=tool)[tool], inputs, days)
    warn_of_stale_data(stale)
    if not forecast.has_result.all():
        if tool in BUILT_IN_TOOLS:
            _raise_if_unreadable(inputs, days, tool)
        elif tool not in checked_forecasters(tools):
            inputs.rows("own_risks", days)  # Raises likewise.
    warn_by_cause(f"{tool.upper()} has no result: " + forecast.why_not, ~forecast.has_result, inputs.settings)
    return forecast.table(inputs.settings)


def exchange_limits(
    inputs: Inputs,
    day: date | str,
    to: date | str | None = None,
    *,
    model: TigerModel | None = None,
    tools: Forecasters | None = None,
    importer: str | None = None,
    deadline: GivenDeadline = None,
) -> pa.Table:
    """IEL, security limit and MEL per block, direction and product, each with its reason.

    Broken or missing series do not raise: Article 3(4) wants 0 MW, with a warning.

    Args:
        model: In place of the TIGER models stored in the folder.
        tools: Your own forecasters by name, for `[priority]` to choose from.
        importer: Only the limits of this area's imports.
        deadline: Seconds from now, "HH:MM" of today, or a datetime with a zone. A tool that is not done by
            then has no result, and is left running in a daemon thread.
    """
    request = LimitRequest.checked(inputs, day, to, model, tools, importer, deadline)
    _, limits = set_limits(inputs, request, request.tools(inputs))
    return own_rows(limits, request.importer, inputs.settings)


def risks_table(choice: Choice, settings: Settings) -> pa.Table:
    """The risks that counted, each with its tool."""
    tools = choice.tool[choice.forecast.has_result]
    names, codes = list(dict.fromkeys(tools.tolist())), np.zeros(len(tools), np.int32)
    for code, name in enumerate(names[1:], start=1):
        codes[tools == name] = code
    tool = from_codes(codes, names, len(settings.method.scenarios_mw))
    return choice.forecast.table(settings).append_column("tool", tool)


def limit_counts(limits: pa.Table) -> dict[str, int]:
    return {"fallbacks": fallback_count(limits), "stale": stale_count(limits)}


def fallback_count(limits: pa.Table) -> int:
    return sum(chunk.true_count for chunk in limits["fell_back"].chunks)


def stale_count(limits: pa.Table) -> int:
    suspects = (
        chunk for chunk in limits["reason"].chunks if STALE.encode() in bytes(chunk.buffers()[2] or b"")
    )
    return sum(is_stale(reason) for chunk in suspects for reason in chunk.to_pylist())


def set_limits(inputs: Inputs, request: LimitRequest, tools: Mapping[str, Tool]) -> tuple[Assessment, Limits]:
    days, settings = request.days, inputs.settings
    require_levels(settings)
    _log.info("Forecasting the risks of %s", days)
    setter = _limit_setter(inputs, request, tools)
    allocated_mw = stored_allocation_mw(inputs, days)
    assessment = setter.assess(days)
    limits = setter.limits(assessment, allocated_mw)
    own = _is_own(request.importer, settings)
    _log.info(
        "Set %d limits, of which %d fell back", limits.mel_mw[..., own].size, limits.fell_back[..., own].sum()
    )
    warn_of_stale_data(assessment.choice.stale)
    warn_by_cause(limits.reason, limits.fell_back & own, settings)
    wanted = np.broadcast_to(own[len(settings.cooperation.probabilistic) :], allocated_mw.shape)
    warn_if_unallocated(inputs, days, allocated_mw, wanted)
    return assessment, limits


def _limit_setter(inputs: Inputs, request: LimitRequest, tools: Mapping[str, Tool]) -> LimitSetter:
    span, kept = request.days, None
    if inputs.settings.guard.since:
        from alpaca.chain.guard_cache import GuardCache

        kept = GuardCache.of(inputs, request, tools)
    # One forecast can serve both the guard's past and the days, unless it might be late or see the range.
    if not request.deadline.can_be_missed and set(tools) <= set(BUILT_IN_TOOLS):
        span = guard_span(inputs, span)
        if kept and len(closed := kept.closed):
            span = Days(days_after(closed).first, span.last)
    opening = kept.opening if kept else None
    return LimitSetter.of(
        inputs, span, tools, importer=request.importer, deadline=request.deadline, opening=opening
    )


def _is_own(importer: str | None, settings: Settings) -> NDArray[np.bool_]:
    return np.array(
        [importer in (None, each.importer) for each in settings.cooperation.combinations], np.bool_
    )


def own_rows(limits: Limits, importer: str | None, settings: Settings) -> pa.Table:
    table = limits.table(settings)
    if importer is None:
        return table
    return table.filter(from_numpy(np.broadcast_to(_is_own(importer, settings), limits.mel_mw.shape)))


def _raise_if_unreadable(inputs: Inputs, days: Days, tool: str) -> None:
    past = window(days, inputs.settings.fox)
    inputs.rows("dimensioning", Days(past.first, days.last))
    for combination in inputs.settings.cooperation.probabilistic:
        inputs.series("czc", combination.direction, past)
        inputs.series("demand", combination.importer, past)
    for column in inputs.columns("features") if tool != "fox" else ():
        inputs.series("features", column, days)
