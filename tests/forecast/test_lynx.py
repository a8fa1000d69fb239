import os
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.chain.tools import tools_for
from alpaca.forecast.lynx import regression
from alpaca.market.calendar import Days
from tests.forecast.lynx_twin import lynx_risk1
from tests.forecast.tiger.border import after, assert_same, border, changed
from tests.small_market import auctions, stamps, write_folder

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

DAY = date(2025, 10, 30)  # Four days on, a new month has begun. The clocks changed four days before.
SETTINGS = {
    "cooperation": {"areas": ["AT", "CZ"]},
    "acceptable_risk": [{"risk1": 0.3, "risk3": 0.05}],
    "priority": {"AT": "lynx", "CZ": "lynx"},
    "method": {"step_mw": 25},
    "fox": {"weights": [1]},
}
TOML = """cooperation = {areas = ["AT", "CZ"]}
acceptable_risk = [{risk1 = 0.3, risk3 = 0.05}]
priority = {CZ = "lynx"}
fox = {weights = [1]}
"""


@pytest.fixture(scope="module")
def tables():
    tables = border(DAY, days_before=58)
    tables["dimensioning"] = auctions(after(-17, DAY), after(4, DAY), ["AT", "CZ"]).assign(mw=200.0)
    tables["czc"].loc[np.random.default_rng(0).random(len(tables["czc"])) < 0.05, "AT>CZ"] = np.nan
    tables = changed(tables, "czc", "AT>CZ", np.nan, after(-40, DAY), after(-38, DAY))
    tables = changed(tables, "features", "noise", np.nan, after(-36, DAY), after(-35, DAY))
    tables = changed(tables, "features", "noise", 50.0, DAY)
    return changed(tables, "features", "wind_de_mw", np.nan, after(1, DAY))


def inputs_of(tables, **settings):
    return alpaca.from_tables({**SETTINGS, **settings}, **tables)


def lynx(inputs, first=DAY, last=None):
    return tools_for(inputs)["lynx"].forecast(inputs, Days.between(first, last))


def test_risk1_equals_the_twin_and_risk2_is_fox_s(tables):
    days, inputs = Days(DAY, after(4, DAY)), inputs_of(tables)
    forecast = lynx(inputs, days.first, days.last)
    expected = lynx_risk1(tables["czc"], tables["features"], "AT>CZ", [0, 25, 50, 75, 100], list(days))
    for product in (0, 1):
        np.testing.assert_allclose(forecast.risk1[:, :, product], expected, rtol=1e-7)
    assert np.ptp(expected[..., -1]) > 0.8
    np.testing.assert_array_equal(forecast.risk2, tools_for(inputs)["fox"].forecast(inputs, days).risk2)


def test_a_day_is_the_same_in_any_range_and_rests_on_two_earlier_years():
    times = stamps(date(2021, 11, 1), date(2025, 1, 3), "1h")
    rng = np.random.default_rng(1)
    czc = pd.DataFrame({"time": times, "AT>CZ": rng.normal(150, 80, len(times))})
    features = pd.DataFrame({"time": times, "wind": czc["AT>CZ"] + rng.normal(0, 80, len(times))})
    inputs, new_year = inputs_of({"czc": czc, "features": features}), date(2025, 1, 1)
    whole = lynx(inputs, "2024-11-29", "2025-01-03")
    assert not np.isnan(whole.risk1[:, :, :2]).any()
    for day in (date(2024, 11, 30), date(2024, 12, 31), new_year):
        assert_same(lynx(inputs, day), whole.cut(Days(day, day)))

    def since(first):
        return lynx(inputs_of({"czc": czc[czc.time >= first], "features": features}), new_year).risk1

    np.testing.assert_array_equal(since("2022-12-30"), lynx(inputs, new_year).risk1)
    assert not np.array_equal(since("2023-01-03"), since("2022-12-30"), equal_nan=True)


def test_features_that_say_nothing_yet_change_no_bit(tables):
    idle = tables["features"].assign(constant=49.9, a_later_one=np.nan)
    idle.loc[idle.time >= "2025-11-02", "a_later_one"] = 1.0
    assert_same(lynx(inputs_of({**tables, "features": idle[idle.columns[::-1]]})), lynx(inputs_of(tables)))


def test_missing_czc_gives_no_result_and_fox_steps_in(tables):
    gap = changed(tables, "czc", "AT>CZ", np.nan, after(-2, DAY))
    limits = alpaca.exchange_limits(inputs_of(gap), DAY).to_pandas()
    assert set(zip(limits.direction, limits.source, strict=True)) == {("AT>CZ", "fox"), ("CZ>AT", "lynx")}
    assert limits.reason[0].startswith(
        'LYNX has no result: there is no czc "AT>CZ" in block 6 of 2025-10-28.'
    )


def test_it_needs_fourteen_days_and_then_starts_from_its_prior(tables):
    young = changed(tables, "czc", "CZ>AT", np.nan, after(-58, DAY), after(-14, DAY))
    forecast = lynx(inputs_of(young), DAY, after(1, DAY))
    assert forecast.why_not[0, 0, 2] == 'czc "CZ>AT" starts on 2025-10-17, under 14 days before delivery'
    logit = 0.85 * np.log(0.02 / 1.02) - 0.7 + 0.1  # Never short, and always at its mean of 500 MW.
    np.testing.assert_allclose(forecast.risk1[1, :, 2, -1], 1 / (1 + np.exp(-logit)))


@pytest.mark.parametrize(
    ("table", "column", "age", "has_result"),
    [
        ("czc", "AT>CZ", 5, [False, False, True, True]),
        ("features", "noise", 5, [True] * 4),
        ("features", "noise", 0, [False] * 4),
    ],
)
def test_data_that_cannot_be_read_is_named(tables, tmp_path, table, column, age, has_result):
    folder = write_folder(tmp_path, tables, TOML)
    (folder / table).mkdir()
    clash = changed(tables, table, column, 77.5, after(-age, DAY))[table]
    clash[clash[column] == 77.5].to_parquet(folder / table / "more.parquet")
    with pytest.warns(alpaca.AlpacaWarning, match="LYNX learns nothing from .* disagree"):
        forecast = lynx(alpaca.open_folder(folder))
    assert forecast.has_result[0, 0].tolist() == has_result
    assert all("disagree" in cause for cause in forecast.why_not[~forecast.has_result])


def test_the_fit_finds_the_minimum_from_a_prior_far_off():
    rng = np.random.default_rng(2)
    own, shared = rng.uniform(-4, 4, (2, 3, 500)), rng.uniform(-4, 4, (3, 500))
    lessons = regression.Lessons(own, shared, (own[0] + shared[0] > 0) * 1.0, np.full(500, 1 / 3))
    prior = np.array([-6.0, 5, -7, 3, 0])
    found = regression.fit(lessons, prior)
    x = np.concatenate([own, np.repeat(shared[:, None], 3, axis=1)]).reshape(5, -1)
    gradient = x @ (1 / (1 + np.exp(-found @ x)) - lessons.short_share.reshape(-1)) / 3 + 20 * (found - prior)
    np.testing.assert_allclose(gradient, 0, atol=1e-5)


def test_a_fit_is_the_same_on_any_number_of_threads():
    script = """
import numpy as np
from alpaca.forecast.lynx.regression import Lessons, fit
rng = np.random.default_rng(0)
parts = (rng.random(shape) for shape in [(8, 3, 1777), (130, 1777), (3, 1777), 1777])
print(fit(Lessons(*parts), np.zeros(138)).tobytes().hex())
"""
    fits = {
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "OPENBLAS_NUM_THREADS": count}
        )
        for count in "12"
    }
    assert len(fits) == 1


def test_an_explanation_adds_up_to_the_risk_and_finds_the_wind(tables):
    inputs, day = inputs_of(tables), after(3, DAY)
    for block, risk in enumerate(lynx(inputs, day).risk1[0, :, 0, -1], 1):
        drivers = alpaca.explain_risk(inputs, day, block, "AT>CZ").to_pandas().set_index("feature")
        assert drivers.risk1_contribution.sum() == pytest.approx(risk, abs=1e-9)
        assert drivers.value["block"] == block
        wind_mw, part = drivers.loc["wind_de_mw", ["value", "risk1_contribution"]]
        assert abs(wind_mw - 500) < 150 or (part > 0) == (wind_mw > 500)
    czc = tables["czc"].set_index("time")["AT>CZ"]["2025-10-31 20:00":"2025-10-31 23:45"].dropna()
    assert drivers.value["short_share_d2_block_6"] == pytest.approx((czc < 100).mean())
    wind = tables["features"].set_index("time").wind_de_mw["2025-11-02 20:00":"2025-11-02 23:00"]
    assert drivers.value["wind_de_mw"] == pytest.approx(wind.mean())


def test_the_command_explains_the_priority_tool_or_the_one_named(tables, tmp_path, command):
    asked = ("explain", "--data", write_folder(tmp_path, tables, TOML), "--block", 2, "--direction", "AT_CZ")
    assert "usual_risk" in command(*asked, "--day", DAY).stdout
    assert "TIGER has no result" in command(*asked, "--day", DAY, "--tool", "TIGER", code=2).stderr
    assert "LYNX has no result" in command(*asked, "--day", "2020-01-01", code=2).stderr
