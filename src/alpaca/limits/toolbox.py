"""Both forecasting tools for one range of days, each run at most once and only when asked."""

from collections.abc import Callable
from functools import cache

from alpaca.limits.forecast import Forecast
from alpaca.limits.fox import History, fox_forecast
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs


def toolbox(inputs: Inputs, days: Days, history: History | None = None) -> dict[str, Callable[[], Forecast]]:
    @cache
    def fox() -> Forecast:
        return fox_forecast(inputs, days, history)

    @cache
    def tiger() -> Forecast:
        return Forecast.without_result(days, inputs.settings, "no model is trained")

    return {"fox": fox, "tiger": tiger}
