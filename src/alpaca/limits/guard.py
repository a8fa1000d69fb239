"""The guard (ours): lowers the Risk 1 level by what came true. docs/guard.md has the rule and its proof."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats
from alpaca.forecast.risk_curves import LAG_DAYS, Forecast, Risks, Texts
from alpaca.limits.rules import Levels, acceptable_levels, highest_accepted, is_accepted
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.frozen import frozen
from alpaca.market.settings import Settings
from alpaca.market.wording import megawatts, percent, percent_apart_from

GUARDED = "The guard lowered"  # Starts that part of a limit's reason.

_TARGET_SHARE = 0.8  # Of the level: the mean realised risk that the guard steers for.
_MOST_CREDIT = 12.0
_CREDIT_SCALE = 8.0
_FIRST_SHARE = 0.5  # Of the level, at a credit of 0.
_LEAST_RISK = 0.002  # No forecast is believed to be lower, or a tool that says 0 could never be stopped.
_CLOSED = -1.0  # A level that accepts nothing.


@frozen
class Evidence:
    """What the guard learns from. Risks are (days, blocks, probabilistic combinations, scenarios)."""

    days: Days
    risk1: Risks
    risk3: Risks
    realised_risk1: Risks  # At the MEL that each scenario gives; NaN where that is 0 MW or has no CZC.
    why_not: Texts  # (days, combinations): why what came true cannot be read.

    @classmethod
    def joined(cls, parts: Sequence[Evidence]) -> Evidence:
        """From evidence of consecutive ranges."""
        arrays = zip(
            *((part.risk1, part.risk3, part.realised_risk1, part.why_not) for part in parts), strict=True
        )
        return cls(Days(parts[0].days.first, parts[-1].days.last), *map(np.concatenate, arrays))


@frozen
class Credit:
    """C of each delivery day: infinite before `since`, which leaves a level as it is, and NaN if unknown."""

    days: Days
    values: Floats  # (days, combinations), after the points of a trial if there is one.
    why_not: Texts  # (days, combinations)

    @classmethod
    def unknown(cls, days: Days, settings: Settings, cause: str) -> Credit:
        values = np.full((len(days), len(settings.cooperation.probabilistic)), np.inf)
        values[_guarded(days, settings).within(days)] = np.nan
        return cls(days, values, np.where(np.isnan(values), cause, "").astype(object))

    def cut(self, days: Days) -> Credit:
        kept = days.within(self.days)
        return Credit(days, self.values[..., kept, :], self.why_not[kept])


class Trial(NamedTuple):
    """Pairs of levels, each tried in place of the settings' for some combinations."""

    swept: NDArray[np.bool_]  # (combinations,)
    risk1: Floats  # (points,)
    risk3: Floats


def judged_days(days: Days, settings: Settings) -> Days:
    """The past whose outcomes count for `days`; of length 0 if there is none."""
    known = days.shifted(0, -LAG_DAYS)
    return Days(settings.guard.since or days.last, known.last)


def days_after(past: Days) -> Days:
    """Their credit is all that later days need to know of this past."""
    return Days(past.last, past.last).shifted(1, LAG_DAYS)


def guard_credit(
    evidence: Evidence | None,
    days: Days,
    settings: Settings,
    trial: Trial | None = None,
    opening: Credit | None = None,
) -> Credit:
    """Sets the limits of each past day again, in turn, and books what came true two days later.

    A day that `evidence` lacks books nothing. `opening` is the credit on the `days_after` an earlier past,
    and `evidence` then starts with the first of them.
    """
    combinations = settings.cooperation.probabilistic
    judged = judged_days(days, settings)
    if opening:
        judged = Days(opening.days.first, judged.last)
    judged = judged.overlap(evidence.days) if evidence else Days(judged.first, judged.first).shifted(0, -1)
    # Row i is the credit on the ith judged day.
    path = np.zeros((len(judged) + LAG_DAYS, *(trial.risk1.shape if trial else ()), len(combinations)))
    causes = np.full((len(path), len(combinations)), "", dtype=object)
    if opening:
        path[:LAG_DAYS], causes[:LAG_DAYS] = opening.values, opening.why_not
    if evidence and len(judged):
        levels = acceptable_levels(settings.acceptable_risk, combinations, judged)
        for index, at in enumerate(range(len(evidence.days))[judged.within(evidence.days)]):
            booked = _booking(evidence, at, _levels_on(levels, index, trial), path[index])
            due = index + LAG_DAYS
            path[due] = np.minimum(_MOST_CREDIT, path[due - 1] + booked)
            causes[due] = np.where(causes[due - 1] != "", causes[due - 1], evidence.why_not[at])
    rows = np.clip(np.arange(len(days)) + (days.first - judged.first).days, 0, len(path) - 1)
    values = np.full((*path.shape[1:-1], len(days), len(combinations)), np.inf)
    guarded = _guarded(days, settings).within(days)
    values[..., guarded, :] = np.moveaxis(path[rows[guarded]], 0, -2)
    values[..., causes[rows] != ""] = np.nan
    return Credit(days, values, causes[rows])


def levels_in_force(levels: Levels, credit: Floats) -> Levels:
    """max(risk, 0.002) ≤ level holds just if the risk is accepted and the level is not below 0.002."""
    lowered = _lowered(levels.risk1, credit)
    is_open = is_accepted(np.array(_LEAST_RISK), lowered) | np.isposinf(credit)[..., None, :]
    return Levels(np.where(is_open, lowered, _CLOSED), levels.risk3)


def guarded_scenarios(forecast: Forecast, levels: Levels, credit: Credit, trial: Trial) -> NDArray[np.int16]:
    """(points, days, blocks, combinations): the position of the IEL at each point of a trial."""
    credits, risk3 = credit.cut(forecast.days).values, forecast.risk3
    by_day = [
        highest_accepted(risk1, risk3[at], levels_in_force(_levels_on(levels, at, trial), credits[:, at]))
        for at, risk1 in enumerate(forecast.risk1)
    ]
    return np.stack(by_day, axis=1).astype(np.int16)


def lowering_notes(
    levels: Levels, credit: Credit, cells: NDArray[np.bool_], unguarded_mw: Megawatts
) -> list[str]:
    """For each of the cells, what the guard did. Where it is open, the rejected risk is to follow."""
    lowered = _lowered(levels.risk1, credit.values)[cells]
    is_open = is_accepted(np.array(_LEAST_RISK), lowered)
    closed = f"It accepts no scenario at a level under {percent(_LEAST_RISK)}. A new [guard] since resets it"
    figures = (array.tolist() for array in (levels.risk1[cells], lowered, unguarded_mw, is_open))
    return [
        f"{GUARDED} the Risk 1 level from {percent(level)} "
        f"to {percent_apart_from(now, level if opened else _LEAST_RISK)}, "
        f"and the IEL from {megawatts(mw)}. {'' if opened else closed}"
        for level, now, mw, opened in zip(*figures, strict=True)
    ]


def _guarded(days: Days, settings: Settings) -> Days:
    since = settings.guard.since
    return days.overlap(Days(since, days.last)) if since else days.shifted(len(days), 0)


def _lowered(level: Risks, credit: Floats) -> Risks:
    share = np.minimum(1.0, _FIRST_SHARE * np.exp(credit / _CREDIT_SCALE))
    lowered: Risks = level * share[..., None, :]
    return lowered


def _levels_on(levels: Levels, day: int, trial: Trial | None) -> Levels:
    """(blocks, combinations), after the points of a trial if there is one."""
    if trial is None:
        return Levels(levels.risk1[day], levels.risk3[day])
    pairs = zip((trial.risk1, trial.risk3), levels, strict=True)
    return Levels(*(np.where(trial.swept, tried[:, None, None], own[day]) for tried, own in pairs))


def _booking(evidence: Evidence, day: int, levels: Levels, credit: Floats) -> Floats:
    """Σ (0.8 × level − realised Risk 1) over the day's blocks with a MEL above 0."""
    scenario = highest_accepted(evidence.risk1[day], evidence.risk3[day], levels_in_force(levels, credit))
    blocks, combinations = np.arange(BLOCKS)[:, None], np.arange(scenario.shape[-1])
    gain = _TARGET_SHARE * levels.risk1 - evidence.realised_risk1[day][blocks, combinations, scenario]
    # Unlike `sum`, this adds in one order whatever the shape.
    booked: Floats = np.where(np.isnan(gain), 0.0, gain).cumsum(axis=-2)[..., -1, :]
    return booked
