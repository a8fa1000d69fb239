"""The reduction factor and the demand distribution, against the description and plain pandas."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.forecast.tiger.risk2 import tiger_risk2
from alpaca.market.calendar import Days
from tests.forecast.tiger.border import DAY, WINDY, after, changed, inputs_of, local_days, tiger
from tests.small_market import ZONE, auctions, importer_of, stamps

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")


def example():
    """Section 3.2.2. In every block 60 % of the quarter-hours are short, and 9.5 % of all have 5 to 99 MW."""
    day, first = date(2025, 7, 20), date(2025, 4, 10)
    czc = pd.DataFrame({"time": stamps(first, after(-2, day), "15min")})
    czc["AT>CZ"] = np.tile([0.0] * 9 + [100.0] * 6 + [np.nan], 600)
    czc.loc[np.flatnonzero(czc["AT>CZ"] == 0)[:855], "AT>CZ"] = np.resize([5, 50, 99.9], 855)
    demand = pd.DataFrame({"time": stamps(after(-21, day), after(-2, day), "4s")})
    percents = [7, 1, 2, 3, 5, 7, 25, 50]
    demand["CZ"] = np.resize(np.repeat([201.0, 200, 180, 160, 140, 120, 100, -300], percents), len(demand))
    tables = {
        "czc": czc,
        "demand": demand,
        "dimensioning": auctions(day, day, ["CZ"]).assign(mw=200),
    }
    return day, tables


def test_figures_1_3_and_5_of_the_description():
    day, tables = example()
    inputs = inputs_of(tables, acceptable_risk=[{"risk1": 0.55, "risk3": 0.05}])
    model = alpaca.train_tiger(inputs, day)
    czech_import = "block == 2 and direction == 'AT>CZ' and product == 'POS'"
    risks = alpaca.forecast_risks(inputs, day, tool="tiger", model=model).to_pandas().query(czech_import)
    # The trees learn the 60 % to the first decimal. All that follows from it is exact.
    assert list(100 * risks.risk1[::4]) == pytest.approx([0, 52, 54, 56, 58, 60], abs=0.05)
    assert list(100 * np.diff(risks.risk1[1:])) == pytest.approx([0.5] * 19)
    assert list(100 * risks.risk2[::4]) == pytest.approx([7, 8, 10, 13, 18, 25])
    assert list(100 * risks.risk3[::4]) == pytest.approx([0, 4.16, 5.4, 7.28, 10.44, 15], abs=0.01)
    limit = alpaca.exchange_limits(inputs, day, model=model).to_pandas().query(czech_import)
    assert (limit.source.item(), limit.iel_mw.item()) == ("tiger", 20)


@pytest.mark.parametrize(
    "method",
    [
        {},
        {"comparison": "inclusive"},
        {"max_mw": 300, "step_mw": 50},
        {"max_mw": 100, "step_mw": 50},
        {"max_mw": 100, "step_mw": 100},
    ],
)
def test_lower_scenarios_follow_the_reduction_factor(tables, method):
    inputs = inputs_of(tables, method=method)
    top, step = inputs.settings.method.max_mw, inputs.settings.method.step_mw
    forecast = tiger(inputs, DAY, after(1), retrain=True)
    for index in range(2):
        czc = tables["czc"]["AT>CZ"][local_days(tables["czc"]) <= after(index - 2)]
        share = czc.between(step, top, inclusive="right" if "comparison" in method else "left").mean()
        risk1 = forecast.risk1[index, :, 0]
        for position, mw in enumerate(range(step, top, step), start=1):
            expected = np.maximum(risk1[:, -1] - share * (top - mw) / (top - step), 0)
            np.testing.assert_allclose(risk1[:, position], expected, atol=1e-15)
        assert (risk1[:, 0] == 0).all()


def test_the_reduction_factor_rests_on_365_days():
    czc = pd.DataFrame({"time": stamps(after(-400), after(-2), "15min"), "AT>CZ": 0.0})
    tables = changed({"czc": czc}, "czc", "AT>CZ", 50.0, after(-400), after(-366))
    risk1 = tiger(inputs_of(tables), retrain=True).risk1[0, 0, 0]
    assert risk1[-1] == 1
    assert risk1[1] == pytest.approx(1 - 1 / 365)


@pytest.mark.parametrize("comparison", ["strict", "inclusive"])
def test_risk_2_is_exact_at_whole_and_fractional_mw(tables, comparison):
    rng = np.random.default_rng(1)
    demand = tables["demand"].assign(CZ=lambda table: table.CZ / 4)
    demand.loc[rng.random(len(demand)) < 0.02, ["AT", "CZ"]] = np.nan
    dimensioning = auctions(DAY, DAY, ["AT", "CZ"])
    dimensioning["mw"] = rng.integers(60, 130, len(dimensioning)) + rng.choice(
        [0, 0.25, 0.3], len(dimensioning)
    )
    method = {"comparison": comparison, "step_mw": 25}
    inputs = inputs_of({**tables, "demand": demand, "dimensioning": dimensioning}, method=method)
    risks = tiger(inputs, retrain=True).table(inputs.settings).to_pandas()
    known = demand[demand.time < pd.Timestamp(after(-1), tz=ZONE)].dropna()
    dimensioned = dimensioning.set_index(["block", "product", "area"]).mw
    assert len(risks) == 6 * 4 * 5
    for row in risks.itertuples():
        area = importer_of(row.direction, row.product)
        needed = np.maximum(known[area].to_numpy(float) * (1 if row.product == "POS" else -1), 0)
        local = dimensioned[row.block, row.product, area] - row.scenario_mw
        assert row.risk2 == np.mean(needed >= local if comparison == "inclusive" else needed > local)


@pytest.mark.parametrize("most_kept", [0, 150, 4096])
def test_counts_kept_from_other_days_change_no_risk_2(tables, monkeypatch, most_kept):
    monkeypatch.setattr("alpaca.forecast.tiger.risk2._MOST_LEVELS_KEPT", most_kept)
    mw_by_day = {after(at): mw for at, mw in enumerate([200, 207, 130.5, 420, 200.25, 40, 207])}
    rows = pd.concat(auctions(day, day, ["AT", "CZ"]).assign(mw=mw) for day, mw in mw_by_day.items())
    inputs = inputs_of({**tables, "dimensioning": rows})
    needed = tables["demand"].CZ[tables["demand"].time < pd.Timestamp(after(-1), tz=ZONE)].clip(0).to_numpy()
    for day, mw in mw_by_day.items():
        risk2, _ = tiger_risk2(inputs, Days(day, day), DAY)
        assert risk2[0, 0, 0].tolist() == [np.mean(needed > mw - step) for step in range(0, 101, 5)]


def test_the_distribution_holds_12_months_and_is_refreshed_in_january_and_july():
    demand = pd.DataFrame({"time": stamps(date(2023, 12, 1), date(2025, 7, 2), "1h"), "CZ": 0.0})
    tables = {
        "demand": demand,
        "dimensioning": auctions(date(2025, 1, 1), date(2025, 7, 2), ["CZ"]).assign(mw=200),
    }
    # January's 366 days are 2023-12-31 to 2024-12-30. July's 365 are 2024-06-30 to 2025-06-29.
    for day in ("2023-12-30", "2023-12-31", "2024-06-29", "2024-12-31", "2025-06-29", "2025-06-30"):
        tables = changed(tables, "demand", "CZ", 500.0, date.fromisoformat(day))
    tables = changed(tables, "demand", "CZ", 500.0, date(2025, 2, 1))
    risk2, _ = tiger_risk2(inputs_of(tables), Days.between("2025-03-01", "2025-07-02"), date(2025, 3, 1))
    assert list(risk2[:, 0, 0, -1]) == pytest.approx([2 / 366] * 122 + [3 / 365] * 2)


def test_in_a_young_folder_the_distribution_ends_where_the_training_did(tables, inputs, model):
    later = inputs_of(changed(tables, "demand", "CZ", 900.0, after(-1), after(4)))
    np.testing.assert_array_equal(tiger(later, after(4), model=model).risk2, tiger(inputs, model=model).risk2)
    assert (tiger(later, after(4), retrain=True).risk2[:, :, 0] > 4 / 21).all()


def test_risk_1_stands_without_demand(tables, inputs, model):
    forecast = tiger(inputs_of({**tables, "demand": None}), model=model)
    np.testing.assert_array_equal(forecast.risk1, tiger(inputs, model=model).risk1)
    assert not forecast.has_result.any()
    assert forecast.why_not[0, 0, 0] == 'there is no demand "CZ" from 2024-10-23 to 2025-10-22'


def test_too_little_demand_stops_its_importer_alone(tables, model):
    forecast = tiger(inputs_of(changed(tables, "demand", "AT", np.nan, after(-17), after(-15))), model=model)
    assert list(forecast.has_result[0, 0]) == [True, False, False, True]
    assert forecast.why_not[0, 0, 1].startswith('demand "AT" covers 13 days of')


def test_a_block_without_dimensioning_has_no_risk_2(tables, model):
    rows = tables["dimensioning"].query("not (block == 3 and product == 'POS' and area == 'CZ')")
    forecast = tiger(inputs_of({**tables, "dimensioning": rows}), model=model)
    assert np.argwhere(~forecast.has_result).tolist() == [[0, 2, 0]]
    assert forecast.why_not[0, 2, 0] == f"the importer has no dimensioning row on {DAY}"
    assert not np.isnan(forecast.risk1[:, :, WINDY]).any()
