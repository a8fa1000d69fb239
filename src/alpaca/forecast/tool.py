"""The one interface of every forecasting tool. tests/forecast/test_contract.py holds each to it."""

from typing import Protocol

from alpaca.forecast.risk_curves import Forecast
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs


class Tool(Protocol):
    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        """Risks from 0 to 1 that never fall as the scenario grows; elsewhere NaN, with the cause.

        The risks of day D rest on demand and CZC up to D-2 and on nothing after D. Missing or damaged
        data does not raise.
        """

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        """Per table, the days that `forecast` may read. Records and checkpoints fingerprint these."""


@frozen
class Unavailable:
    """Stands in for a tool that cannot run at all."""

    cause: str

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        return Forecast.without_result(days, inputs.settings, self.cause)

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        return {}
