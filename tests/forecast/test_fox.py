from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpaca
from tests.forecast.fox_twin import fox_risks
from tests.small_market import DIRECTIONS, TWO_WEEKS, ZONE, auctions, market, stamps

DAY = date(2025, 11, 2)
KEY = ["block", "direction", "product", "scenario_mw"]


def risks_of(tables, day=DAY, **settings):
    inputs = alpaca.from_tables({**TWO_WEEKS, **settings}, **tables)
    return (
        alpaca.forecast_risks(inputs, day)
        .to_pandas()
        .set_index(KEY)
        .sort_index()[["risk1", "risk2", "risk3"]]
    )


@pytest.mark.parametrize(
    ("settings", "reading"),
    [
        ({}, {}),
        ({"method": {"comparison": "inclusive"}}, {"inclusive": True}),
        ({"fox": {"weights": [2, 1], "dimensioning": "delivery"}}, {"delivery_dimensioning": True}),
        ({"method": {"max_mw": 400, "step_mw": 50}}, {"scenarios": range(0, 401, 50)}),
    ],
)
def test_fox_equals_its_twin(tables, settings, reading):
    expected = fox_risks(tables, DAY, [2, 1], **reading)
    found = risks_of(tables, **settings)
    assert list(found.index) == list(expected.index)
    np.testing.assert_array_equal(found, expected)


def test_the_default_window_is_d_57_to_d_2_with_weights_8_to_1():
    first, day = date(2025, 4, 1), date(2025, 6, 1)
    czc = pd.DataFrame({"time": stamps(first, day, "15min"), **dict.fromkeys(DIRECTIONS, 500.0)})
    age = (pd.Timestamp(day) - czc.time.dt.tz_localize(None).dt.normalize()).dt.days
    for direction, ages in zip(DIRECTIONS, ([0, 1, 58], [2, 8], [9], [57]), strict=True):
        czc.loc[age.isin(ages), direction] = 0.0
    demand = pd.DataFrame(
        {"time": stamps(first, day, "4s"), **dict.fromkeys(["AT", "CZ", "DE"], np.float32(0))}
    )
    inputs = alpaca.from_tables(czc=czc, demand=demand, dimensioning=auctions(first, day).assign(mw=200))
    risks = alpaca.forecast_risks(inputs, day).to_pandas().query("scenario_mw == 5")
    found = {direction: set(rows.risk1) for direction, rows in risks.groupby("direction")}
    assert found == {"AT>CZ": {0}, "CZ>AT": {16 / 252}, "CZ>DE": {7 / 252}, "DE>CZ": {1 / 252}}


def test_data_after_d_2_changes_no_forecast(tables):
    def changed_from(first_changed):
        start = pd.Timestamp(first_changed, tz=ZONE)
        changed = {name: table.copy() for name, table in tables.items()}
        changed["demand"].loc[changed["demand"].time >= start, ["AT", "CZ", "DE"]] = 9999
        changed["czc"].loc[changed["czc"].time >= start, DIRECTIONS] = 0
        changed["dimensioning"].loc[changed["dimensioning"].day > start.date(), "mw"] = 1
        return risks_of(changed)

    changed = {**tables, "dimensioning": tables["dimensioning"].iloc[: 24 * 36]}
    assert changed["dimensioning"].day.max() == date(2025, 10, 31)
    assert risks_of(changed).equals(risks_of(tables))
    assert changed_from("2025-11-01 00:00:00").equals(risks_of(tables))
    assert not changed_from("2025-10-31 23:59:56").equals(risks_of(tables))


@pytest.mark.parametrize(("change", "hours"), [(date(2025, 3, 30), 3), (date(2025, 10, 26), 5)])
def test_block_1_counts_its_true_hours_when_the_clocks_change(change, hours):
    first, day = (pd.Timestamp(change) + pd.Timedelta(days=days) for days in (-6, 2))
    tables = market(first.date(), change)
    for name, calm, stressed in (("czc", 500, 0), ("demand", 0, 9999)):
        series = tables[name]
        in_block = (series.time.dt.date == change) & (series.time.dt.hour < 4)
        for column in series.columns[1:]:
            series[column] = np.where(in_block, stressed, calm)
    risks = risks_of(tables, day.date(), fox={"weights": [1]}).xs(
        ("POS", 5), level=("product", "scenario_mw")
    )
    assert set(risks.loc[1].risk1) == set(risks.loc[1].risk2) == {hours / (6 * 4 + hours)}
    assert not risks.loc[2:].to_numpy().any()


def test_a_days_forecast_does_not_depend_on_the_range_it_is_asked_in(tables):
    inputs = alpaca.from_tables({"fox": {"weights": [0.7, 0.3]}}, **tables)
    whole = alpaca.forecast_risks(inputs, "2025-10-25", DAY)
    assert whole.slice(8 * 48 * 21).equals(alpaca.forecast_risks(inputs, DAY))


@pytest.mark.parametrize(("missing", "has_result"), [(56, True), (57, False)])
def test_fox_needs_its_share_of_the_window(missing, has_result):
    tables = market(date(2025, 6, 1), date(2025, 6, 14))
    czc = tables["czc"].fillna(0)
    czc.loc[czc.index[czc.time.dt.hour // 4 == 2][:missing], "DE>CZ"] = np.nan
    settings = {"weights": [2, 1], "min_coverage": 0.75}  # 168 of the block's 224 quarter-hours.
    if has_result:
        assert len(risks_of({**tables, "czc": czc}, "2025-06-16", fox=settings)) == 48 * 21
        return
    cause = 'czc "DE>CZ" covers 74.6 % of 2025-06-01 to 2025-06-14, and 75 % is needed'
    with pytest.warns(alpaca.AlpacaWarning, match=cause):
        risks = risks_of({**tables, "czc": czc}, "2025-06-16", fox=settings)
    assert len(risks) == 46 * 21
    assert (3, "DE>CZ") not in risks.index


def test_a_block_without_dimensioning_leaves_numerator_and_denominator(tables):
    dimensioning = tables["dimensioning"]
    tables = {**tables, "dimensioning": dimensioning[dimensioning.day != date(2025, 10, 28)]}
    np.testing.assert_array_equal(risks_of(tables), fox_risks(tables, DAY, [2, 1]))
    with pytest.warns(alpaca.AlpacaWarning, match='demand "CZ" with a dimensioning row'):
        risks = risks_of({**tables, "dimensioning": dimensioning[dimensioning.area != "CZ"]})
    assert len(risks) == 24 * 21


def test_an_unknown_tool_or_day_is_named(inputs):
    with pytest.raises(alpaca.InputError, match='Did you mean "tiger"'):
        alpaca.forecast_risks(inputs, DAY, tool="tigre")
    with pytest.raises(alpaca.InputError, match="YYYY-MM-DD"):
        alpaca.forecast_risks(inputs, "03/04/2025")
    with pytest.raises(TypeError, match="open_folder"):
        alpaca.forecast_risks("folder", DAY)
