"""The risks and the exchange limits of delivery days."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.chain.limit_setter import LimitSetter
from alpaca.chain.tools import tools_for
from alpaca.forecast.fox import window
from alpaca.forecast.freshness import CLAUSE_JOINT, STALE, checked_forecast
from alpaca.forecast.risk_curves import Texts
from alpaca.forecast.tiger.model import TigerModel
from alpaca.forecast.tool import Tool
from alpaca.limits.exchange_limits import (
    Limits,
    require_levels,
)
from alpaca.market.arguments import check_choice, check_inputs
from alpaca.market.calendar import Days
from alpaca.market.errors import warn
from alpaca.market.inputs import Inputs
from alpaca.market.settings import TOOLS, Settings


def forecast_risks(
    inputs: Inputs,
    day: date | str,
    to: date | str | None = None,
    *,
    tool: str = "fox",
    model: TigerModel | None = None,
) -> pa.Table:
    """Risk 1, 2 and 3 of one tool, per block, direction, product and scenario.

    A combination for which the tool has no result has no rows, and a warning says why.
    A table that cannot be read raises.
    `model` takes the place of the TIGER models stored in the folder.
    """
    check_inputs(inputs)
    check_choice("tool", tool, TOOLS)
    days = Days.between(day, to)
    forecast, stale = checked_forecast(tools_for(inputs, model)[tool], inputs, days)
    _warn_of_stale_data(stale)
    if not forecast.has_result.all():
        _raise_if_unreadable(inputs, days, tool)
    _warn_by_cause(
        f"{tool.upper()} has no result: " + forecast.why_not, ~forecast.has_result, inputs.settings
    )
    return forecast.table(inputs.settings)


def exchange_limits(
    inputs: Inputs, day: date | str, to: date | str | None = None, *, model: TigerModel | None = None
) -> pa.Table:
    """IEL, security limit and MEL per block, direction and product, each with its reason.

    Broken or missing series do not raise: Article 3(4) wants 0 MW, with a warning.
    """
    check_inputs(inputs)
    return forecast_limits(inputs, Days.between(day, to), tools_for(inputs, model)).table(inputs.settings)


def forecast_limits(inputs: Inputs, days: Days, tools: Mapping[str, Tool]) -> Limits:
    settings = inputs.settings
    require_levels(settings)
    setter = LimitSetter.of(inputs, days, tools)
    assessment = setter.assess(days)
    limits = setter.limits(assessment)
    _warn_of_stale_data(assessment.choice.stale)
    _warn_by_cause(limits.reason, limits.fell_back, settings)
    return limits


def fallback_count(limits: pa.Table) -> int:
    return sum(chunk.true_count for chunk in limits["fell_back"].chunks)


def stale_count(limits: pa.Table) -> int:
    return sum(f"{STALE}: " in reason for reason in limits["reason"].to_pylist())


def _warn_of_stale_data(stale: Texts) -> None:
    for clause in dict.fromkeys(clause for text in stale[stale != ""] for clause in text.split(CLAUSE_JOINT)):
        warn(f"{STALE}: {clause}. Risks that rest on it may be too low.")


def _raise_if_unreadable(inputs: Inputs, days: Days, tool: str) -> None:
    past = window(days, inputs.settings.fox)
    inputs.rows("dimensioning", Days(past.first, days.last))
    for combination in inputs.settings.cooperation.probabilistic:
        inputs.series("czc", combination.direction, past)
        inputs.series("demand", combination.importer, past)
    for column in inputs.columns("features") if tool == "tiger" else ():
        inputs.series("features", column, days)


def _warn_by_cause(causes: Texts, affected: NDArray[np.bool_], settings: Settings) -> None:
    """One warning per combination, with its first cause; combinations with the same cause share one."""
    named: dict[str, list[str]] = {}
    for index, combination in enumerate(settings.cooperation.combinations[: causes.shape[-1]]):
        found = causes[..., index][affected[..., index]]
        if len(found):
            part = (
                "" if affected[..., index].all() else f" ({len(found):,} of {affected[..., 0].size:,} blocks)"
            )
            named.setdefault(found[0], []).append(f"{combination}{part}")
    for cause, names in named.items():
        warn(f"{', '.join(names)}: {cause}.")
