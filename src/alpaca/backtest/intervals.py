"""Intervals for a realised risk, by resampling whole weeks. docs/backtests.md gives their measured coverage.

Congestion lasts for days, so blocks are not independent. Each draw gives every week a random weight (the
Bayesian bootstrap). That alone never goes beyond the weeks seen, and is far too narrow where they are few or
events are rare. So each bound is drawn with one more week, which is extreme on that bound's side.
"""

from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alpaca.limits.rules import is_accepted
from alpaca.market.calendar import Days

Floats = NDArray[np.float64]
Verdict = Literal["kept", "broken", "cannot be told yet"]

CONFIDENCE = 0.95

_SEED = 0
_DRAWS = 2000
_DRAWS_AT_ONCE = 40
_SERIES_AT_ONCE = 32  # Their draws stay in the processor's cache.
_WEEK_DAYS = 7
_LEAST_OUTAGE_RISK = 1 / 3600  # One 4-second sample of a block.
# These three were chosen for their coverage on generated series.
_MOST_CORRELATION = 0.8
_REACH = 0.75  # Of Student's t times the spread of a week.
_FEW_WEEKS = 4


class Interval(NamedTuple):
    """Floats, or arrays of one shape. NaN where nothing was measured."""

    mean: Any
    low: Any
    high: Any


def verdict(risk: Interval, level: float) -> Verdict:
    if is_accepted(np.array(risk.high), np.array(level)):
        return "kept"
    broken = risk.low > level and not is_accepted(np.array(risk.low), np.array(level))
    return "broken" if broken else "cannot be told yet"


def risk_interval(days: Days, risk: Floats, weights: ArrayLike, risk2: Floats | None = None) -> Interval:
    """Of the weighted mean of `risk` (days, ...). A cell counts unless its risk is NaN or its weight 0.

    With Risk 3 or the coincidence, give the realised `risk2` of the same cells.
    """
    outage_risk = 1.0
    if risk2 is not None:
        exceeded, known = (sums.sum() for sums in weekly_totals(days, risk2, weights))
        outage_risk = exceeded / known if known else 1.0
    totals, counted = weekly_totals(days, risk, weights)
    # Where only some days count, one of them is more than a seventh of its week.
    counted_days = (~np.isnan(risk) & (np.asarray(weights) > 0)).reshape(len(days), -1).any(axis=1).sum()
    outage_risk *= _WEEK_DAYS * np.count_nonzero(counted) / max(counted_days, 1)
    return Interval(*map(float, weekly_interval(totals, counted, outage_risk)))


def weekly_totals(days: Days, values: Floats, weights: ArrayLike) -> tuple[Floats, Floats]:
    """For each week, the weighted sum of the known `values` (days, ...), and the sum of their weights."""
    counted = np.where(np.isnan(values), 0.0, weights).reshape(len(days), -1)
    totals = np.where(counted > 0, values.reshape(counted.shape) * counted, 0.0)
    return weekly_sums(days, totals.sum(axis=1)), weekly_sums(days, counted.sum(axis=1))


def weekly_sums(days: Days, daily: NDArray[Any]) -> Floats:
    """(days, ...) to (weeks, ...)."""
    return np.add.reduceat(daily, week_starts(days), axis=0, dtype=np.float64)


def week_starts(days: Days) -> NDArray[np.int64]:
    """Positions in `days`. Weeks run from Monday to Sunday, so the first and the last may be short."""
    return np.maximum(np.arange(-days.first.weekday(), len(days), _WEEK_DAYS), 0)


def weekly_interval(
    totals: Floats, weights: Floats, outage_risk: ArrayLike = 1.0, confidence: float = CONFIDENCE
) -> Interval:
    """Of `totals.sum(0) / weights.sum(0)`, for any number of series at once: both are (weeks, ...).

    `outage_risk` is what a day without any CZC would realise: 1 for Risk 1, and the realised Risk 2 for
    Risk 3. It keeps the upper bound above 0 where nothing has happened yet.
    """
    shape = totals.shape[1:]
    weights = np.broadcast_to(weights, totals.shape).reshape(len(totals), -1)
    totals = totals.reshape(weights.shape)
    outage = np.broadcast_to(np.maximum(outage_risk, _LEAST_OUTAGE_RISK), shape).reshape(-1)
    weeks = np.count_nonzero(weights, axis=0)
    mean = totals.sum(axis=0) / np.where(weeks > 0, weights.sum(axis=0), np.nan)
    bounds = np.where(weeks > 0, [[0.0], [1.0]], np.nan)  # One week says nothing of how weeks differ.
    firsts: dict[bytes, int] = {}  # Many points of a sweep are alike.
    series = np.vstack([totals, weights, outage]).T
    first_alike = [firsts.setdefault(each.tobytes(), at) for at, each in enumerate(series)]
    distinct = [at for at in firsts.values() if weeks[at] > 1]
    for start in range(0, len(distinct), _SERIES_AT_ONCE):
        some = distinct[start : start + _SERIES_AT_ONCE]
        bounds[:, some] = _bounds(totals[:, some], weights[:, some], outage[some], confidence)
    low, high = np.minimum(bounds[0, first_alike], mean), np.maximum(bounds[1, first_alike], mean)
    return Interval(mean.reshape(shape), low.reshape(shape), high.reshape(shape))


def change_interval(before: tuple[Floats, Floats], after: tuple[Floats, Floats]) -> Interval:
    """Of one mean less another, each given by its `weekly_totals`. What a week does to both cancels."""
    if not (before[1].any() and after[1].any()):
        return Interval(np.nan, np.nan, np.nan)
    weeks = np.count_nonzero(before[1] + after[1])
    (mean_a, deviations_a, weights_a), (mean_b, deviations_b, weights_b) = (
        _standardised(totals[:, None], weights[:, None], weeks) for totals, weights in (before, after)
    )
    change = (mean_b - mean_a).item()
    if min(np.count_nonzero(weights_a), np.count_nonzero(weights_b)) < 2:
        return Interval(change, -1.0, 1.0)
    deviations, weights = deviations_b - deviations_a, (weights_a + weights_b) / 2
    added = _extremes(deviations, _reach(deviations, weights, CONFIDENCE))
    low, high = np.clip(change + _margins(deviations, weights, added, CONFIDENCE)[:, 0], -1, 1).tolist()
    return Interval(change, low, high)


def _bounds(totals: Floats, weights: Floats, outage_risk: Floats, confidence: float) -> Floats:
    """(2, series), each of which has two weeks or more."""
    weeks = np.count_nonzero(weights, axis=0)
    mean, deviations, weights = _standardised(totals, weights, weeks)
    reach = _reach(deviations, weights, confidence)
    below, above = _extremes(deviations, reach)
    # A risk that comes in bursts has probably not shown its worst week yet, and may have shown none.
    quiet_share = 1 - np.count_nonzero(totals, axis=0) / weeks
    unsteadiness = np.minimum(_FEW_WEEKS * reach / np.where(mean > 0, mean * weeks, 1), 1)
    above = np.maximum(
        above * (1 + np.maximum(quiet_share, unsteadiness)), quiet_share * outage_risk / _WEEK_DAYS
    )
    below = np.where(mean < 1, below, -1 / _WEEK_DAYS)  # Nor is a risk of 1 ever certain.
    added = np.clip([below, above], -mean, 1 - mean)
    return np.clip(mean + _margins(deviations, weights, added, confidence), 0, 1)


def _standardised(totals: Floats, weights: Floats, weeks: Any) -> tuple[Floats, Floats, Floats]:
    """The mean, and each week's deviation from it and weight, in units of a usual week."""
    whole = weights.sum(axis=0)
    mean = totals.sum(axis=0) / whole
    return mean, (totals - mean * weights) * weeks / whole, weights * weeks / whole


def _extremes(deviations: Floats, reach: Floats) -> Floats:
    """The added weeks lie as far out as any that was seen, and further where those are few."""
    return np.stack([np.minimum(deviations.min(axis=0), -reach), np.maximum(deviations.max(axis=0), reach)])


def _reach(deviations: Floats, weights: Floats, confidence: float) -> Floats:
    """How far out the added week must lie for normal weeks to get about Student's interval."""
    shares = weights / weights.sum(axis=0)
    # A heavy week pulls the mean towards itself, and so hides part of its own deviation.
    squares = deviations**2 / np.maximum(1 - shares, 1e-12)
    spread = np.sqrt(squares.sum(axis=0) / np.count_nonzero(weights, axis=0))
    effective_weeks = np.rint(1 / (shares**2).sum(axis=0)).astype(int)  # Kish's: short weeks count for less.
    student = np.array([_student_t(max(weeks - 1, 1), confidence) for weeks in effective_weeks.tolist()])
    return np.asarray(_REACH * student * spread)


def _widening(deviations: Floats) -> Floats:
    """Weeks that resemble the one before tell less. This is the factor of a first-order autoregression."""
    squares = (deviations**2).sum(axis=0)
    correlation = (deviations[1:] * deviations[:-1]).sum(axis=0) / np.where(squares > 1e-24, squares, np.inf)
    # Up to half its standard error is put down to chance.
    correlation = np.clip(correlation - 0.5 / np.sqrt(len(deviations)), 0, _MOST_CORRELATION)
    return np.asarray(np.sqrt((1 + correlation) / (1 - correlation)))


def _margins(deviations: Floats, weights: Floats, added: Floats, confidence: float) -> Floats:
    """(2, series): the bounds, less the mean. `added` has the added week's deviation for each bound."""
    total_weight = _weighted_sums(np.ones(weights.shape[1]), weights)
    beyond = int(_DRAWS * (1 - confidence) / 2)
    margins = []
    for deviation, rank in zip(added, (beyond, _DRAWS - 1 - beyond), strict=True):
        means = _weighted_sums(deviation, deviations)
        means /= total_weight
        means.partition(rank, axis=1)
        margins.append(means[:, rank])
    return np.array(margins) * _widening(deviations)


def _weighted_sums(added: Floats, weeks: Floats) -> Floats:
    """(series, draws). In products so small that BLAS starts no threads, which cost more than they give."""
    values, draws = np.vstack([added, weeks]).T, _draws(1 + len(weeks))
    sums = np.empty((len(values), len(draws), _DRAWS_AT_ONCE))
    np.matmul(values, draws, out=sums.swapaxes(0, 1))
    return sums.reshape(len(values), _DRAWS)


@lru_cache(maxsize=4)
def _draws(weeks: int) -> Floats:
    """(batches, weeks, draws). Exponential weights, divided by their sum, are uniform over all weightings."""
    draws = np.random.default_rng(_SEED).standard_exponential((weeks, _DRAWS))
    return np.ascontiguousarray(draws.reshape(weeks, -1, _DRAWS_AT_ONCE).swapaxes(0, 1))


@lru_cache(maxsize=1024)
def _student_t(degrees: int, confidence: float) -> float:
    """The two-sided quantile. With t = √degrees tan(angle), the angle's density is cos^(degrees − 1)."""
    angles = np.linspace(0, np.pi / 2, 2001)
    mass = np.append(0, np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (degrees - 1)))
    return float(np.sqrt(degrees) * np.tan(np.interp(confidence * mass[-1], mass, angles)))
