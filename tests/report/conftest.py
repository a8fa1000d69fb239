from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests import small_market
from tests.report.pages import MARKUP, backtest_of, page_of


@pytest.fixture(scope="package")
def backtest(tables):
    """With both tools, gaps in the measurements, and an area that cannot always cover itself."""
    czc, demand, bids = (tables[name].copy() for name in ("czc", "demand", "bids"))
    czc.loc[czc.time >= pd.Timestamp("2025-11-03 12:00", tz=small_market.ZONE), "AT>CZ"] = np.nan
    demand.loc[demand.time >= pd.Timestamp("2025-11-03 08:00", tz=small_market.ZONE), "DE"] = np.nan
    withdrawn = (bids.area == "AT") & (bids.block == 2) & (bids.bid_id != "AT0")
    bids = bids[~(withdrawn & bids.day.isin([date(2025, 10, 20), date(2025, 11, 2)]))]
    bids = bids[bids.day != date(2025, 10, 29)]
    prices = pd.DataFrame({"time": czc.time, "AT": 50.0, "CZ": 50.0})
    prices["DE"] = 50 + np.random.default_rng(1).normal(0, 1, len(prices)).round(2)
    fallbacks = pd.DataFrame(
        {
            "time": pd.to_datetime(["2025-10-26T01:30Z", "2025-10-26T00:30Z", "2025-10-17T21:59Z"]),
            "area": ["CZ", "AT", "CZ"],
            "description": [MARKUP, "mFRR activated", "Before the period"],
            "cost_eur": [1000.1, 0.205, 5.0],
        }
    )
    settings = {
        "acceptable_risk": [{"risk1": 0.35, "risk3": 0.04}, {"importer": "DE", "block": 1, "risk1": 0.3}],
        "fox": {"weights": [2, 1]},
        "allocation": {"reference_days": 5, "weekly_reference_days": 3},
        "cooperation": {"label": MARKUP},
    }
    changed = {"czc": czc, "demand": demand, "bids": bids, "prices": prices, "fallbacks": fallbacks}
    return backtest_of(settings, {**tables, **changed}, compare=True, retrain="weekly", allocate=True)


@pytest.fixture(scope="package")
def texts():
    notes = f"On (d). {MARKUP}\n\n[measures]\nNew weights, Přeštice."
    return {"title": f"Q4 {MARKUP}", "notes": notes, "issuer": MARKUP, "date": "2026-01-15"}


@pytest.fixture(scope="package")
def page(backtest, texts):
    return page_of(backtest, **texts)
