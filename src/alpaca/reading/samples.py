"""From stamped values in any order to a timeline: sorted, each stamp once, and with its step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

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
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.steps import Seconds
from alpaca.reading.timeline import Column, Timeline

_YEAR_S = 31_557_600


@dataclass(frozen=True)
class Stamped:
    """Values with their times in microseconds UTC, and their rows in the file if it has rows."""

    table: str
    source: str
    us: NDArray[np.int64]
    columns: Mapping[str, Column]
    rows: Indices | None = None

    def part(self, which: Indices | NDArray[np.bool_] | slice) -> Stamped:
        columns = {
            name: column if isinstance(column, InputError) else [whole(column)[which]]
            for name, column in self.columns.items()
        }
        return replace(
            self, us=self.us[which], columns=columns, rows=None if self.rows is None else self.rows[which]
        )

    def place(self, index: int, column: str | None = None) -> str:
        return place(self.source, None if self.rows is None else int(self.rows[index]), column)


def whole(column: Column) -> Samples:
    if isinstance(column, InputError):
        raise InputError(str(column))
    return column[0] if len(column) == 1 else np.concatenate([np.empty(0, np.float32), *column])


def in_order(stamped: Stamped) -> Stamped:
    """Sorted, with each stamp once. A column with two values for one stamp becomes an error."""
    if (stamped.us[1:] > stamped.us[:-1]).all():
        return stamped
    ordered = stamped.part(np.argsort(stamped.us, kind="stable"))
    new = np.append(True, ordered.us[1:] != ordered.us[:-1])
    if new.all():
        return ordered
    columns = {name: _one_value_each(ordered, name, new) for name in ordered.columns}
    return replace(ordered.part(new), columns=columns)


def in_seconds(stamped: Stamped) -> tuple[Stamped, Seconds]:
    """Jitter is rounded off. Of several samples a second, the last one up to each second is kept."""
    seconds = stamped.us // SECOND_US
    if (seconds * SECOND_US == stamped.us).all():
        return stamped, seconds
    nearest = (stamped.us + SECOND_US // 2) // SECOND_US
    if (nearest[1:] > nearest[:-1]).all():
        return stamped, nearest
    seconds = -(-stamped.us // SECOND_US)
    last = np.append(seconds[1:] != seconds[:-1], True)
    return stamped.part(last), seconds[last]


def check_span(stamped: Stamped, first_us: int) -> None:
    if len(stamped.us) and stamped.us[-1] - first_us > MOST_SPAN_YEARS * _YEAR_S * SECOND_US:
        middle_us = stamped.us[len(stamped.us) // 2]
        stray = 0 if stamped.us[0] == first_us and middle_us - first_us > stamped.us[-1] - middle_us else -1
        first, last = (time_text(int(us) // SECOND_US) for us in (first_us, stamped.us[-1]))
        raise InputError(
            f"{stamped.place(stray)}: the series runs from {first} to {last}. The limit is "
            f"{MOST_SPAN_YEARS} years. Is this stamp mistyped?"
        )


def timeline_of(stamped: Stamped, context: Context, usual_step_s: int | None = None) -> Timeline:
    """With the step of --step, else the one that the stamps show, else the publisher's usual one."""
    stamped = in_order(stamped)
    check_span(stamped, int(stamped.us[0]) if len(stamped.us) else 0)
    stamped, start_s = in_seconds(stamped)
    grid_s = SERIES_STEP_S[stamped.table]
    runs = steps.runs_of(start_s)
    step_s: int | Seconds | None = context.flags.step_s
    if step_s is None and (finest_s := steps.finest_step(runs, grid_s)):
        step_s = steps.steps_of(start_s, runs, finest_s)
    if step_s is None:
        step_s = usual_step_s or grid_s
        if usual_step_s is None and len(start_s) > 1 and runs.distance_s.min() > grid_s:
            context.warn(
                f"{stamped.source}: the stamps show no regular step, so each value holds for "
                f"{steps.step_text(grid_s)}. If they hold longer, import the file with --step, such as "
                "--step 1h."
            )
    return with_steps(stamped, start_s, step_s, context)


def with_steps(stamped: Stamped, start_s: Seconds, step_s: int | Seconds, context: Context) -> Timeline:
    grid_s = SERIES_STEP_S[stamped.table]
    distinct_s = (step_s,) if isinstance(step_s, int) else tuple(np.unique(step_s).tolist())
    warn_if_coarse(stamped, distinct_s, context)
    if (
        isinstance(step_s, int)
        and step_s <= steps.HOUR_S
        and len(start_s)
        and (np.diff(start_s) == step_s).all()
    ):
        regular = range(int(start_s[0]), int(start_s[-1]) + step_s, step_s)
        return Timeline(grid_s, regular, None, stamped.columns, distinct_s)
    return Timeline(
        grid_s, start_s, steps.ends_of(start_s, step_s, context.timezone), stamped.columns, distinct_s
    )


def warn_if_coarse(stamped: Stamped, distinct_s: tuple[int, ...], context: Context) -> None:
    grid_s = SERIES_STEP_S[stamped.table]
    if stamped.table == "demand" and len(stamped.us) and distinct_s[-1] > grid_s:
        context.warn(
            f"{stamped.source}: demand at a step of {steps.step_text(distinct_s[-1])} is coarser than the "
            f"method's {steps.step_text(grid_s)}. Each value holds for its whole step, which hides peaks and "
            "understates Risk 2."
        )


def _one_value_each(ordered: Stamped, name: str, new: NDArray[np.bool_]) -> Column:
    column = ordered.columns[name]
    if isinstance(column, InputError):
        return column
    values, starts, groups = whole(column), np.flatnonzero(new), np.cumsum(new) - 1
    highest = np.fmax.reduceat(values, starts)
    clashes = np.flatnonzero(highest > np.fmin.reduceat(values, starts))
    if not len(clashes):
        return [highest]
    given = np.flatnonzero((groups == clashes[0]) & ~np.isnan(values))
    first, second = int(given[0]), int(given[values[given] != values[given[0]]][0])
    earlier = "" if ordered.rows is None else f" in row {ordered.rows[first]:,}"
    others = f" {len(clashes) - 1:,} more stamps have two values." if len(clashes) > 1 else ""
    return InputError(
        f"{ordered.place(second, name)}: {time_text(int(ordered.us[first]) // SECOND_US)} has two values, "
        f"{values[first]:.15g}{earlier} and {values[second]:.15g}. Remove one of them.{others}"
    )
