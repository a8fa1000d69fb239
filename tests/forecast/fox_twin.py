"""FOX as the forecasting description states it, in plain pandas."""

import operator

import pandas as pd

from tests.small_market import DIRECTIONS, importer_of, with_day_and_block


def fox_risks(tables, day, weights, scenarios=range(0, 101, 5), inclusive=False, delivery_dimensioning=False):
    day = pd.Timestamp(day)
    below, above = (operator.le, operator.ge) if inclusive else (operator.lt, operator.gt)
    czc, demand = (_weighted(tables[name], day, weights) for name in ("czc", "demand"))
    dimensioning = tables["dimensioning"].assign(day=lambda rows: pd.to_datetime(rows.day))
    rows = []
    for direction in DIRECTIONS:
        for product, sign in (("POS", 1), ("NEG", -1)):
            importer = importer_of(direction, product)
            own = dimensioning[(dimensioning.area == importer) & (dimensioning["product"] == product)]
            own = own[own.day == day].drop(columns="day") if delivery_dimensioning else own
            needed = demand[["day", "block", "weight", importer]].merge(own).dropna()
            for block in range(1, 7):
                capacity = czc[czc.block == block].dropna(subset=direction)
                samples = needed[needed.block == block]
                mw, local = (sign * samples[importer]).clip(lower=0).to_numpy(), samples.mw.to_numpy()
                for scenario in scenarios:
                    risk1 = _share(below(capacity[direction].clip(lower=0).to_numpy(), scenario), capacity)
                    risk2 = _share(above(mw, local - scenario), samples)
                    rows.append((block, direction, product, scenario, risk1, risk2, risk1 * risk2))
    names = ["block", "direction", "product", "scenario_mw"]
    return pd.DataFrame(rows, columns=[*names, "risk1", "risk2", "risk3"]).set_index(names).sort_index()


def _weighted(series, day, weights):
    series = with_day_and_block(series)
    week = ((day - series.day).dt.days - 2) // 7
    return series.assign(weight=week.map(dict(enumerate(weights)))).dropna(subset="weight")


def _share(hit, samples):
    weight = samples.weight.to_numpy()
    return weight[hit].sum() / weight.sum()
