"""Both forecasting tools for one range of days, each run at most once and only when asked."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from alpaca.limits.forecast import Forecast
from alpaca.limits.fox import History, fox_forecast
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs

if TYPE_CHECKING:
    from alpaca.limits.tiger.model import TigerModel


def toolbox(
    inputs: Inputs,
    days: Days,
    history: History | None = None,
    model: TigerModel | None = None,
    retrain: bool = False,
) -> dict[str, Callable[[], Forecast]]:
    """TIGER uses a model trained for `days.first` if `retrain`, else `model`, else the folder's models."""

    @cache
    def fox() -> Forecast:
        return fox_forecast(inputs, days, history)

    @cache
    def tiger() -> Forecast:
        from alpaca.limits.tiger.stored import trained_days, why_no_model

        if model is None and not retrain and not trained_days(inputs):
            # The usual case when FOX falls back, so it does not wait for the rest of TIGER to load.
            return Forecast.without_result(days, inputs.settings, why_no_model([]))
        from alpaca.limits.tiger.forecast import tiger_forecast

        return tiger_forecast(inputs, days, model, retrain)

    return {"fox": fox, "tiger": tiger}
