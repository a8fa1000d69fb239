"""The table of coverage in docs/backtests.md is that of these series."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, stats

from alpaca.backtest import intervals
from alpaca.backtest.intervals import Interval, change_interval, risk_interval, verdict, weekly_interval
from alpaca.market.calendar import Days

SERIES = 1000
WEEKS = (4, 13, 52)
QUARTER = Days(date(2025, 1, 6), date(2025, 4, 6))  # 13 whole weeks.


def spells(risk, memory):
    """A block is short while a hidden normal series, which follows the block before, is low."""

    def draw(rng, weeks):
        shocks = rng.normal(size=(weeks * 42, SERIES))
        shocks[1:] *= np.sqrt(1 - memory**2)
        short = signal.lfilter([1], [1, -memory], shocks, axis=0) < stats.norm.ppf(risk)
        return short.reshape(weeks, 42, SERIES).mean(axis=1)

    return risk, draw


def outages(risk, per_week):
    return risk, lambda rng, weeks: rng.binomial(per_week, risk, (weeks, SERIES)) / per_week


KINDS = {
    "Independent quarter-hours, 10 %": outages(0.1, 672),
    "Spells of about a day, 20 %": spells(0.2, 0.9),
    "Spells of about a day, 5 %": spells(0.05, 0.9),
    "Rare outages of a day, 1 %": outages(0.01, 7),
    "Rare outages of a week, 5 %": outages(0.05, 1),
    "Spells that recur for weeks, 10 %": spells(0.1, 0.99),
}
FORESEEABLE = list(KINDS)[:4]


@pytest.mark.parametrize("kind", KINDS)
def test_the_intervals_cover_a_known_risk_as_often_as_the_manual_says(kind):
    risk, draw = KINDS[kind]
    covered = []
    for weeks in WEEKS:
        _, low, high = weekly_interval(draw(np.random.default_rng(weeks), weeks), np.ones((weeks, 1)))
        covered.append(100 * np.mean((low <= risk) & (risk <= high)))
    manual = (Path(__file__).parents[2] / "docs/backtests.md").read_text(encoding="utf-8")
    [row] = re.findall(rf"^\| {kind} \|(.*)", manual, re.MULTILINE)
    assert covered == pytest.approx([int(cell) for cell in re.findall(r"(\d+) %", row)], abs=1)
    if kind in FORESEEABLE:
        assert all(92.5 <= share <= 99.5 for share in covered)


def test_steady_weeks_get_about_students_interval():
    weekly = np.random.default_rng(0).normal(0.3, 0.02, (26, 200))
    _, low, high = weekly_interval(weekly, np.ones((26, 1)))
    students = 2 * stats.t.ppf(0.975, 25) * stats.sem(weekly)
    assert 1 < np.median((high - low) / students) < 1.2


@pytest.mark.parametrize(("degrees", "confidence"), [(1, 0.95), (3, 0.5), (12, 0.95), (500, 0.999)])
def test_students_quantile(degrees, confidence):
    expected = stats.t.ppf((1 + confidence) / 2, degrees)
    assert intervals._student_t(degrees, confidence) == pytest.approx(expected, rel=1e-3)


def test_no_event_leaves_room_for_a_day_without_capacity():
    """The added week's weight follows Beta(1, 13), and a seventh of that week is short."""
    nothing = np.zeros((91, 6))
    assert risk_interval(QUARTER, nothing, 1) == pytest.approx(
        (0, 0, stats.beta.ppf(0.975, 1, 13) / 7), rel=0.08
    )
    risk1, risk3 = (risk_interval(QUARTER, nothing, 1, risk2).high for risk2 in (None, nothing + 0.1))
    assert risk3 == pytest.approx(0.1 * risk1)
    assert risk_interval(QUARTER, nothing, 1, nothing).high > 0
    assert risk_interval(QUARTER, nothing + 1, 1).low < 1


def test_one_week_tells_nothing_and_no_data_has_no_mean():
    risk = np.full((91, 6), np.nan)
    assert np.isnan(risk_interval(QUARTER, risk, 1)).all()
    risk[7:14] = 0.25
    assert risk_interval(QUARTER, risk, 1) == (0.25, 0, 1)


def test_only_the_totals_of_weeks_from_monday_count():
    days, rng = QUARTER.shifted(3, 0), np.random.default_rng(1)  # From a Thursday.
    risk, hours = rng.random((88, 6)), rng.integers(0, 5, (88, 6))
    order = np.r_[3, 2, 1, 0, 10:3:-1, 11:88]
    found = risk_interval(days, risk, hours)
    assert found.mean == pytest.approx(np.average(risk, weights=hours))
    assert risk_interval(days, risk[order], hours[order]) == pytest.approx(found, rel=1e-12)
    assert risk_interval(days.shifted(1, 1), risk, hours) != pytest.approx(found, rel=1e-6)


def test_a_series_has_the_same_interval_alone_and_among_others():
    totals = np.random.default_rng(2).integers(0, 2, (5, 200)) / 2
    together = np.array(weekly_interval(totals, np.ones((5, 1))))
    for at in (0, 77, 199):
        assert weekly_interval(totals[:, at], np.ones(5)) == pytest.approx(together[:, at], rel=1e-12)


def test_a_change_is_found_though_the_weeks_differ_far_more():
    rng, ones = np.random.default_rng(3), np.ones(13)
    found = []
    for _ in range(300):
        before = rng.uniform(0.1, 0.8, 13)
        found.append(change_interval((before, ones), (before + rng.normal(0.02, 0.01, 13), ones)))
    _, low, high = np.array(found).T
    assert (low > 0).all()
    assert 0.93 <= np.mean((low <= 0.02) & (high >= 0.02)) <= 0.99
    assert change_interval((before, ones), (before, ones)) == (0, 0, 0)


@pytest.mark.parametrize(
    ("level", "expected"),
    [(0.3, "kept"), (0.29, "cannot be told yet"), (0.1, "cannot be told yet"), (0.09, "broken")],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(level, expected):
    assert verdict(Interval(0.2, 0.1, 0.1 + 0.2), level) == expected
