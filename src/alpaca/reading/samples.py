"""Stamped values in any order, and the same sorted, with each stamp once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError, place
from alpaca.market.inputs import Samples
from alpaca.market.months import time_text
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.reading import steps
from alpaca.reading.bounds import MOST_SPAN_YEARS
from alpaca.reading.cells import Indices
from alpaca.reading.context import Context
from alpaca.reading.faults import BadRows, RowsError
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.timeline import Column

_YEAR_S = 31_557_600

# Rows that were passed over, each with the one column that it concerns, or None for all.
Spoilt = list[tuple[BadRows, str | None]]


@dataclass(frozen=True)
class Stamped:
    """Values with their times in microseconds UTC, and their rows in the file if it has rows."""

    table: str
    source: str
    us: NDArray[np.int64]
    columns: Mapping[str, Column]
    rows: Indices | None = None
    end_us: NDArray[np.int64] | None = None  # If the file states them.
    spoilt: Spoilt | None = None  # If bad rows are to be noted, and not refused.

    def part(self, which: Indices | NDArray[np.bool_] | slice) -> Stamped:
        rows = None if self.rows is None else self.rows[which]
        end_us = None if self.end_us is None else self.end_us[which]
        return replace(
            self, us=self.us[which], columns=parts_of(self.columns, which), rows=rows, end_us=end_us
        )

    def refuse(self, indices: Indices, column: str | None, causes: str | NDArray[np.object_]) -> None:
        assert self.rows is not None
        error = RowsError.of(self.source, column, self.rows[indices], causes)
        if self.spoilt is None:
            raise error
        self.spoilt.append((error.bad, column))

    def place(self, index: int, column: str | None = None) -> str:
        return place(self.source, None if self.rows is None else int(self.rows[index]), column)


def whole(column: Column) -> Samples:
    if isinstance(column, InputError):
        raise InputError(str(column))
    return column[0] if len(column) == 1 else np.concatenate([np.empty(0, np.float32), *column])


def parts_of(columns: Mapping[str, Column], which: Indices | NDArray[np.bool_] | slice) -> dict[str, Column]:
    return {
        name: column if isinstance(column, InputError) else [whole(column)[which]]
        for name, column in columns.items()
    }


def joined_column(columns: Sequence[Column]) -> Column:
    error = next((column for column in columns if isinstance(column, InputError)), None)
    return error or [part for column in columns if not isinstance(column, InputError) for part in column]


def whole_days(parts: Iterable[Stamped], timezone: str, shift_us: int) -> Iterator[Stamped]:
    """The same samples, cut at local midnights. A sample's day is that of its time plus `shift_us`."""
    waiting: list[Stamped] = []
    for part in parts:
        latest_us = waiting[-1].us[-1:] if waiting else part.us[:0]
        cut = steps.day_edges(np.append(latest_us, part.us), timezone, shift_us)[-2:][0] - len(latest_us)
        if cut >= 1 - len(latest_us):
            yield _joined([*waiting, part.part(slice(cut))])
            waiting, part = [], part.part(slice(cut, None))
        waiting += [part] if len(part.us) else []
    if waiting:
        yield _joined(waiting)


def in_order(stamped: Stamped) -> Stamped:
    """Sorted, with each stamp once. A column with two values for one stamp becomes an error."""
    if (stamped.us[1:] > stamped.us[:-1]).all():
        return stamped
    ordered = stamped.part(np.argsort(stamped.us, kind="stable"))
    new = np.append(True, ordered.us[1:] != ordered.us[:-1])
    if new.all():
        return ordered
    columns = {name: _one_value_each(ordered, name, new) for name in ordered.columns}
    end_us = None if ordered.end_us is None else np.maximum.reduceat(ordered.end_us, np.flatnonzero(new))
    return replace(ordered.part(new), columns=columns, end_us=end_us)


def is_too_long(stamped: Stamped, first_us: int) -> bool:
    return bool(stamped.us[-1] - first_us > MOST_SPAN_YEARS * _YEAR_S * SECOND_US)


def check_span(stamped: Stamped) -> None:
    if len(stamped.us) and is_too_long(stamped, first_us := int(stamped.us[0])):
        middle_us = stamped.us[len(stamped.us) // 2]
        stray = 0 if middle_us - first_us > stamped.us[-1] - middle_us else -1
        first, last = (time_text(int(us) // SECOND_US) for us in (first_us, stamped.us[-1]))
        raise InputError(
            f"{stamped.place(stray)}: the series runs from {first} to {last}. The limit is "
            f"{MOST_SPAN_YEARS} years. Is this stamp mistyped?"
        )


def warn_if_coarse(stamped: Stamped, distinct_s: tuple[int, ...], context: Context) -> None:
    grid_s = SERIES_STEP_S[stamped.table]
    if stamped.table == "demand" and len(stamped.us) and distinct_s[-1] > grid_s:
        context.warn(
            f"{stamped.source}: demand at a step of {steps.step_text(distinct_s[-1])} is coarser than the "
            f"method's {steps.step_text(grid_s)}. Each value holds for its whole step, which hides peaks and "
            "understates Risk 2."
        )


def _joined(parts: Sequence[Stamped]) -> Stamped:
    def all_of(name: str) -> Any:
        arrays = [getattr(part, name) for part in parts]
        return None if arrays[0] is None else np.concatenate(arrays)

    columns = {name: joined_column([part.columns[name] for part in parts]) for name in parts[0].columns}
    return replace(parts[0], us=all_of("us"), columns=columns, rows=all_of("rows"), end_us=all_of("end_us"))


def _one_value_each(ordered: Stamped, name: str, new: NDArray[np.bool_]) -> Column:
    column = ordered.columns[name]
    if isinstance(column, InputError):
        return column
    values, starts = whole(column), np.flatnonzero(new)
    highest = np.fmax.reduceat(values, starts)
    clashes = np.flatnonzero(highest > np.fmin.reduceat(values, starts))
    if not len(clashes):
        return [highest]
    ends = np.append(starts[1:], len(values))

    def clash(group: int) -> tuple[int, str]:
        given = starts[group] + np.flatnonzero(~np.isnan(values[starts[group] : ends[group]]))
        first, second = int(given[0]), int(given[values[given] != values[given[0]]][0])
        earlier = "" if ordered.rows is None else f" in row {ordered.rows[first]:,}"
        return second, (
            f"{time_text(int(ordered.us[first]) // SECOND_US)} has two values, "
            f"{values[first]:.15g}{earlier} and {values[second]:.15g}. Remove one of them."
        )

    if ordered.spoilt is None:
        index, cause = clash(clashes[0])
        others = f" {len(clashes) - 1:,} more stamps have two values." if len(clashes) > 1 else ""
        return InputError(f"{ordered.place(index, name)}: {cause}{others}")
    indices, causes = zip(*map(clash, clashes.tolist()), strict=True)
    ordered.refuse(np.array(indices), name, np.array(causes, dtype=object))
    return [highest]
