"""The rows that a picture shows, out of a result or a table."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from alpaca.backtest.result import Backtest
from alpaca.chain.results import LimitsResult, RunResult
from alpaca.market.calendar import as_day
from alpaca.market.errors import InputError, suggestion
from alpaca.market.settings import Settings, as_settings
from alpaca.outputs.run_files import RISKS_FILE

Row = dict[str, Any]
Result = Backtest | RunResult | LimitsResult


def rows_of_day(source: object, name: str, columns: Sequence[str], day: date | str | None) -> list[Row]:
    """Of the table `source`, or of the result's table `name`. Without `day`, it must have only one."""
    table = _table(source, name)
    if lacking := [column for column in ("day", *columns) if column not in table.column_names]:
        raise InputError(f"{name} lacks the columns {', '.join(lacking)}.")
    try:
        table = table.set_column(table.column_names.index("day"), "day", table["day"].cast(pa.date32()))
    except pa.ArrowException:
        raise InputError(f'{name}, column "day": it does not hold days.') from None
    days = sorted(table["day"].drop_null().unique().to_pylist())
    if not days:
        raise InputError(f"{name} has no rows, so there is nothing to draw.")
    if day is None and len(days) > 1:
        raise InputError(f"{name} covers {days[0]} to {days[-1]}. Choose one day with day=.")
    chosen = days[0] if day is None else as_day(day)
    if chosen not in days:
        raise InputError(f"{name} has no rows for {chosen}. Its days are from {days[0]} to {days[-1]}.")
    return on_day(table, chosen)


def on_day(table: pa.Table, day: date) -> list[Row]:
    # Arrow cannot filter the string views of Polars.
    plain = [each.with_type(pa.string()) if each.type == pa.string_view() else each for each in table.schema]
    rows: list[Row] = table.cast(pa.schema(plain)).filter(pc.field("day") == day).to_pylist()
    return rows


def matching(rows: list[Row], name: str, **wanted: object) -> list[Row]:
    for column, value in wanted.items():
        known = dict.fromkeys(str(row[column]) for row in rows)
        rows = [row for row in rows if str(row[column]) == str(value).strip().upper()]
        if not rows:
            raise InputError(f'The {name} have no {column} "{value}". {suggestion(str(value), known)}')
    return rows


def settings_of(source: object, given: Settings | None) -> Settings:
    if given is not None:
        return as_settings(given)
    if isinstance(source, Result):
        return Settings.from_dict(source.record["settings"])
    raise TypeError("A table holds no acceptable levels. Give settings too, such as inputs.settings.")


def label_of(source: object, given: str | None) -> str:
    if given is not None:
        return given
    return settings_of(source, None).cooperation.label if isinstance(source, Result) else ""


def _table(source: object, name: str) -> pa.Table:
    if name == "risks" and isinstance(source, RunResult | LimitsResult):
        source = source._basis.get(RISKS_FILE)
        if source is None:
            raise InputError("This run holds no forecast. Give the morning's result, or a table of risks.")
    elif isinstance(source, Result):
        source = getattr(source, name)
    try:
        return pa.table(source)
    except (TypeError, ValueError, AttributeError):
        raise TypeError(f"{name} is a {type(source).__name__}, not a table or a result.") from None
