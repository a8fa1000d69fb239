"""One direction's regression: fitted for the first of each month, and asked for each block."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats, first_cause
from alpaca.forecast.lynx import regression
from alpaca.forecast.lynx.predictors import BY_SCENARIO, CZC_LEVELS, Record, Situation
from alpaca.forecast.lynx.regression import Lessons
from alpaca.forecast.risk_curves import LAG_DAYS, Risks, Texts
from alpaca.market.calendar import BLOCKS, Days

_SETTLING_DAYS = 14
_HALF_LIFE_DAYS = 365
_RECENT_DAYS = 64  # CZC that cannot be read could hide an outage that still counts.
_PRIOR = (*BY_SCENARIO.values(), *CZC_LEVELS.values())


# Given a digest of all that a fit rests on, it may know the coefficients without calling for the fit.
Recall = Callable[[str, Callable[[], Floats]], Floats]


class Direction:
    def __init__(self, situation: Situation, name: str, recall: Recall | None = None) -> None:
        self._situation, self._name, self._recall = situation, name, recall
        record, count = Record(situation, name), len(situation.settings.method.scenarios_mw)
        self._asked, levels = situation.days.within(situation.rows), record.levels()
        self.by_scenario = record.by_scenario(np.arange(1, count), self._asked)
        self.shared = np.concatenate([levels[:, self._asked], situation.common[:, self._asked]])
        self._all_rows = cache(partial(_all_rows, record, levels, situation.common, count))
        self._has_czc = record.valid[..., 0] > 0
        first_with_czc = int(np.append(self._has_czc.any(axis=1), True).argmax())
        self._first_settled = first_with_czc + _SETTLING_DAYS - LAG_DAYS

    def risk1(self) -> tuple[Risks, Texts]:
        """(days, blocks, scenarios), and the cause wherever it is unknown."""
        days, why_not = self._situation.days, self.why_not()
        risk = np.zeros((len(days), BLOCKS, 1 + self.by_scenario.shape[1]))
        for month in days.by_month():
            at = month.within(days)
            if (why_not[at] == "").any():
                logits = self.logits(self._recalled(month.first.replace(day=1)), at)
                risk[at, :, 1:] = np.moveaxis(regression.probability(logits), 0, -1)
        risk[why_not != ""] = np.nan
        return np.maximum.accumulate(risk, axis=-1), why_not

    def logits(self, coefficients: Floats, days: slice) -> Floats:
        """(scenarios above 0, days, blocks). The terms are added in one order, whatever the days."""
        own, shared = np.split(coefficients, [len(self.by_scenario)])
        logits = (shared[:, None, None] * self.shared[:, days]).cumsum(axis=0)[-1]
        for coefficient, values in zip(own, self.by_scenario[:, :, days], strict=True):
            logits = logits + coefficient * values
        return np.ascontiguousarray(logits)

    def coefficients(self, day: date) -> Floats:
        lessons = self.lessons(day)
        coefficients = np.zeros(len(lessons.by_scenario) + len(lessons.shared))
        coefficients[: len(_PRIOR)] = _PRIOR
        # An input that was always 0 stays at its prior, so a feature that starts later changes no bit.
        varies = lessons.shared.any(axis=1)
        fitted = np.concatenate([np.ones(len(lessons.by_scenario), dtype=np.bool_), varies])
        if len(lessons.weight):
            lessons = lessons if varies.all() else lessons._replace(shared=lessons.shared[varies])
            coefficients[fitted] = regression.fit(lessons, coefficients[fitted])
        return coefficients

    def _recalled(self, first: date) -> Floats:
        if self._recall is None:
            return self.coefficients(first)
        known = Days(self._situation.known.first, first - timedelta(days=LAG_DAYS))
        return self._recall(self._situation.digest(self._name, known), partial(self.coefficients, first))

    def lessons(self, day: date) -> Lessons:
        """All that was known for the first of the day's month."""
        newest = (day.replace(day=1) - self._situation.rows.first).days - LAG_DAYS
        rows = np.arange(self._first_settled, newest + 1)
        by_scenario, shared, outcome, complete = self._all_rows()
        at, block = np.nonzero(complete[rows] & self._has_czc[rows + LAG_DAYS])
        row = rows[at]
        return Lessons(
            by_scenario.take(row * BLOCKS + block, axis=-1),
            shared.take(row * BLOCKS + block, axis=-1),
            np.ascontiguousarray(outcome[row + LAG_DAYS, block].T),
            np.exp2((row - newest) / _HALF_LIFE_DAYS) / by_scenario.shape[1],
        )

    def why_not(self) -> Texts:
        """(days, blocks)."""
        situation, series = self._situation, f'czc "{self._name}"'
        why_not = np.full((len(situation.days), BLOCKS), "", dtype=object)
        complete = _is_complete(self.by_scenario, self.shared)
        for at, (day, row) in enumerate(
            zip(situation.days, range(self._asked.start, self._asked.stop), strict=True)
        ):
            newest = day - timedelta(days=LAG_DAYS)
            if not self._has_czc[row, -1]:
                why_not[at] = f"there is no {series} in block {BLOCKS} of {newest}"
            elif row < self._first_settled:
                first = newest - timedelta(days=row - self._first_settled + _SETTLING_DAYS - LAG_DAYS)
                why_not[at] = f"{series} starts on {first}, under {_SETTLING_DAYS} days before delivery"
            else:
                why_not[at, ~complete[at]] = f"there is no {series} in this block on days like {day}"
        for faulty, cause in situation.past.faults(self._name):
            harmed = faulty.shifted(LAG_DAYS, LAG_DAYS + _RECENT_DAYS - 1).overlap(situation.days)
            if len(harmed):
                why_not[harmed.within(situation.days)] = cause
        return first_cause(why_not, situation.features.why_not[-len(situation.days) :, None])


def _all_rows(
    record: Record, levels: Floats, common: Floats, scenarios: int
) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
    """For the lessons: both kinds of inputs by cell, the outcomes, and which rows are complete."""
    taught = np.array([1, (scenarios + 1) // 2, scenarios - 1])
    by_scenario, shared = record.by_scenario(taught, slice(None)), np.concatenate([levels, common])
    return (
        np.ascontiguousarray(by_scenario).reshape(*by_scenario.shape[:2], -1),
        shared.reshape(len(shared), -1),
        record.shares(taught),
        _is_complete(by_scenario, shared),
    )


def _is_complete(by_scenario: Floats, shared: Floats) -> NDArray[np.bool_]:
    """(rows, blocks)."""
    missing: NDArray[np.bool_] = np.isnan(
        by_scenario[:, 0].sum(axis=0) + shared[: len(CZC_LEVELS)].sum(axis=0)
    )
    return ~missing
