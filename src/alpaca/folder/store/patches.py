"""What it takes to get a month back, bit for bit, from the version that replaced it.

A patch holds only what the later version lacks, so that of an import which added a day is nearly empty.
"""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.folder.store.format import compact, narrowest, version_of
from alpaca.folder.store.packing import Arrays, array_rows, json_array, rows_array
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.schemas import SERIES_STEP_S, TIME
from alpaca.tables.keys import row_ids


def patch_between(table: str, later: pa.Table | None, earlier: pa.Table) -> Arrays:
    if table in SERIES_STEP_S:
        return _series_patch(later, earlier, SERIES_STEP_S[table])
    if later is not None and later.schema.equals(earlier.schema):
        patch = _rows_patch(later, earlier)
        if version_of(_patched_rows(later, patch)) == version_of(earlier):
            return patch
    return [rows_array(earlier)]


def patched(table: str, later: pa.Table | None, patch: Arrays) -> pa.Table:
    if table in SERIES_STEP_S:
        return _patched_series(later, patch, SERIES_STEP_S[table])
    return array_rows(patch[0]) if len(patch) == 1 else _patched_rows(later, patch)


def beginning(table: str, later: pa.Table, version: str) -> pa.Table | None:
    """The month of that version, if all that happened since is that days were added to it."""
    start = later.slice(0, int(version.partition("-")[2]))
    columns = [compact(column) for column in start.columns]
    # Later days may have widened a series, and merging rows changes what lies under a missing number.
    for change in (None, narrowest if table in SERIES_STEP_S else np.asarray):
        arrays = [
            from_numpy(change(to_numpy(column)), missing=_missing(column))
            if change and pa.types.is_floating(column.type)
            else column
            for column in columns
        ]
        if version_of(month := pa.Table.from_arrays(arrays, start.column_names)) == version:
            return month
    return None


def _series_patch(later: pa.Table | None, earlier: pa.Table, step_s: int) -> Arrays:
    start_s, columns, patch = _start_s(earlier), earlier.column_names[1:], []
    for name in columns:
        values = to_numpy(earlier[name])
        offered = _on_grid(later, name, start_s, step_s, len(values), values.dtype)
        differs = values.view(f"u{values.itemsize}") != offered.view(f"u{values.itemsize}")
        changed = values[differs]
        patch += [np.packbits(differs if len(changed) else differs[:0]), changed]
    return [json_array([start_s, len(earlier), columns]), *patch]


def _patched_series(later: pa.Table | None, patch: Arrays, step_s: int) -> pa.Table:
    start_s, length, columns = json.loads(patch[0].tobytes())
    arrays = [from_numpy(np.arange(length, dtype=np.int64) * step_s + start_s, TIME)]
    for name, differs, changed in zip(columns, patch[1::2], patch[2::2], strict=True):
        values = _on_grid(later, name, start_s, step_s, length, changed.dtype)
        if len(changed):
            values = values.copy()
            values[np.unpackbits(differs, count=length).view(np.bool_)] = changed
        arrays.append(from_numpy(values))
    return pa.Table.from_arrays(arrays, ["time", *columns])


def _start_s(month: pa.Table) -> int:
    return int(to_numpy(month.column(0))[0]) if len(month) else 0


def _on_grid(
    month: pa.Table | None, column: str, start_s: int, step_s: int, length: int, dtype: np.dtype[Any]
) -> NDArray[Any]:
    if month is None or column not in month.column_names or not len(month):
        return np.full(length, np.nan, dtype)
    at = (_start_s(month) - start_s) // step_s
    with np.errstate(all="ignore"):
        held = to_numpy(month[column])[max(-at, 0) : max(length - at, 0)].astype(dtype, copy=False)
    if len(held) == length:
        return held
    values = np.full(length, np.nan, dtype)
    values[max(at, 0) : max(at, 0) + len(held)] = held
    return values


def _rows_patch(later: pa.Table, earlier: pa.Table) -> Arrays:
    """Each row's place among the later and the lost rows; the lost rows; each column's stray bits."""
    places = np.concatenate([np.empty(0, np.int64), *_places(later, earlier)])
    lost = np.flatnonzero(places < 0)
    places[lost] = len(later) + np.arange(len(lost))
    lost_rows = rows_array(earlier.take(from_numpy(lost))) if len(lost) else np.empty(0, np.uint8)
    steps = np.diff(places, prepend=-1) - 1
    jumps = np.flatnonzero(steps)
    patch = [np.append(np.diff(jumps, prepend=0), len(places)), steps[jumps], lost_rows]
    for own, found in zip(earlier.columns, _gathered(later, patch), strict=True):
        # Equal rows may still differ in the sign of a zero, or in what lies under a missing value.
        stray = (
            np.empty(0, np.uint8) if pa.types.is_string(own.type) else _slots(compact(own)) ^ _slots(found)
        )
        patch.append(stray if stray.any() else stray[:0])
    return patch


def _places(later: pa.Table, earlier: pa.Table) -> Iterator[NDArray[np.int64]]:
    """Day by day, since most days are as they were. -1 is a row that `later` lacks."""
    days, later_days = to_numpy(earlier.column(0)), to_numpy(later.column(0))
    for first, stop in pairwise(
        [0, *(np.flatnonzero(np.diff(days)) + 1).tolist(), len(days)][: len(days) + 1]
    ):
        start, end = np.searchsorted(later_days, [days[first], days[first] + 1]).tolist()
        own, offered = earlier.slice(first, stop - first), later.slice(start, end - start)
        if own.equals(offered.slice(0, len(own))):
            yield np.arange(start, start + len(own))
            continue
        _, firsts, groups = np.unique(
            row_ids(pa.concat_tables([offered, own]), own.column_names),
            return_index=True,
            return_inverse=True,
        )
        found = firsts[groups[len(offered) :]]
        yield np.where(found < len(offered), found + start, -1)


def _patched_rows(later: pa.Table, patch: Arrays) -> pa.Table:
    arrays = [
        from_numpy(_slots(column) ^ stray, column.type, _missing(column)) if len(stray) else column
        for column, stray in zip(_gathered(later, patch), patch[3:], strict=True)
    ]
    return pa.Table.from_arrays(arrays, later.column_names)


def _gathered(later: pa.Table, patch: Arrays) -> Iterator[pa.Array]:
    gaps, jumps, lost_rows = patch[:3]
    if not len(jumps) and not len(lost_rows):
        yield from map(compact, later.slice(0, gaps[-1]).columns)
        return
    steps = np.ones(gaps[-1], np.int64)
    steps[np.cumsum(gaps[:-1])] += jumps
    places = np.cumsum(steps) - 1
    rows = pa.concat_tables([later, array_rows(lost_rows)]) if len(lost_rows) else later
    for column in map(compact, rows.columns):
        if pa.types.is_string(column.type):
            yield column.take(from_numpy(places))
        else:  # Arrow's own `take` is free to put anything under a missing value.
            missing = _missing(column)[places]
            yield from_numpy(np.where(missing, 0, _slots(column)[places]), column.type, missing)


def _slots(column: pa.Array) -> NDArray[Any]:
    """The bits of a compact column, those under missing values too."""
    return np.frombuffer(column.buffers()[1] or b"", f"u{column.type.bit_width // 8}", len(column))


def _missing(column: pa.Array) -> NDArray[np.bool_]:
    if not column.null_count:
        return np.zeros(len(column), np.bool_)
    present = np.unpackbits(
        np.frombuffer(column.buffers()[0], np.uint8), count=len(column), bitorder="little"
    )
    return ~present.view(np.bool_)
