"""A trained TIGER, in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.market.arrow import from_floats, from_numpy, from_strings
from alpaca.market.display import Summarised, Summary
from alpaca.market.errors import InputError
from alpaca.market.settings import Settings


class Recipe(NamedTuple):
    """The settings that a model was trained under."""

    model: str
    max_mw: int
    comparison: str
    timezone: str
    fox_weights: tuple[float, ...]

    @classmethod
    def of(cls, settings: Settings) -> Recipe:
        method, timezone = settings.method, settings.cooperation.timezone
        return cls(settings.tiger.model, method.max_mw, method.comparison, timezone, settings.fox.weights)

    @property
    def starts_from_fox(self) -> bool:
        return self.model == "from_fox"


class Trees(NamedTuple):
    """One direction's model."""

    text: str
    mean_share: float  # Of short quarter-hours in training. The exogenous model starts from it.


class Score(NamedTuple):
    """Mean squared errors of the blocks' shortfall shares, on days that the trees had not seen."""

    days: int = 0
    mse_tiger: float | None = None
    mse_fox: float | None = None

    @property
    def skill(self) -> float | None:
        return 1 - self.mse_tiger / self.mse_fox if self.mse_tiger is not None and self.mse_fox else None


@dataclass(frozen=True, repr=False)
class TigerModel(Summarised):
    """TIGER's trees for each direction. Get one from `train_tiger` or `load_model`. Picklable.

    `day`, `period`, `features` and `validation` are public; the rest is the library's own.

    Attributes:
        day: The first delivery day that it may forecast.
        period: The first and the last day whose CZC it learned from.
        features: The columns of the `features` table that it needs on a delivery day.
    """

    day: date
    period: tuple[date, date]
    features: tuple[str, ...]
    recipe: Recipe
    trees: Mapping[str, Trees]
    scores: Mapping[str, Score]
    why_not: Mapping[str, str]  # For each direction without trees.

    @property
    def validation(self) -> pa.Table:
        """`direction, validation_days, mse_tiger, mse_fox, skill`. Skill above 0 is better than FOX."""
        scores = self.scores.values()
        figures = {
            name: from_floats(np.array([getattr(score, name) for score in scores], dtype=np.float64))
            for name in ("mse_tiger", "mse_fox", "skill")
        }
        days = from_numpy(np.array([score.days for score in scores], dtype=np.int32))
        return pa.table({"direction": from_strings(list(self.scores)), "validation_days": days, **figures})

    def _summary(self) -> Summary:
        facts = {"learned_from": "{} to {}".format(*self.period), "features": len(self.features)}
        scores = self.validation
        return Summary(
            f"for {self.day}", facts, {"validation": scores}, {"Scores on the newest days": scores}
        )

    def trees_of(self, direction: str) -> Trees:
        if direction not in self.trees:
            absent = f"the model of {self.day} has no trees for {direction}. Train it again"
            raise InputError(self.why_not.get(direction, absent))
        return self.trees[direction]

    def check_fits(self, settings: Settings) -> None:
        """FOX's weights may differ: a model goes on starting from those it was trained with."""
        current = Recipe.of(settings)._replace(fox_weights=self.recipe.fox_weights)
        for name, then, now in zip(Recipe._fields, self.recipe, current, strict=True):
            if then != now:
                raise InputError(
                    f"the model of {self.day} was trained with {name} = {then}, "
                    f"and the settings say {now}. Train it again"
                )


def check_model(model: object) -> None:
    if not isinstance(model, TigerModel):
        raise TypeError(f"model is a {type(model).__name__}. Make it with train_tiger or load_model.")
