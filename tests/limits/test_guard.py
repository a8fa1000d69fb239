import math
import threading
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.chain.limit_setter import LimitSetter, days_read_for_limits
from alpaca.forecast.deadline import Deadline
from alpaca.forecast.risk_curves import Forecast
from alpaca.limits.guard import Evidence, Trial, guard_credit, guarded_scenarios
from alpaca.market.calendar import Days
from tests.limits.guard_twin import guarded_limits
from tests.small_market import write_folder

SINCE = date(2025, 1, 1)
SCENARIOS_MW = [0, 25, 50, 75, 100]
SETTINGS = {
    "cooperation": {"areas": ["AT", "CZ"], "timezone": "UTC"},
    "method": {"step_mw": 25},
    "acceptable_risk": [{"risk1": 0.1, "risk3": 1}],
    "guard": {"since": SINCE},
}


def on(day):
    return SINCE + timedelta(days=day)


@dataclass
class Said:
    """A tool that gives every combination the risks (days from SINCE, blocks, scenarios)."""

    risk1: np.ndarray
    risk2: float = 0.5

    def forecast(self, inputs, days):
        risk1 = np.repeat(self.risk1[days.within(Days(SINCE, days.last)), :, None], 4, axis=2)
        why_not = np.where(np.isnan(risk1[..., -1]), "it says nothing", "").astype(object)
        return Forecast(days, risk1, np.full(risk1.shape, self.risk2), why_not)

    def days_read(self, inputs, days):
        return {"features": days}


def czc_table(czc_mw):
    times = pd.date_range(SINCE, periods=czc_mw.size, freq="15min", tz="UTC")
    return pd.DataFrame({"time": times, "AT>CZ": czc_mw.reshape(-1), "CZ>AT": 500.0})


def inputs_of(czc_mw, security_limits=None, **settings):
    return alpaca.from_tables(
        {**SETTINGS, **settings}, czc=czc_table(czc_mw), security_limits=security_limits
    )


def setter_of(inputs, tool, first, last, **options):
    return LimitSetter.of(inputs, Days(on(first), on(last)), {"fox": tool, "tiger": tool}, **options)


def limits_of(inputs, tool, first, last=None, **options):
    setter = setter_of(inputs, tool, first, first if last is None else last, **options)
    return setter.limits(setter.assess(setter.toolbox.days))


def steady(days, curve=(0, 0.01, 0.04, 0.07, 0.2)):
    return Said(np.broadcast_to(curve, (days, 6, 5)))


@pytest.fixture(scope="module")
def rough():
    """120 days with gaps, an outage, dated levels, security limits between the scenarios and a lax tool."""
    rng = np.random.default_rng(0)
    czc_mw = np.rint(rng.normal(200, 60, (120, 6, 1)) + rng.normal(0, 10, (120, 6, 16)))
    czc_mw[80:84] = 10
    czc_mw[rng.random((120, 6)) < 0.05] = czc_mw[rng.random(czc_mw.shape) < 0.1] = np.nan
    risk1 = np.cumsum(rng.exponential(0.05, (120, 6, 5)) * [0, 1, 1, 1, 1], axis=-1)
    risk1[rng.random((120, 6)) < 0.05] = np.nan
    security = [(on(day), "AT>CZ", 3, (0, 12, 60)[day % 3]) for day in range(120)]
    levels = [{"risk1": 0.2, "risk3": 0.08}, {"risk1": 0.1, "from": on(20), "to": on(50), "block": 2}]
    security = pd.DataFrame(security, columns=["day", "direction", "block", "mw"])
    return czc_mw, Said(risk1), {"security_limits": security, "acceptable_risk": levels}


def test_limits_equal_the_twin_alone_and_in_any_range(rough):
    czc_mw, tool, more = rough
    expected, _ = guarded_limits(
        SCENARIOS_MW,
        120,
        curve=lambda day, block: [(risk, risk * 0.5 <= 0.08) for risk in tool.risk1[day, block]],
        level=lambda day, block: 0.1 if 20 <= day <= 50 and block == 1 else 0.2,
        czc=lambda day, block, mel_mw: czc_mw[day, block],
        security=lambda day, block: (0, 12, 60)[day % 3] if block == 2 else math.inf,
    )
    inputs = inputs_of(czc_mw, **more)
    whole = limits_of(inputs, tool, 0, 119)
    assert whole.iel_mw[:, :, 0].reshape(-1).tolist() == list(expected.values())
    for first, last in [(0, 0), (1, 1), (2, 2), (84, 84), (60, 119)]:
        for deadline in (None, Deadline(600)):
            part = limits_of(inputs, tool, first, last, deadline=deadline)
            np.testing.assert_array_equal(part.reason, whole.reason[first : last + 1])

    unguarded = limits_of(inputs_of(czc_mw, **more, guard={}), tool, 0, 119)
    lowered = whole.iel_mw < unguarded.iel_mw
    assert (whole.iel_mw <= unguarded.iel_mw).all()
    assert lowered[85:, :, 0].any()
    assert not lowered[70:80, :, 0].any()
    assert all("The guard lowered" in reason for reason in whole.reason[lowered])
    np.testing.assert_array_equal(whole.reason[~lowered], unguarded.reason[~lowered])


def test_each_point_of_a_trial_equals_a_run_with_its_levels(rough):
    czc_mw, tool, more = rough
    inputs, days = inputs_of(czc_mw, **more), Days(on(30), on(119))
    trial = Trial(np.array([True, False, False, True]), np.array([0.05, 0.3, 0.3]), np.array([1, 1, 0.02]))
    setter = setter_of(inputs, tool, 0, 119)
    evidence = Evidence.joined([setter.evidence(month) for month in setter.toolbox.days.by_month()])
    forecast, levels = (assessment := setter.assess(days)).choice.forecast, assessment.levels
    found = guarded_scenarios(forecast, levels, guard_credit(evidence, days, inputs.settings, trial), trial)
    for point, risk1, risk3 in zip(found, trial.risk1, trial.risk3, strict=True):
        entries = [*more["acceptable_risk"], {"importer": "CZ", "risk1": risk1, "risk3": risk3}]
        alone = limits_of(inputs_of(czc_mw, **{**more, "acceptable_risk": entries}), tool, 30, 119)
        np.testing.assert_array_equal(25 * point, alone.iel_mw)


# Each gives a block's short quarter-hours out of 16, from the day, the level and what it has done so far.
ADVERSARIES = {
    "always short": lambda day, alpha, excess: 16,
    "calm, then an outage": lambda day, alpha, excess: 16 * (day >= 200),
    "bursts": lambda day, alpha, excess: 16 * (day % 40 >= 38),
    "creeps up to the brink, then strikes": lambda day, alpha, excess: (
        16 if day >= 280 else 2 * (day >= 150 and excess < 8 * math.log(250 * alpha) + 10)
    ),
}


@pytest.mark.parametrize("alpha", [0.005, 0.05, 0.1])
@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_the_bound_holds_over_any_run_of_days_against_a_tool_that_sees_no_risk(adversary, alpha):
    czc_mw, excess = np.full((300, 6, 16), 500.0), 0.0

    def strike(day, block, mel_mw):
        nonlocal excess
        if mel_mw:
            short = ADVERSARIES[adversary](day, alpha, excess)
            czc_mw[day, block, :short] = 0
            excess = max(0, excess + short / 16 - 0.8 * alpha)
        return czc_mw[day, block]

    guarded_limits(SCENARIOS_MW, 300, lambda *_: [(0, True)] * 5, lambda *_: alpha, strike)
    inputs = inputs_of(czc_mw, acceptable_risk=[{"risk1": alpha, "risk3": 1}])
    mel_mw = limits_of(inputs, steady(300, [0.0] * 5), 0, 299).mel_mw[:, :, 0]
    above_target = ((czc_mw < mel_mw[..., None]).mean(axis=-1) - 0.8 * alpha) * (mel_mw > 0)
    total = np.append(0, above_target.sum(axis=1).cumsum())
    worst = (total - np.minimum.accumulate(total)).max()
    assert total.max() <= 12 + 8 * math.log(250 * alpha)
    assert 6 < worst <= 24 + 8 * math.log(250 * alpha)
    if adversary.startswith("creeps") and alpha >= 0.05:
        assert worst > 20 + 8 * math.log(250 * alpha)  # So the bound is nearly sharp.


def test_an_outage_closes_a_direction_until_a_new_date_resets_the_guard():
    czc_mw, tool = np.full((40, 6, 16), 500.0), steady(40, (0, 0, 0.04, 0.07, 0.2))
    czc_mw[:10] = 0
    limits = limits_of(inputs_of(czc_mw), tool, 39)
    assert limits.mel_mw[0, 0].tolist() == [0, 0, 75, 75]
    assert limits.reason[0, 0, 0] == (  # Six days of 6 × (0.08 − 1): 5 % × e^(−33.12 / 8)
        "The guard lowered the Risk 1 level from 10 % to 0.0796 %, and the IEL from 75 MW. "
        "It accepts no scenario at a level under 0.2 %. A new [guard] since resets it"
    )
    reset = limits_of(inputs_of(czc_mw, guard={"since": on(39)}), tool, 38, 39)
    assert reset.reason[:, 0, 0].tolist() == [
        "Risk 1 at 100 MW is 20 % > 10 %",
        "The guard lowered the Risk 1 level from 10 % to 5 %, and the IEL from 75 MW. "
        "Risk 1 at 75 MW is 7 % > 5 %",
    ]
    assert not reset.fell_back.any()


def test_days_before_the_first_czc_are_not_forecast_or_fingerprinted():
    inputs, tool = inputs_of(np.full((9, 6, 16), 500.0), guard={"since": "1990-01-01"}), steady(9)
    assert limits_of(inputs, tool, 8).reason[0, 0, 0].startswith("Risk 1 at 100 MW")
    assert days_read_for_limits(inputs, Days(on(8), on(8)), {"fox": tool}) == {
        "features": Days(SINCE, on(8)),
        "czc": Days(SINCE, on(6)),
        "security_limits": Days(SINCE, on(8)),
        "allocations": Days(on(8), on(8)),
    }


def test_a_late_guard_means_0_mw_also_in_the_replay():
    release = threading.Event()

    class SlowInThePast(Said):
        def forecast(self, inputs, days):
            assert days.first != SINCE or release.wait(60)
            return super().forecast(inputs, days)

    inputs, deadline = inputs_of(np.full((9, 6, 16), 500.0)), Deadline(1)
    limits = limits_of(inputs, SlowInThePast(steady(9).risk1), 8, deadline=deadline)
    release.set()
    assert "guard" in deadline.missed
    assert (limits.mel_mw == 0).all()
    assert limits.fell_back.all()
    replayed = limits_of(inputs, steady(9), 8, deadline=Deadline(missed=["guard"]))
    assert set(replayed.reason.flat) == {
        "No result from the guard: it was not done by the deadline. Article 3(4) sets 0 MW"
    }


def test_a_past_that_cannot_be_read_means_0_mw_for_that_direction_from_then_on(tmp_path):
    czc = czc_table(np.full((9, 6, 16), 500.0))
    folder = write_folder(tmp_path, {"czc": czc}, "")
    (folder / "czc").mkdir()
    czc[3 * 96 : 4 * 96].assign(**{"AT>CZ": 0.0}).to_parquet(folder / "czc" / "more.parquet")
    inputs = alpaca.open_folder(folder, SETTINGS)
    limits = limits_of(inputs, steady(9), 4, 8)
    assert (limits.mel_mw[:, 0] > 0).tolist() == [[True] * 4, *[[False, False, True, True]] * 4]
    assert "disagree" in limits.reason[-1, 0, 0]
    assert (limits.source[-1, 0, 0], limits.fell_back[-1, 0, 0]) == ("none", True)
    later = alpaca.open_folder(
        folder, replace(inputs.settings, guard=replace(inputs.settings.guard, since=on(4)))
    )
    assert limits_of(later, steady(9), 8).mel_mw.all()
