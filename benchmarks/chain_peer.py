"""A backtest's day in plain pandas and `scipy.optimize.milp`.

It is spared all it can be: like ours, it counts each day once and keeps the counts. It does not check bids,
break ties, settle, or count the realised risks.
"""

import numpy as np
import pandas as pd
from scipy.optimize import milp

from alpaca.market.calendar import Days
from benchmarks.test_auction import Market
from tests.small_market import with_day_and_block

SCENARIOS = np.arange(0, 101, 5)


class PandasChain:
    def __init__(self, inputs, tables):
        self.inputs, self.settings = inputs, inputs.settings
        self.demand = dict(list(with_day_and_block(tables["demand"]).groupby("day")))
        self.czc = dict(list(with_day_and_block(tables["czc"]).groupby("day")))
        self.dimensioned = tables["dimensioning"].set_index(["day", "block", "product", "area"]).mw.to_dict()
        self.counts = {day: self.count(day) for day in self.demand}

    def count(self, day):
        rows = {}
        for (block, demand), (_, czc) in zip(
            *(s[day].groupby("block") for s in (self.demand, self.czc)), strict=True
        ):
            for use in self.settings.cooperation.probabilistic:
                needed = demand[use.importer].dropna().to_numpy() * (1 if use.product == "POS" else -1)
                capacity = czc[use.direction].dropna().to_numpy()
                local = self.dimensioned[day.date(), block, use.product, use.importer] - SCENARIOS
                short, above = (
                    (capacity[:, None] < SCENARIOS).sum(0),
                    (needed.clip(0)[:, None] > local).sum(0),
                )
                rows[block, use] = [*short, len(capacity), *above, len(needed)]
        return pd.DataFrame(rows.values(), index=list(rows))

    def day(self, day, caps):
        """The day's MELs and its cost per hour. `caps` has the security limits and allocations."""
        stamp = pd.Timestamp(day)
        self.counts[stamp - pd.Timedelta(days=2)] = self.count(stamp - pd.Timedelta(days=2))
        sums = sum((8 - age // 7) * self.counts[stamp - pd.Timedelta(days=2 + age)] for age in range(56))
        mel_mw = caps.copy()
        for (block, use), row in zip(sums.index, sums.to_numpy(), strict=True):
            risk1, risk2 = row[:21] / row[21], row[22:-1] / row[-1]
            level = [entry for entry in self.settings.acceptable_risk if entry.selects(use)][-1]
            iel_mw = SCENARIOS[(risk1 <= level.risk1) & (risk1 * risk2 <= level.risk3)].max()
            at = block - 1, self.settings.cooperation.combinations.index(use)
            mel_mw[at] = np.fmin(iel_mw, caps[at])
        days = Days(day, day)
        market = Market(
            days, self.inputs.rows("bids", days), self.inputs.rows("dimensioning", days), mel_mw[None]
        )
        auctions = [(block, product) for block in range(1, 7) for product in ("POS", "NEG")]
        return mel_mw, sum(milp(**market.programme(*auction, tuned=False)).fun for auction in auctions)
