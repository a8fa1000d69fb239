"""LYNX's Risk 1 of one block, split among its inputs."""

import numpy as np
import pyarrow as pa

from alpaca.forecast.causes import Floats
from alpaca.forecast.drivers import Driver, drivers_table
from alpaca.forecast.lynx.direction import Direction
from alpaca.forecast.lynx.predictors import (
    BY_SCENARIO,
    CALENDAR,
    CZC_LEVELS,
    INPUTS_PER_FEATURE,
    SHARE_MARGIN,
    Situation,
)
from alpaca.forecast.lynx.regression import Lessons, probability
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs

_TINY_LOGIT = 1e-9


def explain_lynx(inputs: Inputs, day: Days, block: int, name: str) -> pa.Table:
    """`block` counts from 0. The way from the usual risk is shared out as the terms of the logit are."""
    situation = Situation(inputs, day)
    direction = Direction(situation, name)
    if cause := direction.why_not()[0, block]:
        raise InputError(cause)
    coefficients = direction.coefficients(day.first)
    curve = probability(direction.logits(coefficients, slice(None)))[:, 0, block]
    values = np.concatenate([direction.by_scenario[:, -1, 0, block], direction.shared[:, 0, block]])
    usual = _usual_inputs(direction.lessons(day.first))
    terms, start_logit = coefficients * (values - usual), (coefficients * usual).sum()
    way = terms.sum() if abs(terms.sum()) > _TINY_LOGIT else _TINY_LOGIT
    start, end = probability(np.array([start_logit, start_logit + way]))

    shown = _shown_values(situation, values, block)
    parts = dict.fromkeys(shown, 0.0)
    for label, term in zip(_labels(situation), terms, strict=True):
        if label in parts:
            parts[label] += term * (end - start) / way
    starts = [
        Driver("start", "usual_risk", start, start),
        Driver("start", "running_maximum", np.nan, curve.max() - curve[-1]),
    ]
    return drivers_table(starts, [Driver(*label, shown[label], part) for label, part in parts.items()])


def _usual_inputs(lessons: Lessons) -> Floats:
    """At the top scenario, their weighted mean in the fit; 0 before there is one."""
    taught = np.concatenate([lessons.by_scenario[:, -1], lessons.shared])
    usual: Floats = (taught * lessons.weight).sum(axis=1) / (lessons.weight.sum() or 1.0)
    names = [*BY_SCENARIO, *CZC_LEVELS, *CALENDAR]
    usual[[names.index("scenario"), names.index("intercept")]] = 1.0  # Always, so they belong to the start.
    return usual


def _labels(situation: Situation) -> list[tuple[str, str]]:
    return [
        *(("czc", name) for name in (*BY_SCENARIO, *CZC_LEVELS)),
        *(("calendar", name) for name in CALENDAR),
        *(("features", name) for name in situation.features.names for _ in range(INPUTS_PER_FEATURE)),
    ]


def _shown_values(situation: Situation, values: Floats, block: int) -> dict[tuple[str, str], float]:
    """Shares in place of their logits, and a feature's mean over the block in place of its deviations."""
    shares = np.clip(probability(values) * (1 + 2 * SHARE_MARGIN) - SHARE_MARGIN, 0, 1).round(12)
    means = situation.features.means[-1, block]
    return {
        **{("czc", name): shares[at] for at, name in enumerate(BY_SCENARIO) if name != "scenario"},
        **{("czc", name): values[at] for at, name in enumerate(CZC_LEVELS, len(BY_SCENARIO))},
        ("calendar", "block"): block + 1,
        ("calendar", "weekday"): situation.days.first.isoweekday(),
        **{("features", name): mean for name, mean in zip(situation.features.names, means, strict=True)},
    }
