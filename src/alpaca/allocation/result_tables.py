"""The allocation's results as Arrow tables. Values come in as money units."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels.clearing import Integers
from alpaca.auction.money import MOST_MW, money_column
from alpaca.market.arrow import from_codes, from_numpy, from_strings
from alpaca.market.calendar import Days, day_number
from alpaca.market.schemas import ROW_TABLES


class Volume(NamedTuple):
    direction: str
    days: Days
    mw: int
    monthly_mw: int
    afrr_value: int
    day_ahead_value: int
    reference: Days


class Day(NamedTuple):
    day: date
    direction: str
    volume: Volume | None
    afrr_saving: int | None  # On that day itself, like the next.
    day_ahead_given_up: int | None
    gap: str | None


def volumes(rows: Sequence[Volume]) -> pa.Table:
    return pa.table(
        {
            "direction": from_strings([row.direction for row in rows]),
            **_volume_columns(rows),
            "first_day": _dates([row.days.first for row in rows]),
            "last_day": _dates([row.days.last for row in rows]),
            **_reference_columns(rows),
        }
    )


def daily(rows: Sequence[Day]) -> pa.Table:
    decided = [row.volume for row in rows]
    gaps = [row.gap or "" for row in rows]
    return pa.table(
        {
            "day": _dates([row.day for row in rows]),
            "direction": from_strings([row.direction for row in rows]),
            **_volume_columns(decided),
            **_reference_columns(decided),
            "afrr_saving_eur": money_column(*_integers([row.afrr_saving for row in rows])),
            "day_ahead_given_up_eur": money_column(*_integers([row.day_ahead_given_up for row in rows])),
            "gap": from_codes(np.array([at if gap else -1 for at, gap in enumerate(gaps)], np.int64), gaps),
        }
    )


def curves(direction: str, afrr: Integers, day_ahead: Integers) -> pa.Table:
    mw = np.arange(len(afrr))
    return pa.table(
        {
            "direction": from_codes(np.zeros_like(mw), [direction]),
            "mw": from_numpy(mw),
            "afrr_value_eur": money_column(afrr),
            "day_ahead_value_eur": money_column(day_ahead),
            "net_value_eur": money_column(afrr - day_ahead),
            "marginal_afrr_value_eur": money_column(np.diff(afrr, prepend=0), mw == 0),
            "marginal_day_ahead_value_eur": money_column(np.diff(day_ahead, prepend=0), mw == 0),
        }
    )


def allocations(rows: Sequence[Volume]) -> pa.Table:
    by_day = sorted(((day, row) for row in rows for day in row.days), key=lambda pair: pair[0])
    columns = {
        "day": _dates([day for day, _ in by_day]),
        "direction": from_strings([row.direction for _, row in by_day]),
        "mw": from_numpy(np.array([row.mw for _, row in by_day], np.float64)),
        "monthly_mw": from_numpy(np.array([row.monthly_mw for _, row in by_day], np.float64)),
    }
    schema = ROW_TABLES["allocations"].schema
    arrays = [columns.get(field.name, pa.nulls(len(by_day), field.type)) for field in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def stored_monthly_mw(rows: pa.Table) -> dict[tuple[date, str], int]:
    """From `allocations`, per day and direction: `monthly_mw`, else `mw`; of several rows the lowest."""
    lowest: dict[tuple[date, str], int] = {}
    for row in rows.to_pylist():
        key, mw = (
            (row["day"], row["direction"]),
            row["mw"] if row["monthly_mw"] is None else row["monthly_mw"],
        )
        if mw is not None:
            lowest[key] = int(min(lowest.get(key, MOST_MW), mw))
    return lowest


def _volume_columns(rows: Sequence[Volume | None]) -> dict[str, pa.Array]:
    mw, undecided = _integers([row and row.mw for row in rows])
    monthly_mw, _ = _integers([row and row.monthly_mw for row in rows])
    return {
        "mw": from_numpy(mw, missing=undecided),
        "released_mw": from_numpy(monthly_mw - mw, missing=undecided),
        "afrr_value_eur": money_column(*_integers([row and row.afrr_value for row in rows])),
        "day_ahead_value_eur": money_column(*_integers([row and row.day_ahead_value for row in rows])),
        "monthly_mw": from_numpy(monthly_mw, missing=undecided),
    }


def _reference_columns(rows: Sequence[Volume | None]) -> dict[str, pa.Array]:
    return {
        "reference_from": _dates([row and row.reference.first for row in rows]),
        "reference_to": _dates([row and row.reference.last for row in rows]),
    }


def _integers(values: Sequence[int | None]) -> tuple[Integers, NDArray[np.bool_]]:
    return np.array([value or 0 for value in values], np.int64), np.array(
        [v is None for v in values], np.bool_
    )


def _dates(days: Sequence[date | None]) -> pa.Array:
    numbers, missing = _integers([None if day is None else day_number(day) for day in days])
    return from_numpy(numbers.astype(np.int32), pa.date32(), missing)
