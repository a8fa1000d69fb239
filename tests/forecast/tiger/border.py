"""One synthetic border. Wind takes the capacity of AT>CZ away, and CZ>AT is never short."""

from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

import alpaca
from alpaca.chain.tools import tools_for
from alpaca.forecast.tiger.tool import TigerTool
from alpaca.forecast.tiger.training import fit_model
from alpaca.market.calendar import Days
from tests.small_market import ZONE, auctions, stamps

DAY = date(2025, 10, 24)
SETTINGS = {
    "cooperation": {"areas": ["AT", "CZ"]},
    "acceptable_risk": [{"risk1": 0.3, "risk3": 0.05}],
    "priority": {"AT": "tiger", "CZ": "tiger"},
}
TOML = """\
cooperation = {areas = ["AT", "CZ"]}
acceptable_risk = [{risk1 = 0.3, risk3 = 0.05}]
priority = {AT = "tiger", CZ = "tiger"}
"""
# Positions among the combinations.
WINDY, CALM = slice(0, 2), slice(2, 4)


def after(days, day=DAY):
    return day + timedelta(days=days)


def border(day=DAY, days_before=80, seed=0):
    """Tables up to four days after `day`. The default spans the autumn clock change."""
    rng = np.random.default_rng(seed)
    first, last = after(-days_before, day), after(4, day)
    hours = stamps(first, last, "1h")
    wind = np.repeat(rng.uniform(0, 1000, len(hours) // 8 + 1), 8)[: len(hours)].round()
    features = pd.DataFrame({"time": hours, "wind_de_mw": wind, "noise": rng.normal(size=len(hours))})
    czc = pd.DataFrame({"time": stamps(first, last, "15min"), "CZ>AT": 500.0})
    czc["AT>CZ"] = np.rint(700 - np.repeat(wind, 4) + rng.normal(0, 20, len(czc)))
    demand = pd.DataFrame({"time": stamps(after(-17, day), last, "4s")})
    for area in ("AT", "CZ"):
        demand[area] = np.rint(rng.normal(0, 60, len(demand))).astype(np.float32)
    dimensioning = auctions(after(-3, day), last, ["AT", "CZ"]).assign(mw=200.0)
    return {"czc": czc, "features": features, "demand": demand, "dimensioning": dimensioning}


def inputs_of(tables, **settings):
    return alpaca.from_tables({**SETTINGS, **settings}, **tables)


def tiger_tool(inputs, days, model=None, retrain=False):
    """With `retrain`, one model is trained for the first of the days."""
    if retrain:
        return TigerTool({days.first: partial(fit_model, inputs, days.first, validate=False)})
    return tools_for(inputs, model)["tiger"]


def tiger(inputs, first=DAY, last=None, **options):
    days = Days.between(first, last)
    return tiger_tool(inputs, days, **options).forecast(inputs, days)


def local_days(series):
    return series.time.dt.tz_convert(ZONE).dt.date


def changed(tables, name, column, value, first, last=None):
    """The tables, with one column of a series set to `value` on some days."""
    series = tables[name].copy()
    start, end = (pd.Timestamp(day, tz=ZONE) for day in (first, after(1, last or first)))
    series.loc[(series.time >= start) & (series.time < end), column] = value
    return {**tables, name: series}


def assert_same(one, other):
    np.testing.assert_array_equal(one.risk1, other.risk1)
    np.testing.assert_array_equal(one.risk2, other.risk2)
    np.testing.assert_array_equal(one.why_not, other.why_not)
