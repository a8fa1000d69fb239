"""Results as pandas frames that are easy to compute with."""

from typing import Any

import pyarrow as pa

from alpaca.market.arguments import check_type


def to_pandas(table: pa.Table) -> Any:
    """Any of alpaca's tables as a `pandas.DataFrame`, with money as floats and days as datetimes.

    `cost_eur * 1.19`, `.plot()` and `day == "2025-11-30"` then work. Floats are not exact: add money up in
    the Arrow table where the cents must agree.
    """
    check_type("table", table, pa.Table)
    columns = [_for_pandas(column) for column in table.columns]
    return pa.Table.from_arrays(columns, names=table.column_names).to_pandas()


def _for_pandas(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())  # A direct cast can miss the nearest float.
    if pa.types.is_date(column.type):
        return column.cast(pa.timestamp("us"))
    # Blocks are stored in 8 bits, where `block * 60` would overflow.
    return column.cast(pa.int64()) if pa.types.is_integer(column.type) else column
