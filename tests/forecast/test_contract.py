"""What every forecasting tool must do. To add a tool, add a line to TOOLS."""

from datetime import date, timedelta

import numpy as np
import pytest

import alpaca
from alpaca.chain.tools import tools_for
from alpaca.market.calendar import Days
from tests.forecast.own_tools import curves, latest_shares
from tests.forecast.tiger.border import DAY, SETTINGS, after, border, local_days
from tests.small_market import auctions

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

DAYS = Days(DAY, DAY + timedelta(days=3))  # The third has 25 hours.
SHAPE = (4, 6, 4, 21)
TOOLS = {
    "fox": lambda inputs: tools_for(inputs)["fox"],
    "tiger with a model": lambda inputs: tools_for(inputs, alpaca.train_tiger(inputs, DAY))["tiger"],
    "tiger retrained": lambda inputs: tools_for(inputs, retrain="daily")["tiger"],
    "lynx": lambda inputs: tools_for(inputs, only="lynx")["lynx"],
    "a table": lambda inputs: tools_for(inputs, only="mine")["mine"],
    "a function": lambda inputs: tools_for(inputs, only="latest", own={"latest": latest_shares})["latest"],
}


def inputs_of(tables):
    return alpaca.from_tables({**SETTINGS, "fox": {"weights": [2, 1]}}, **tables)


@pytest.fixture(scope="module")
def tables():
    dimensioning = auctions(after(-17), after(4), ["AT", "CZ"]).assign(mw=200.0)
    return {**border(), "dimensioning": dimensioning, "own_risks": curves(DAYS, ["AT>CZ", "CZ>AT"])}


@pytest.fixture(scope="module")
def inputs(tables):
    return inputs_of(tables)


@pytest.fixture(scope="module", params=TOOLS)
def tool(request, inputs):
    return TOOLS[request.param](inputs)


@pytest.fixture(scope="module")
def forecast(tool, inputs):
    return tool.forecast(inputs, DAYS)


def source_of_risk1(tool, inputs):
    return "czc" if "czc" in tool.days_read(inputs, DAYS) else "own_risks"


def assert_equal(one, other):
    for name in ("risk1", "risk2", "why_not"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), err_msg=name)


def assert_well_formed(forecast):
    assert forecast.days == DAYS
    assert (forecast.risk1.shape, forecast.risk2.shape, forecast.why_not.shape) == (SHAPE, SHAPE, SHAPE[:3])
    np.testing.assert_array_equal(forecast.why_not == "", forecast.has_result)
    for risks in (forecast.risk1[forecast.has_result], forecast.risk2[forecast.has_result]):
        assert ((risks >= 0) & (risks <= 1)).all()
        assert (np.diff(risks) >= 0).all()


def test_risks_run_from_0_to_1_and_never_fall_with_the_scenario(forecast):
    assert_well_formed(forecast)
    assert forecast.has_result.all()
    assert forecast.risk1.max() > 0


def test_a_day_is_the_same_alone_and_in_a_range(tool, inputs, forecast):
    day = Days(DAYS.last, DAYS.last)
    assert_equal(tool.forecast(inputs, day), forecast.cut(day))


def test_nothing_that_was_unknown_at_the_time_counts(tool, tables, forecast):
    later = {name: table.copy() for name, table in tables.items()}
    for name, known_up_to in {"demand": -2, "czc": -2, "features": 0}.items():
        unknown = local_days(later[name]) > DAY + timedelta(days=known_up_to)
        assert unknown.any()
        later[name].loc[unknown, later[name].columns.drop("time")] = 1
    later["dimensioning"].loc[later["dimensioning"].day > DAY, "mw"] = 1
    day = Days(DAY, DAY)
    assert_equal(tool.forecast(inputs_of(later), day), forecast.cut(day))


@pytest.mark.parametrize("absent", ["czc", "demand", "dimensioning"])
def test_missing_data_gives_a_cause_instead_of_a_result(tool, inputs, tables, absent):
    absent = source_of_risk1(tool, inputs) if absent == "czc" else absent
    forecast = tool.forecast(inputs_of({**tables, absent: None}), DAYS)
    assert_well_formed(forecast)
    assert not forecast.has_result.any()


def test_unreadable_data_gives_a_cause_instead_of_an_error(tool, inputs, tables):
    unreadable = {"time": [date(2025, 1, 1)], "AT>CZ": ["x"]}
    forecast = tool.forecast(inputs_of({**tables, source_of_risk1(tool, inputs): unreadable}), DAYS)
    assert_well_formed(forecast)
    assert not forecast.has_result.any()


def test_nothing_is_read_beyond_the_days_declared(tool, tables, monkeypatch):
    inputs, read = inputs_of(tables), []
    for name in ("pieces", "rows"):
        original = getattr(inputs, name)
        monkeypatch.setattr(inputs, name, lambda *asked, call=original: read.append(asked) or call(*asked))
    tool.forecast(inputs, DAYS)
    declared = tool.days_read(inputs, DAYS)
    assert read
    assert [(table, days) for table, *_, days in read if declared[table].overlap(days) != days] == []
