"""What a caller asks of the forecast limits."""

from __future__ import annotations

from datetime import date

from alpaca.chain.deadlines import GivenDeadline, as_deadline
from alpaca.chain.python_tool import Forecasters
from alpaca.chain.tools import tools_for
from alpaca.forecast.deadline import Deadline
from alpaca.forecast.tiger.model import TigerModel
from alpaca.forecast.tool import Tool
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import check_choice, check_inputs, checked
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs


@frozen
class LimitRequest:
    days: Days
    model: TigerModel | None
    own_tools: Forecasters | None
    importer: str | None
    deadline: Deadline
    is_replay: bool = False  # It is to prove a result, and so takes nothing from the cache.

    @classmethod
    def checked(
        cls,
        inputs: Inputs,
        day: date | str,
        to: date | str | None,
        model: TigerModel | None,
        own_tools: Forecasters | None,
        importer: str | None,
        deadline: GivenDeadline,
    ) -> LimitRequest:
        check_inputs(inputs)
        cooperation = inputs.settings.cooperation
        if importer is not None:
            importer = checked("importer", rules.area, importer)
            check_choice("importer", importer, sorted({each.importer for each in cooperation.combinations}))
        days = Days.between(day, to, cooperation.timezone)
        return cls(days, model, own_tools, importer, as_deadline(deadline, cooperation.timezone))

    def tools(self, inputs: Inputs) -> dict[str, Tool]:
        return tools_for(
            inputs, self.model, own=self.own_tools, importer=self.importer, is_daily=not self.is_replay
        )
