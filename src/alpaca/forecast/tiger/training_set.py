"""Fits one direction's trees, and scores them forward in time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats
from alpaca.forecast.quarter_hours import Grid
from alpaca.forecast.risk_curves import LAG_DAYS
from alpaca.forecast.tiger import boosting, tree_inputs
from alpaca.forecast.tiger.boosting import Column, Lessons
from alpaca.forecast.tiger.model import Recipe, Score, Trees
from alpaca.forecast.tiger.recent_czc import Recent

MOST_VALIDATION_DAYS = 56

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Course:
    """All that one direction's trees may learn from. Arrays have a row per quarter-hour."""

    grid: Grid
    values: Floats
    short: Floats
    fox_risk1: Floats
    usable: Mask
    columns: Sequence[Column]
    starts_from_fox: bool

    @classmethod
    def of(
        cls, grid: Grid, short: Floats, features: Floats, names: Sequence[str], recent: Recent, recipe: Recipe
    ) -> Course:
        from_fox = recipe.starts_from_fox
        usable = ~np.isnan(short)  # LightGBM would read a missing label as "capacity was there".
        if from_fox:
            usable &= grid.spread(recent.why_not == "")
        values = tree_inputs.tree_inputs(grid, features, recent if from_fox else None)
        fox_risk1 = grid.spread(recent.fox_risk1)
        return cls(grid, values, short, fox_risk1, usable, tree_inputs.tree_columns(recipe, names), from_fox)

    def lessons(self, chosen: Mask) -> Lessons:
        start = self._start(chosen, self.short[chosen].mean())
        values = boosting.rows_at(self.values, np.flatnonzero(chosen))
        return Lessons.of(self.columns, values, self.short[chosen], start)

    def fit(self, chosen: Mask) -> Trees:
        return Trees(boosting.fit(self.lessons(chosen)), float(self.short[chosen].mean()))

    def split(self) -> tuple[Mask, Mask]:
        """What was known for the first of the newest days, and those days: a quarter of all, at most."""
        day = self.grid.day
        days = np.unique(day[self.usable])
        first = days[-min(len(days) // 4, MOST_VALIDATION_DAYS)]
        complete = ~np.isnan(self.values).any(axis=1) & ~np.isnan(self.fox_risk1)
        return self.usable & (day <= first - LAG_DAYS), self.usable & complete & (day >= first)

    def validate(self) -> Score:
        known, unseen = self.split()
        if not known.any() or not unseen.any():
            return Score()
        trees = self.fit(known)
        tiger = np.full(len(unseen), np.nan)
        tiger[unseen] = boosting.predict(
            trees.text, self.values[unseen], self._start(unseen, trees.mean_share)
        )
        misses = (
            self.grid.block_means(np.where(unseen, risk - self.short, np.nan))
            for risk in (tiger, self.fox_risk1)
        )
        mse_tiger, mse_fox = (float(np.nanmean(miss**2)) for miss in misses)
        return Score(len(np.unique(self.grid.day[unseen])), mse_tiger, mse_fox)

    def _start(self, chosen: Mask, mean_share: float) -> Floats:
        return self.fox_risk1[chosen] if self.starts_from_fox else np.full(chosen.sum(), mean_share)
