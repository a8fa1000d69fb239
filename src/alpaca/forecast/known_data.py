"""The data as it was known when a delivery day's limits were due."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Literal

import numpy as np
import pyarrow as pa

from alpaca.forecast.risk_curves import LAG_DAYS
from alpaca.market import setting_rules as rules
from alpaca.market.areas import directions
from alpaca.market.arguments import check_choice, checked
from alpaca.market.arrow import empty_table, from_floats, from_numpy
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import ROW_TABLES, SERIES_STEP_S, TIME
from alpaca.market.settings import Settings

# Per table, how many days before delivery its last known day is.
KNOWN_TABLES = {"czc": LAG_DAYS, "demand": LAG_DAYS, "features": 0, "dimensioning": 0}

_MOST_DAYS = 36_600


class KnownData:
    """What your own forecaster is called with. It cannot return what was unknown on the day before delivery.

    Attributes:
        day: The delivery day D that is to be forecast.
        directions: Those of the probabilistic borders, such as "AT>CZ".
        scenarios_mw: The scenarios that each curve must have, from 0 MW up.
        settings: The settings in force.
    """

    def __init__(self, day: date, settings: Settings, read: Callable[[str, int | None], pa.Table]) -> None:
        self.day = day
        self.directions = directions(settings.cooperation.probabilistic_borders)
        self.scenarios_mw: tuple[float, ...] = tuple(settings.method.scenarios_mw.tolist())
        self.settings = settings
        self._read = read

    def __repr__(self) -> str:
        return f"KnownData(day={self.day})"

    def table(
        self, name: Literal["czc", "demand", "features", "dimensioning"], days: int | None = None
    ) -> pa.Table:
        """A copy of `czc` or `demand` up to the end of D-2, or of `features` or `dimensioning` up to D.

        A series has a row for each step, with `time` in UTC, the local `day` and `block`, and its
        columns, which are null in a gap. With `days`, only that many of the newest days are given.
        """
        check_choice("name", name, list(KNOWN_TABLES))
        return self._read(name, None if days is None else checked("days", rules.whole(1, _MOST_DAYS), days))


def known_days(inputs: Inputs, table: str, day: date) -> Days:
    """From the table's first day to the last that is known for `day`; of length 0 if there is none."""
    held = inputs.extent(table)
    return Days(held.first if held else date.max, day - timedelta(days=KNOWN_TABLES[table]))


def known_table(inputs: Inputs, table: str, day: date, newest_days: int | None) -> pa.Table:
    """A copy, since a slice would still hold the later days."""
    days = known_days(inputs, table, day)
    if newest_days is not None:
        days = days.overlap(Days(days.last, days.last).shifted(1 - newest_days, 0))
    if table in ROW_TABLES:
        rows = inputs.rows(table, days) if len(days) else empty_table(ROW_TABLES[table].schema)
        return rows.take(from_numpy(np.arange(len(rows))))
    columns = inputs.columns(table)
    keys = [("time", TIME), ("day", pa.date32()), ("block", pa.int8())]
    schema = pa.schema([*keys, *((column, pa.float64()) for column in columns)])
    if not len(days):
        return empty_table(schema)
    step_s, edges_s = SERIES_STEP_S[table], days.block_edges(inputs.settings.cooperation.timezone)
    lengths = np.diff(edges_s) // step_s
    arrays = [
        from_numpy(np.arange(edges_s[0], edges_s[-1], step_s), TIME),
        from_numpy(np.repeat(np.repeat(days.numbers(), BLOCKS), lengths), pa.date32()),
        from_numpy(np.repeat(np.tile(np.arange(1, BLOCKS + 1, dtype=np.int8), len(days)), lengths)),
        *(from_floats(inputs.series(table, column, days).astype(np.float64)) for column in columns),
    ]
    return pa.Table.from_arrays(arrays, schema=schema)
