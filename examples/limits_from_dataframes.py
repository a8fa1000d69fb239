"""Tomorrow's exchange limits from pandas DataFrames, with no data folder. The data is synthetic."""

import numpy as np
import pandas as pd

import alpaca

rng = np.random.default_rng(1)
period = {"start": "2025-04-01", "end": "2025-05-31", "tz": "Europe/Berlin", "inclusive": "left"}

demand = pd.DataFrame({"time": pd.date_range(freq="4s", **period)})
for area, spread_mw in {"AT": 70, "CZ": 80, "DE": 500}.items():
    demand[area] = rng.normal(0, spread_mw, len(demand))

czc = pd.DataFrame({"time": pd.date_range(freq="15min", **period)})
for direction in ("AT>CZ", "CZ>AT", "CZ>DE", "DE>CZ"):
    czc[direction] = rng.normal(200, 150, len(czc))

auctions = [pd.date_range("2025-04-01", "2025-06-01").date, range(1, 7), ["POS", "NEG"], ["AT", "CZ", "DE"]]
dimensioning = pd.MultiIndex.from_product(auctions, names=["day", "block", "product", "area"]).to_frame(
    index=False
)
dimensioning["mw"] = dimensioning["area"].map({"AT": 225, "CZ": 180, "DE": 2000})

settings = {"acceptable_risk": [{"risk1": 0.25, "risk3": 0.01}]}
inputs = alpaca.from_tables(settings, demand=demand, czc=czc, dimensioning=dimensioning)
limits = alpaca.exchange_limits(inputs, "2025-06-01").to_pandas()
print(limits.query("block == 1")[["direction", "product", "mel_mw", "reason"]].to_string(index=False))
