"""LYNX's forecast for a range of days, and what it rests on."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from alpaca.forecast.fox import FoxTool
from alpaca.forecast.lynx.direction import Direction, Recall
from alpaca.forecast.lynx.predictors import Situation, history_start
from alpaca.forecast.risk_curves import Forecast, Risks, Texts
from alpaca.market.areas import directions
from alpaca.market.calendar import Days
from alpaca.market.errors import warn
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs


@frozen
class LynxTool:
    fox: FoxTool  # Gives Risk 2.
    threads: int = 1  # That share the directions.
    recall: Recall | None = None

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        cooperation = inputs.settings.cooperation
        own = Forecast.without_result(days, inputs.settings, "")
        if not cooperation.probabilistic:
            return own
        for part in days.by_year():
            situation = Situation(inputs, part)
            _warn_of_faults(situation)
            names = directions(cooperation.probabilistic_borders)
            for name, (risk1, why_not) in zip(names, self._risks1(situation, names), strict=True):
                users = [each.direction == name for each in cooperation.probabilistic]
                own.risk1[part.within(days), :, users] = risk1[:, :, None]
                own.why_not[part.within(days), :, users] = why_not[:, :, None]
        risk2, no_risk2, fresh = self.fox.risk2(inputs, days)
        return Forecast.of(days, own.risk1, risk2, own.why_not, no_risk2, fresh)

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        by_fox, first = self.fox.days_read(inputs, days), history_start(days.first)
        return {**by_fox, "czc": Days(first, by_fox["czc"].last), "features": Days(first, days.last)}

    def _risks1(self, situation: Situation, names: Sequence[str]) -> list[tuple[Risks, Texts]]:
        def risk1(name: str) -> tuple[Risks, Texts]:
            return Direction(situation, name, self.recall).risk1()

        if self.threads > 1:
            # No thread may be left to start, as at shutdown.
            with suppress(RuntimeError), ThreadPoolExecutor(self.threads) as pool:
                return list(pool.map(risk1, names))
        return list(map(risk1, names))


def _warn_of_faults(situation: Situation) -> None:
    causes = np.concatenate([*situation.past.unreadable.values(), situation.features.why_not])
    if (causes != "").any():
        warn(f"LYNX learns nothing from data that cannot be read: {causes[causes != ''][0]}.")
