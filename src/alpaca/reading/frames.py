"""Tables that have types already: pyarrow, pandas, Polars, dicts of arrays, Parquet and Arrow files."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.market.arrow import from_numpy
from alpaca.market.calendar import QUARTER_HOUR_S
from alpaca.market.errors import InputError
from alpaca.reading.cells import Block, Cells, trimmed
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.steps import DAY_S

_PANDAS_INDEX = "__index_level_0__"
_ROWS_PER_BATCH = 2**18
_MOST_CHUNKS = 4096
_TIME_INDEXES = ("datetime64", "datetime", "date", "period")


class Frame(NamedTuple):
    """A table's columns, each an Arrow array or a list, sharing its memory where they can."""

    header: list[str]
    columns: list[Any]
    levels: Sequence[tuple[str, ...]] = ()  # Of pandas' columns with several names each.


def frame_sheet(name: str, data: object, context: Context) -> Sheet:
    """Rows count from 1."""
    frame = data if isinstance(data, Frame) else as_frame(name, data)
    return Sheet(name, frame.header, lambda: _blocks(frame.columns), context, levels=frame.levels)


def as_frame(name: str, data: object) -> Frame:
    try:
        named = _columns(name, data)
    except InputError:
        raise
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} cannot be read as a table: {error}") from None
    if len({len(column) for _, column in named}) > 1:
        lengths = ", ".join(f"{column_name} {len(column):,}" for column_name, column in named)
        raise InputError(f"{name}: the columns differ in length ({lengths}).")
    parts = (label if isinstance(label, tuple) else (label,) for label, _ in named)
    levels = [tuple(filter(None, (trimmed(str(part)) for part in own))) for own in parts]
    return Frame([" / ".join(own) for own in levels], [column for _, column in named], levels)


def batch_sheet(
    name: str, schema: pa.Schema, batches: Callable[[], Iterable[pa.RecordBatch]], context: Context
) -> Sheet:
    def blocks() -> Iterator[Block]:
        row = 1
        for batch in batches():
            for start in range(0, len(batch), _ROWS_PER_BATCH):
                part = batch.slice(start, _ROWS_PER_BATCH)
                yield Block([_plain(column) for column in part.columns], range(row, row + len(part)))
                row += len(part)

    return Sheet(name, [_name(field) for field in schema], blocks, context)


def _name(field: pa.Field) -> str:
    if field.name != _PANDAS_INDEX:
        return trimmed(field.name)
    return "" if not pa.types.is_temporal(field.type) else "index"


def _columns(name: str, data: Any) -> list[tuple[Any, Any]]:
    if isinstance(data, Mapping) and data and all(map(_has_time_index, data.values())):
        return _pandas_columns(name, _side_by_side(name, data))
    if hasattr(data, "iloc") and not hasattr(data, "columns"):
        if data.name is None:
            raise InputError(
                f'{name}: the Series has no name. Name it for its column: series.rename("AT"), or '
                'series.rename("AT>CZ") for a direction.'
            )
        return _pandas_columns(name, data.to_frame())
    if isinstance(data, Mapping):
        return [(column, _column(name, column, values)) for column, values in data.items()]
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _pandas_columns(name, data)
    if hasattr(data, "__arrow_c_stream__"):
        table = data if isinstance(data, pa.Table) else pa.RecordBatchReader.from_stream(data).read_all()
        table.validate(full=True)
        return [(_name(field), column) for field, column in zip(table.schema, table.columns, strict=True)]
    raise InputError(
        f"{name}: a table was expected (pyarrow, pandas, Polars, or a dict of arrays), not "
        f"{type(data).__name__}."
    )


def _has_time_index(data: Any) -> bool:
    return hasattr(data, "iloc") and data.index.inferred_type in _TIME_INDEXES


def _side_by_side(name: str, parts: Mapping[Any, Any]) -> Any:
    """Series and frames, matched by their stamps. Those of another step are refused: they would get gaps."""
    pd = sys.modules["pandas"]  # The parts are its own, so it is loaded.

    indexes = [part.index for part in parts.values()]
    steps = {pd.Series(index.sort_values()).diff().min() for index in indexes if len(index) > 1}
    if len(steps) > 1:
        raise InputError(
            f"{name}: the Series have different steps. Bring them to one first, with resample()."
        )
    columns: dict[tuple[Any, ...], Any] = {}
    for label, part in parts.items():
        if hasattr(part, "columns"):
            columns |= {(label, *np.atleast_1d(own).tolist()): values for own, values in part.items()}
        else:
            columns[(label,)] = part
    frame = pd.concat(list(columns.values()), axis=1, sort=True)
    return frame.set_axis(pd.Index(list(columns), tupleize_cols=False), axis=1)


def _pandas_columns(name: str, frame: Any) -> list[tuple[Any, Any]]:
    named = list(frame.items())
    for level, column in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if column not in frame.columns and (column is not None or values.inferred_type in _TIME_INDEXES):
            named.append(("index" if column is None else column, values))
    return [(column, _column(name, column, values)) for column, values in named]


def _periods(values: Any) -> Any:
    """pandas' periods as the days or ranges that a file would hold. Short ones as their starts."""
    periods = values.array
    starts = periods.to_timestamp()
    ends = (periods + 1).to_timestamp()
    length_s = (ends - starts).total_seconds()
    if not (length_s > QUARTER_HOUR_S).any():
        return _numpy_column(starts.to_numpy())
    is_days = not (length_s < DAY_S).any()
    layout, ends = ("%Y-%m-%d", periods.to_timestamp(how="end")) if is_days else ("%Y-%m-%d %H:%M", ends)
    texts = zip(starts.strftime(layout), ends.strftime(layout), strict=True)
    return [f"{start} - {end}" if isinstance(start, str) else None for start, end in texts]


def _column(name: str, column: object, values: Any) -> Any:
    """An Arrow array, chunked or not, or a list."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    dtype = getattr(values, "dtype", None)
    if str(dtype).startswith("period["):
        return _periods(values)
    if isinstance(dtype, np.dtype) and np.ndim(values) == 1 and not np.ma.isMaskedArray(values):
        return _numpy_column(np.asarray(values))
    if hasattr(values, "to_arrow"):
        return values.to_arrow()
    if dtype is not None and np.ndim(values) == 1:
        return pa.array(values, from_pandas=True)
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return _python_cells(values)
    raise InputError(f'{name}, column "{column}": a list or a flat array was expected.')


def _numpy_column(values: Any) -> Any:
    if values.dtype.kind in "fiu" and values.dtype.itemsize <= 8:
        return from_numpy(values.astype(values.dtype.newbyteorder("="), copy=False))
    if values.dtype.kind == "M":
        unit = np.datetime_data(values.dtype)[0]
        unit = unit if unit in ("ms", "us", "ns") else "s"
        times = values.astype(f"M8[{unit}]", copy=False)
        return from_numpy(times.view(np.int64), pa.timestamp(unit), np.isnat(times))
    return _python_cells(values.astype("m8[us]").tolist() if values.dtype.kind == "m" else values.tolist())


def _python_cells(values: Sequence[Any]) -> list[Any]:
    def plain(cell: Any) -> Any:
        if isinstance(cell, np.datetime64):
            return cell.astype("M8[us]").item()
        return None if type(cell).__name__ in ("NAType", "NaTType") else cell  # pandas' own nulls.

    return [cell if isinstance(cell, str | float | int) else plain(cell) for cell in values]


def _blocks(columns: list[Any]) -> Iterator[Block]:
    """Cut wherever a column's chunks meet, so that none is copied."""
    edges = {0, *map(len, columns[:1])}
    for column in columns:
        if isinstance(column, pa.ChunkedArray) and column.num_chunks <= _MOST_CHUNKS:
            edges.update(np.cumsum([len(chunk) for chunk in column.chunks]).tolist())
    for start, stop in pairwise(sorted(edges)):
        yield Block([_plain(column[start:stop]) for column in columns], range(start + 1, stop + 1))


def _plain(cells: Any) -> Cells:
    """One array, with text as `string` and without dictionaries."""
    if isinstance(cells, list):
        return cells
    if isinstance(cells, pa.ChunkedArray):
        filled = [_plain(chunk) for chunk in cells.chunks if len(chunk)]
        return filled[0] if len(filled) == 1 else pa.concat_arrays(filled)
    if pa.types.is_dictionary(cells.type):
        return _plain(cells.dictionary).take(cells.indices)  # type: ignore[union-attr]
    if pa.types.is_large_string(cells.type) or pa.types.is_string_view(cells.type):
        return cells.cast(pa.string())
    return cells
