"""A table as the method sees it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from alpaca.folder.data_folder import open_folder
from alpaca.market.arrow import empty_table, from_floats, from_numpy
from alpaca.market.calendar import EARLIEST_DAY, LATEST_DAY, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import ROW_TABLES, SERIES_STEP_S, TIME
from alpaca.reading.context import check_table_name
from alpaca.tables.combined_inputs import HeldInputs


def export_table(
    inputs: Inputs | str | os.PathLike[str],
    table: str,
    first: date | str | None = None,
    last: date | str | None = None,
) -> pa.Table:
    """A table of a data folder or of other inputs, whole or for some local days.

    A series comes on its grid, from its first value to its last, with null in gaps and a negative CZC as 0.
    """
    return pa.concat_tables(export_months(inputs, table, first, last))


def export_months(
    inputs: Inputs | str | os.PathLike[str],
    table: str,
    first: date | str | None,
    last: date | str | None,
) -> Iterator[pa.Table]:
    """`export_table` in parts of a month. There is at least one, which may be empty."""
    check_table_name(table)
    source = inputs if isinstance(inputs, Inputs) else open_folder(inputs)
    asked = Days.between(first or EARLIEST_DAY, last or LATEST_DAY)
    extent = source.extent(table)
    if extent is None and not _is_there(source, table):
        raise InputError(f"{getattr(source, 'path', 'The inputs')} has no {table}. Import it first.")
    months = list(asked.overlap(extent).by_month()) if extent else []
    if table in ROW_TABLES:
        parts = (source.rows(table, month) for month in months)
        return _at_least_one(parts, ROW_TABLES[table].schema)
    columns = source.columns(table)
    schema = pa.schema([("time", TIME), *((column, pa.float64()) for column in columns)])
    return _at_least_one(_series_months(source, table, months, schema), schema)


def _is_there(source: Inputs, table: str) -> bool:
    return isinstance(source, HeldInputs) and bool(source.holders(table))


def _at_least_one(parts: Iterator[pa.Table], schema: pa.Schema) -> Iterator[pa.Table]:
    filled = (part for part in parts if len(part))
    yield next(filled, empty_table(schema))
    yield from filled


def _series_months(source: Inputs, table: str, months: list[Days], schema: pa.Schema) -> Iterator[pa.Table]:
    """Gaps are shown, but a month without any value is skipped."""
    step_s = SERIES_STEP_S[table]
    gap = None  # After the last value so far, and shown only if another follows.
    for month in months:
        if not any(next(source.pieces(table, column, month), None) for column in schema.names[1:]):
            continue
        columns = [source.series(table, column, month).astype(np.float64) for column in schema.names[1:]]
        present = np.flatnonzero(~np.logical_and.reduce([np.isnan(values) for values in columns]))
        if not len(present):
            continue
        if table == "czc":
            columns = [np.maximum(values, 0) for values in columns]
        times = from_numpy(np.arange(*month.seconds(source.settings.cooperation.timezone), step_s), TIME)
        whole = pa.Table.from_arrays(
            [times, *(from_floats(values + 0.0) for values in columns)], schema=schema
        )
        first, stop = int(present[0]) if gap is None else 0, int(present[-1]) + 1
        if gap is not None:
            yield gap
        yield whole.slice(first, stop - first)
        gap = whole.slice(stop)
