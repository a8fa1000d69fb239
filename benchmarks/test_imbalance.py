"""A year of imbalance price forecasts, from tables in memory, against a loop over quarter-hours in pandas."""

import numpy as np
import pandas as pd
import pytest

from alpaca import imbalance
from alpaca.demo.balancing_market import example_tables

# The first quarter-hour has no volumes before it, and a few have too few bids.
pytestmark = pytest.mark.filterwarnings("ignore::alpaca.market.errors.AlpacaWarning")

INPUTS = ("si_forecasts", "bids", "volumes", "mfrr")
MINUTE, QUARTER_HOUR = pd.Timedelta(minutes=1), pd.Timedelta(minutes=15)


@pytest.fixture(scope="module")
def tables(short):
    made = example_tables(days=10 if short else 365, bids_per_direction=100)
    return {name: made[name] for name in INPUTS}


def known_per_quarter_hour(si_forecasts, volumes, mfrr):
    """All that needs no merit order is done on whole columns, as a pandas user would."""
    in_time = si_forecasts[si_forecasts["issued"] <= si_forecasts["time"] - MINUTE]
    known = in_time.sort_values("issued").groupby("time").last()
    target = volumes["time"].dt.floor(QUARTER_HOUR) + QUARTER_HOUR
    ended = volumes["time"] + MINUTE <= target - MINUTE
    so_far = volumes[ended].groupby(target[ended])[["igcc_mw", "afrr_mw"]].sum()
    signed = mfrr.assign(mw=mfrr["mw"].where(mfrr["direction"] == "up", -mfrr["mw"])).set_index("time")
    known["share"] = so_far["igcc_mw"] / so_far.sum(axis=1)
    known[["mfrr_mw", "mfrr_price"]] = signed[["mw", "price"]]
    return known.fillna({"share": 0, "mfrr_mw": 0})


def mean_price_in_pandas(offered, upward, wanted_mw):
    ranked = offered[offered["upward"] == upward].sort_values("price", ascending=upward)
    before_mw = ranked["mw"].cumsum() - ranked["mw"]
    return np.average(
        ranked["price"], weights=np.clip(wanted_mw - before_mw.to_numpy(), 0, ranked["mw"].to_numpy())
    )


def mean_price_in_numpy(offered, upward, wanted_mw):
    own = offered["upward"].to_numpy() == upward
    mw, price = offered["mw"].to_numpy()[own], offered["price"].to_numpy()[own]
    order = np.argsort(price if upward else -price)
    before_mw = mw[order].cumsum() - mw[order]
    return np.average(price[order], weights=np.clip(wanted_mw - before_mw, 0, mw[order]))


def pandas_loop(mean_price, si_forecasts, bids, volumes, mfrr):
    """The price alone, without the confidence or any check of the input."""
    known = known_per_quarter_hour(si_forecasts, volumes, mfrr)
    bids = bids.assign(upward=bids["direction"] == "up").drop(columns="direction")
    known["voaa_up"] = bids[bids["upward"]].groupby("time")["price"].min()
    known["voaa_down"] = bids[~bids["upward"]].groupby("time")["price"].max()
    prices = []
    for row, (_, offered) in zip(known.itertuples(), bids.groupby("time"), strict=True):
        candidates = [row.voaa_up, row.voaa_down]
        if abs(row.si_mw) <= 25 and not row.mfrr_mw:
            prices.append(sum(candidates) / 2)
            continue
        short = row.mfrr_mw > 0 if row.mfrr_mw else row.si_mw <= 0
        wanted_mw = (1 if short else -1) * (-row.si_mw - row.mfrr_mw) * (1 - row.share)
        if row.mfrr_mw:
            candidates.append(row.mfrr_price)
        if wanted_mw > 0:
            candidates.append(mean_price(offered, short, wanted_mw))
        prices.append(max(candidates) if short else min(candidates))
    return prices


def test_forecast(compare, tables):
    result = compare.time("imbalance forecast", lambda: imbalance.forecast(**tables))
    assert result["price"].null_count == 0


@pytest.mark.parametrize(
    ("peer", "mean_price", "target"),
    [("pandas loop", mean_price_in_pandas, 50), ("pandas loop with NumPy inside", mean_price_in_numpy, None)],
)
def test_pandas_loop(compare, tables, peer, mean_price, target):
    frames = {name: table.to_pandas() for name, table in tables.items()}
    prices = compare.time(peer, lambda: pandas_loop(mean_price, **frames), rounds=1)
    np.testing.assert_allclose(imbalance.forecast(**tables)["price"].to_numpy(), prices, atol=1e-6)
    title = f"Imbalance forecast, 200 bids a quarter-hour: {peer} / alpaca"
    compare.ratio(title, peer, "imbalance forecast", at_least=target)
