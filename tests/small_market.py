"""Small synthetic inputs, made without the library's own calendar."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

ZONE = "Europe/Berlin"
DIRECTIONS = ["AT>CZ", "CZ>AT", "CZ>DE", "DE>CZ"]
DIMENSIONED = {"AT": 120, "CZ": 110, "DE": 300}
LEVELS = {"acceptable_risk": [{"risk1": 0.35, "risk3": 0.04}]}
# The core shares are those that would be assumed. Stating them spares the tests its warning.
TWO_WEEKS = {
    **LEVELS,
    "fox": {"weights": [2, 1]},
    "cooperation": {"core_share": dict.fromkeys(DIMENSIONED, 0.5)},
}
TOML = """\
[[acceptable_risk]]
risk1 = 0.35
risk3 = 0.04
[fox]
weights = [2, 1]
[cooperation]
core_share = { AT = 0.5, CZ = 0.5, DE = 0.5 }
"""


def stamps(first, last, step):
    end = last + timedelta(days=1)
    return pd.date_range(
        pd.Timestamp(first, tz=ZONE), pd.Timestamp(end, tz=ZONE), freq=step, inclusive="left"
    )


def auctions(first, last, areas=DIMENSIONED):
    days = [stamp.date() for stamp in pd.date_range(first, last)]
    names = ["day", "block", "product", "area"]
    return pd.MultiIndex.from_product([days, range(1, 7), ["POS", "NEG"], list(areas)], names=names).to_frame(
        index=False
    )


def market(first=date(2025, 10, 8), last=date(2025, 11, 3), seed=0):
    """Whole MW throughout, so that many samples lie on a threshold. The default spans the autumn change."""
    rng = np.random.default_rng(seed)
    demand = pd.DataFrame({"time": stamps(first, last, "4s")})
    for area, mw in DIMENSIONED.items():
        demand[area] = np.rint(rng.normal(0, mw / 2, len(demand))).astype(np.float32)
        demand.loc[rng.random(len(demand)) < 0.02, area] = np.nan
    czc = pd.DataFrame({"time": stamps(first, last, "15min")})
    for direction in DIRECTIONS:
        czc[direction] = 5 * np.rint(rng.normal(20 + czc.time.dt.hour / 2, 20))
        czc.loc[rng.random(len(czc)) < 0.02, direction] = np.nan
    dimensioning = auctions(first, last)
    dimensioning["mw"] = dimensioning.area.map(DIMENSIONED) + 2 * rng.integers(-10, 10, len(dimensioning))
    bids = dimensioning.loc[dimensioning.index.repeat(8)].reset_index(drop=True)
    bids["bid_id"] = bids.area + (bids.index % 8).astype(str)
    bids["mw"] = bids.mw // 5 + rng.integers(0, 20, len(bids))
    bids["price"] = rng.integers(1, 12, len(bids)) + rng.choice([0, 0.01], len(bids))
    days = sorted(set(dimensioning.day))
    allocations = pd.DataFrame(
        {"day": days * 2, "direction": np.repeat(["AT>DE", "DE>AT"], len(days)), "mw": 25}
    )
    security = pd.DataFrame({"day": days, "direction": "CZ>DE", "block": 4, "mw": 12})
    return {
        "demand": demand,
        "czc": czc,
        "dimensioning": dimensioning,
        "bids": bids,
        "allocations": allocations,
        "security_limits": security,
    }


def with_day_and_block(series):
    local = series.time.dt.tz_convert(ZONE).dt.tz_localize(None)
    return series.assign(day=local.dt.normalize(), block=local.dt.hour // 4 + 1)


def importer_of(direction, product):
    sender, receiver = direction.split(">")
    return receiver if product == "POS" else sender


def write_folder(folder, tables, toml=TOML):
    """Series as Parquet and the rest as CSV, dropped straight into the folder."""
    folder.mkdir(exist_ok=True)
    if toml:
        (folder / "alpaca.toml").write_text(toml)
    for name, table in tables.items():
        if name in ("demand", "czc", "features", "prices"):
            table.to_parquet(folder / f"{name}.parquet")
        else:
            table.to_csv(folder / f"{name}.csv", index=False)
    return folder
