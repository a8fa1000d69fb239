"""Risk 1: the trees give the top scenario, and the reduction factor the lower ones."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from alpaca.forecast.causes import Floats, first_cause, readable
from alpaca.forecast.past_czc import Past
from alpaca.forecast.quarter_hours import Grid
from alpaca.forecast.risk_curves import LAG_DAYS, Risks, Texts
from alpaca.forecast.tiger import boosting, tree_inputs
from alpaca.forecast.tiger.model import Recipe, TigerModel
from alpaca.forecast.tiger.recent_czc import Recent, czc_window, recent_czc
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.wording import clause

YEAR_DAYS = 365
_MOST_NAMED_FEATURES = 3


@dataclass(frozen=True)
class Question:
    """What one direction's trees are asked. `why_not` is (days, blocks); the rest is per quarter-hour."""

    text: str
    values: Floats
    start: Floats
    why_not: Texts


class Situation:
    """What is known for some delivery days, as a model needs it."""

    def __init__(self, inputs: Inputs, days: Days, model: TigerModel) -> None:
        recipe = model.recipe
        self.grid = Grid(days, recipe.timezone)
        self.past = Past(inputs, czc_days(days, recipe))
        self._model = model
        self._features, unreadable = readable(
            lambda part: tree_inputs.read_features(inputs, model.features, Grid(part, recipe.timezone)),
            days,
            lambda day: (len(Grid(day, recipe.timezone)), len(model.features)),
        )
        self._lacking = first_cause(unreadable[:, None], _gaps(self.grid, self._features, model.features))
        self._recent: dict[str, Recent] = {}
        if recipe.starts_from_fox:
            self._recent = recent_czc(self.past, days, recipe, inputs.settings.fox.min_coverage)

    def question(self, direction: str) -> Question:
        trees, recent = self._model.trees_of(direction), self._recent.get(direction)
        values = tree_inputs.tree_inputs(self.grid, self._features, recent)
        if recent is None:
            return Question(trees.text, values, np.full(len(values), trees.mean_share), self._lacking)
        why_not = first_cause(recent.why_not, self._lacking)
        return Question(trees.text, values, self.grid.spread(recent.fox_risk1), why_not)

    def top_risk(self, direction: str) -> tuple[Risks, Texts]:
        """(days, blocks): the mean of the quarter-hours' probabilities, or NaN with the cause."""
        try:
            asked = self.question(direction)
            risk = self.grid.block_means(boosting.predict(asked.text, asked.values, asked.start))
        except InputError as error:
            shape = (len(self.grid.days), BLOCKS)
            return np.full(shape, np.nan), np.full(shape, clause(error), dtype=object)
        # LightGBM answers for a missing input too, but may take it for 0.
        return np.where(asked.why_not == "", risk, np.nan), asked.why_not


def tiger_risk1(inputs: Inputs, days: Days, model: TigerModel) -> tuple[Risks, Texts]:
    """(days, blocks, combinations, scenarios); NaN, with the cause, where too little is known."""
    directions = [each.direction for each in inputs.settings.cooperation.probabilistic]
    situation = Situation(inputs, days, model)
    tops = {direction: situation.top_risk(direction) for direction in dict.fromkeys(directions)}
    top, no_top = (
        np.stack(parts, axis=-1) for parts in zip(*(tops[each] for each in directions), strict=True)
    )
    share, no_share = reduction_share(situation.past, days)
    risk1 = reduced(top, share[:, None], len(inputs.settings.method.scenarios_mw))
    return risk1, first_cause(no_top, no_share[:, None])


def reduced(top: Risks, share: Risks, scenarios: int) -> Risks:
    """Section 3.2.1: each step down from the top scenario takes off `share` / 19, for 21 scenarios."""
    factor = share / max(scenarios - 2, 1)
    risk1: Risks = np.maximum(top[..., None] - np.arange(scenarios)[::-1] * factor[..., None], 0)
    risk1[..., 0] *= 0  # What is unknown stays so.
    return risk1


def last_year(days: Days) -> Days:
    return days.shifted(1 - LAG_DAYS - YEAR_DAYS, -LAG_DAYS)


def czc_days(days: Days, recipe: Recipe) -> Days:
    """All that Risk 1 of `days` rests on."""
    year = last_year(days)
    return Days(min(year.first, czc_window(days, recipe).first), year.last)


def reduction_share(past: Past, days: Days) -> tuple[Risks, Texts]:
    """(days, combinations): the last year's share that is short at the top scenario but not the first."""
    settings = past.settings
    first, top = (
        past.tally(mw).cut(last_year(days)) for mw in (settings.method.step_mw, settings.method.max_mw)
    )
    daily = np.stack([(top.hits - first.hits)[..., 0], top.valid]).sum(axis=2, dtype=np.int64)
    running = np.cumsum(np.pad(daily, ((0, 0), (1, 0), (0, 0))), axis=1)
    between, valid = running[:, YEAR_DAYS:] - running[:, :-YEAR_DAYS]

    years = [last_year(Days(day, day)) for day in days]
    why_not = np.full(valid.shape, "", dtype=object)
    for day, index in np.argwhere(valid == 0).tolist():
        direction = settings.cooperation.probabilistic[index].direction
        why_not[day, index] = f'there is no czc "{direction}" from {years[day]}'
    for fault in reversed(top.faults):
        touched = [len(year.overlap(fault.days)) > 0 for year in years]
        why_not[touched, fault.combination] = fault.message
    return between / np.where(why_not == "", valid, np.nan), why_not


def _gaps(grid: Grid, values: Floats, names: tuple[str, ...]) -> Texts:
    """(days, blocks): which features miss a quarter-hour of the block."""
    why_not = np.full((len(grid.days), BLOCKS), "", dtype=object)
    gaps = np.logical_or.reduceat(np.isnan(values), grid.offsets[:-1]).reshape(*why_not.shape, len(names))
    for day, block in np.argwhere(gaps.any(axis=-1)).tolist():
        missing = [f'"{names[index]}"' for index in np.flatnonzero(gaps[day, block])]
        named = ", ".join(missing[:_MOST_NAMED_FEATURES])
        if len(missing) > _MOST_NAMED_FEATURES:
            named += f" and {len(missing) - _MOST_NAMED_FEATURES} more"
        why_not[day, block] = f"features are missing on {grid.days.first + timedelta(days=day)}: {named}"
    return why_not
