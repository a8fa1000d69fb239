"""LYNX as docs/lynx.md states it, with every mean written out for each day."""

import math
from datetime import timedelta
from functools import cache

import numpy as np

from tests.small_market import with_day_and_block

PRIOR = [0.25, 0.1, 0.2, -0.2, -0.1, 0.45, 0.15, -0.3, -0.4, 0.1]


def lynx_risk1(czc, features, direction, scenarios_mw, days):
    """(days, blocks, scenarios), NaN where there is no result."""
    czc = with_day_and_block(czc).dropna(subset=direction)
    czc = czc.assign(day=czc.day.dt.date, mw=czc[direction].clip(lower=0))
    names = features.columns.drop("time")
    features = with_day_and_block(features)
    features = features.assign(day=features.day.dt.date).groupby(["day", "block"])[names].mean()
    top = scenarios_mw[-1]

    def by_block(values):
        means = values.groupby([czc.block, czc.day]).mean()
        return {block: means[block].to_dict() for block in range(1, 7)}

    share = {mw: by_block(czc.mw < mw) for mw in scenarios_mw}
    day_share = {mw: (czc.mw < mw).groupby(czc.day).mean().to_dict() for mw in scenarios_mw}
    root, daily_mw = by_block(czc.mw**0.5), czc.mw.groupby(czc.day).mean().to_dict()
    series = [
        (
            {block: features[name].xs(block, level="block").dropna().to_dict() for block in range(1, 7)},
            features[name].groupby("day").mean().dropna().to_dict(),
            (features[name] ** 2).groupby("day").mean().dropna().to_dict(),
        )
        for name in names
    ]

    def ew(values, half_life, day, counts=lambda past: True):
        pairs = [
            (0.5 ** ((day - past).days / half_life), value)
            for past, value in values.items()
            if (day - past).days >= 2 and past.year >= day.year - 2 and counts(past)
        ]
        return sum(w * value for w, value in pairs) / sum(w for w, _ in pairs) if pairs else math.nan

    @cache
    def unusual(day, block):
        found = []
        for blocks, daily, squares in series:
            usual = ew(daily, 365, day)
            spread = math.sqrt(ew(squares, 365, day) - usual**2)
            for mean in (ew(blocks[block], 1, day), ew(blocks[block], 16, day), usual):
                found.append((blocks[block].get(day, math.nan) - mean) / spread)
        return np.clip(np.nan_to_num(found), -4, 4).tolist()

    @cache
    def row(day, block, mw):
        newest, scale = day - timedelta(days=2), math.sqrt(max(top, ew(daily_mw, 64, day)))
        shares = [
            *(ew(share[mw][block], half_life, day) for half_life in (4, 64)),
            *(ew(day_share[mw], half_life, day) for half_life in (1, 16, 64)),
            ew(share[mw][block], 16, day, lambda past: (past.weekday() >= 5) == (day.weekday() >= 5)),
            share[mw][6].get(newest, math.nan),
        ]
        return [
            *(math.log((p + 0.02) / (1.02 - p)) for p in shares),
            ew(root[block], 4, day) / scale,
            root[6].get(newest, math.nan) / scale,
            mw / top,
            1,
            *(block == each for each in range(1, 7)),
            *(f"{day.isoweekday()}" == each for each in "6712"),
            *unusual(day, block),
        ]

    @cache
    def coefficients(first):
        above = scenarios_mw[1:]
        lessons = [
            (row(day, block, mw), share[mw][block][day], 0.5 ** (((first - day).days - 2) / 365) / 3)
            for block in range(1, 7)
            for day in root[block]
            if (day - min(daily_mw)).days >= 14 and (first - day).days >= 2
            for mw in (above[0], above[len(above) // 2], top)
            if not np.isnan(row(day, block, mw)).any()
        ]
        x, y, weight = (np.array(column, dtype=float) for column in zip(*lessons, strict=True))
        b = prior = np.pad(PRIOR, (0, x.shape[1] - len(PRIOR)))
        for _ in range(80):
            p = 1 / (1 + np.exp(-x @ b))
            hessian = x.T @ (x * (weight * p * (1 - p))[:, None]) + 20 * np.eye(len(b))
            b = b - 0.5 * np.linalg.solve(hessian, x.T @ (weight * (p - y)) + 20 * (b - prior))
        return b

    risks = np.zeros((len(days), 6, len(scenarios_mw)))
    for at, block, scenario in np.ndindex(len(days), 6, len(scenarios_mw) - 1):
        logit = np.dot(
            row(days[at], block + 1, scenarios_mw[scenario + 1]), coefficients(days[at].replace(day=1))
        )
        risks[at, block, scenario + 1] = 1 / (1 + math.exp(-logit))
    risks[np.isnan(risks).any(axis=-1)] = np.nan
    return np.maximum.accumulate(risks, axis=-1)
