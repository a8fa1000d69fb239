"""Whether each combination kept its acceptable level, over its measured blocks with a MEL above 0 MW."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from alpaca.backtest.intervals import Interval, verdict
from alpaca.market.areas import Combination
from alpaca.market.calendar import Days
from alpaca.report.causes import spans_of
from alpaca.report.grid import Mask, known
from alpaca.report.risks import Assessment, Means

KEPT, BROKEN, OPEN = "kept", "broken", "cannot be told yet"
NO_LEVEL, NOT_USED, NOT_MEASURED = "no level set", "always 0 MW", "not measured"
VERDICTS = (BROKEN, KEPT, OPEN, NOT_USED, NOT_MEASURED, NO_LEVEL)  # As the summary orders them.


class LevelInForce(NamedTuple):
    level: float
    spans: list[Days]
    blocks: list[int]  # Of the day, from 1.
    means: Means
    verdict: str
    coincidence_verdict: str


@dataclass(frozen=True)
class Judgement:
    """Of one combination. Each of its levels is judged alone too, so that a lax one hides no strict one."""

    means: Means
    levels: list[LevelInForce]
    verdict: str
    coincidence_verdict: str


def judge(assessment: Assessment) -> dict[Combination, Judgement]:
    grid = assessment.grid
    return {each: _judge(assessment, grid.only(each)) for each in grid.settings.cooperation.probabilistic}


def _judge(assessment: Assessment, own: Mask) -> Judgement:
    levels = list(_levels_in_force(assessment, own))
    if not levels:
        lacking = NO_LEVEL if (own & known(assessment.mw)).any() else NOT_MEASURED
        return Judgement(assessment.means(own & assessment.measured), [], lacking, lacking)
    if len(levels) == 1:
        [only] = levels
        return Judgement(only.means, levels, only.verdict, only.coincidence_verdict)
    judged = own & known(assessment.acceptable)
    means = assessment.means(judged & assessment.measured)
    pooled, pooled_coincidence = _verdicts(assessment, judged, means)
    return Judgement(
        means,
        levels,
        _overall(pooled, {each.verdict for each in levels}),
        _overall(pooled_coincidence, {each.coincidence_verdict for each in levels}),
    )


def _levels_in_force(assessment: Assessment, own: Mask) -> Iterator[LevelInForce]:
    """In the order in which they came into force."""
    acceptable, first_day = assessment.acceptable, assessment.grid.days.first
    for level in dict.fromkeys(acceptable[own & known(acceptable)].tolist()):
        in_force = own & (acceptable == level)
        days, blocks = (np.flatnonzero(in_force.any(axis=axes)).tolist() for axes in ((1, 2), (0, 2)))
        means = assessment.means(in_force & assessment.measured)._replace(acceptable=level)
        spans = spans_of(first_day + timedelta(days=day) for day in days)
        yield LevelInForce(
            level, spans, [block + 1 for block in blocks], means, *_verdicts(assessment, in_force, means)
        )


def _verdicts(assessment: Assessment, where: Mask, means: Means) -> tuple[str, str]:
    def of(risk: Interval) -> str:
        if means.blocks:
            return verdict(risk, means.acceptable)
        return NOT_MEASURED if (assessment.mw[where] > 0).any() else NOT_USED

    return of(means.realised), of(means.coincidence)


def _overall(pooled: str, of_each_level: set[str]) -> str:
    if BROKEN in {pooled, *of_each_level}:
        return BROKEN
    if pooled in (NOT_USED, NOT_MEASURED):
        return pooled
    return KEPT if of_each_level <= {KEPT, NOT_USED} else OPEN
