"""A user's Python function as a forecasting tool."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from alpaca.chain.record import merged
from alpaca.forecast.causes import Floats
from alpaca.forecast.fox import FoxTool
from alpaca.forecast.known_data import KNOWN_TABLES, KnownData, known_days, known_table
from alpaca.forecast.own_risks import TABLE, given_risks, no_risks, own_forecast
from alpaca.forecast.risk_curves import Forecast
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import checked
from alpaca.market.arrow import to_numpy
from alpaca.market.calendar import Days, day_number
from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import ROW_TABLES
from alpaca.market.wording import clause

Forecaster = Callable[[KnownData], object]
Forecasters = Mapping[str, Forecaster]


def checked_forecasters(tools: Forecasters | None) -> dict[str, Forecaster]:
    """A caller's `tools`, by their names in lower case."""
    if tools is None:
        return {}
    if not isinstance(tools, Mapping):
        raise TypeError(f'tools is a {type(tools).__name__}. Give a dict such as {{"mine": forecaster}}.')
    names = checked("tools", rules.list_of(rules.own_tool), list(tools))
    for name, forecaster in tools.items():
        if not callable(forecaster):
            raise TypeError(f'tools: "{name}" is a {type(forecaster).__name__}, which cannot be called.')
    return dict(zip(names, tools.values(), strict=True))


@frozen
class PythonTool:
    name: str
    forecaster: Forecaster
    fox: FoxTool

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        given, causes = no_risks(days, inputs.settings), np.full(len(days), "", dtype=object)
        read: list[set[str]] = [set() for _ in days]
        for at, day in enumerate(days):
            try:
                given[at] = self._answer(inputs, day, read[at])[0]
            except InputError as error:
                causes[at] = clause(error)
            except (Exception, SystemExit) as error:  # The user's code may fail in any way.
                causes[at] = f"it raised {type(error).__name__}" + (
                    f" ({clause(error)})" if str(error) else ""
                )
        forecast = own_forecast(self.name, given, causes, self.fox, inputs, days)
        everywhere = np.ones(forecast.why_not.shape, dtype=np.bool_)
        not_stale = {
            table: forecast.not_stale.get(table, everywhere)
            & np.array([table not in tables for tables in read])[:, None, None]
            for table in KNOWN_TABLES
        }
        return replace(forecast, not_stale=not_stale)

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        needs = [self.fox.days_read(inputs, days), {"features": days}]
        for table in KNOWN_TABLES:
            with suppress(InputError):
                if len(known := known_days(inputs, table, days.last)):
                    needs.append({table: known})
        return merged(*needs)

    def _answer(self, inputs: Inputs, day: date, tables_read: set[str]) -> Floats:
        def read(table: str, newest_days: int | None) -> pa.Table:
            tables_read.add(table)
            return known_table(inputs, table, day, newest_days)

        rows = _checked_answer(self.forecaster(KnownData(day, inputs.settings, read)), inputs)
        number = day_number(day)
        position = np.where(to_numpy(rows["day"], missing=number) == number, 0, -1)
        return given_risks(rows, position, Days(day, day), inputs.settings)


def _checked_answer(answer: object, inputs: Inputs) -> pa.Table:
    from alpaca.tables.in_memory import check_table

    if answer is None or (isinstance(answer, list) and not answer):
        raise InputError("it returned no rows")
    if isinstance(answer, list) and all(isinstance(row, Mapping) for row in answer):
        columns = dict.fromkeys(column for row in answer for column in row)
        answer = {column: [row.get(column) for row in answer] for column in columns}
    table = ROW_TABLES[TABLE]
    spec = replace(
        table,
        schema=table.schema.remove(table.schema.get_field_index("tool")),
        optional=(*table.optional, "day"),
        key=tuple(column for column in table.key if column != "tool"),
    )
    try:
        return check_table(answer, spec, "its result", inputs.settings)
    except TypeError as error:
        raise InputError(str(error)) from None
