"""Samples with the time that each holds for, put on a table's grid only as they are asked for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from alpaca.market.errors import InputError
from alpaca.market.inputs import Piece, Samples
from alpaca.market.months import month_spans
from alpaca.reading.faults import Fault, raise_within
from alpaca.reading.steps import Seconds

# A column's values in one or more parts, or why they cannot be read.
Column = Sequence[Samples] | InputError


@dataclass(frozen=True)
class Timeline:
    """Sample `i` holds from `start_s[i]` up to `end_s[i]`. A grid point takes the sample that holds there.

    Samples without gaps at one step have a range for `start_s`, and no `end_s`.
    """

    grid_s: int
    start_s: range | Seconds
    end_s: Seconds | None
    columns: Mapping[str, Column]
    steps_s: tuple[int, ...]
    faults: tuple[Fault, ...] = ()

    @property
    def span_s(self) -> tuple[int, int]:
        if not len(self.start_s):
            return 0, 0
        if isinstance(self.start_s, range):
            return self.start_s[0], self.start_s[-1] + self.start_s.step
        assert self.end_s is not None
        return int(self.start_s[0]), int(self.end_s[-1])

    def edges_s(self) -> tuple[Seconds, Seconds]:
        """Each sample's start and end."""
        if isinstance(self.start_s, range):
            start_s = np.arange(self.start_s.start, self.start_s.stop, self.start_s.step)
            return start_s, start_s + self.start_s.step
        assert self.end_s is not None
        return self.start_s, self.end_s

    def between(self, start_s: int, end_s: int) -> Timeline:
        """Only the samples that hold within this time."""
        if isinstance(self.start_s, range):
            first = max((start_s - self.start_s.start) // self.start_s.step, 0)
            stop = max(-((self.start_s.start - end_s) // self.start_s.step), 0)
        else:
            first = int(np.searchsorted(self.edges_s()[1], start_s, "right"))
            stop = int(np.searchsorted(self.start_s, end_s))
        columns = {
            name: parts if isinstance(parts, InputError) else list(_between(parts, first, stop))
            for name, parts in self.columns.items()
        }
        ends = None if self.end_s is None else self.end_s[first:stop]
        return replace(self, start_s=self.start_s[first:stop], end_s=ends, columns=columns)

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]:
        """The grid points from `start_s` up to `end_s`. Samples that lie on the grid are not copied."""
        parts = self.columns.get(column, ())
        if isinstance(parts, InputError):
            raise InputError(str(parts))
        raise_within(self.faults if column in self.columns else (), start_s, end_s, column)
        first_s, last_s = self.span_s
        start_s, end_s = self._on_grid(max(start_s, first_s)), self._on_grid(min(end_s, last_s))
        if not parts or start_s >= end_s:
            return
        if isinstance(self.start_s, range) and self.start_s.step == self.grid_s:
            yield from self._slices(parts, start_s, end_s)
            return
        for _, from_s, to_s in month_spans(start_s, end_s):
            if (values := self._sampled(parts, from_s, to_s)) is not None:
                yield Piece(from_s, values)

    def _on_grid(self, second: int) -> int:
        return -(-second // self.grid_s) * self.grid_s

    def _slices(self, parts: Sequence[Samples], start_s: int, end_s: int) -> Iterator[Piece]:
        first = (start_s - self.span_s[0]) // self.grid_s
        for values in _between(parts, first, first + (end_s - start_s) // self.grid_s):
            yield Piece(start_s, values)
            start_s += len(values) * self.grid_s

    def _sampled(self, parts: Sequence[Samples], start_s: int, end_s: int) -> Samples | None:
        points = np.arange(start_s, end_s, self.grid_s)
        if isinstance(self.start_s, range):
            indices = (points - self.start_s[0]) // self.start_s.step
            return np.asarray(_joined(parts, int(indices[0]), int(indices[-1]) + 1)[indices - indices[0]])
        assert self.end_s is not None
        first, stop = (
            int(np.searchsorted(self.end_s, start_s, "right")),
            int(np.searchsorted(self.start_s, end_s)),
        )
        if first >= stop:
            return None
        indices = np.searchsorted(self.start_s[first:stop], points, "right") - 1
        values: Samples = _joined(parts, first, stop)[indices]
        values[(indices < 0) | (points >= self.end_s[first:stop][indices])] = np.nan
        return values


def _between(parts: Sequence[Samples], first: int, stop: int) -> Iterator[Samples]:
    for values in parts:
        if first < len(values) and stop > 0 and len(values):
            view = values[max(first, 0) : stop]
            view.flags.writeable = False
            yield view
        first, stop = first - len(values), stop - len(values)


def _joined(parts: Sequence[Samples], first: int, stop: int) -> Samples:
    views = list(_between(parts, first, stop))
    return views[0] if len(views) == 1 else np.concatenate(views)
