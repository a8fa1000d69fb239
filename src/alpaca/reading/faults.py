"""Bad rows, and the times for which they spoil a table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError, place
from alpaca.reading.cells import Indices

ALWAYS_S = 2**40  # Later than any stamp; its negative is earlier than any.

_MOST_LISTED_ROWS = 5


class BadRows(NamedTuple):
    """Rows by their numbers in the file, each with its cause."""

    source: str
    column: str | None
    rows: Indices
    causes: NDArray[np.object_]

    def part(self, which: Any) -> BadRows:
        return self._replace(rows=self.rows[which], causes=self.causes[which])

    def __str__(self) -> str:
        message = f"{place(self.source, int(self.rows[0]), self.column)}: {self.causes[0]}"
        others = np.unique(self.rows[self.rows != self.rows[0]])
        if not len(others):
            return message
        listed = "; ".join(f"{row:,}" for row in others[:_MOST_LISTED_ROWS].tolist())
        unlisted = len(others) - _MOST_LISTED_ROWS
        more = f" and {unlisted:,} more" if unlisted > 0 else ""
        return f"{message} See also row{'s' * (len(others) > 1)} {listed}{more}."


class RowsError(InputError):
    """Without these rows, the table may be readable. `indices` are their positions, where those are known."""

    bad: BadRows
    indices: Indices | None = None

    @classmethod
    def of(cls, source: str, column: str | None, rows: Indices, causes: str | NDArray[Any]) -> RowsError:
        bad = BadRows(source, column, rows, np.broadcast_to(np.asarray(causes, dtype=object), rows.shape))
        error = cls(str(bad))
        error.bad = bad
        return error

    def positions(self, rows: Indices) -> tuple[Indices, BadRows]:
        """Where among a sheet's `rows` the bad ones are, and those in the same order."""
        if self.indices is not None:
            return self.indices, self.bad
        indices, order = np.flatnonzero(np.isin(rows, self.bad.rows)), np.argsort(self.bad.rows)
        return indices, self.bad.part(order[np.searchsorted(self.bad.rows[order], rows[indices])])


class Fault(NamedTuple):
    """Each bad row spoils the time from `start_s` up to `end_s`, in one column of a series or in all."""

    bad: BadRows
    start_s: NDArray[np.int64]
    end_s: NDArray[np.int64]
    column: str | None = None


def raise_within(faults: Iterable[Fault], start_s: int, end_s: int, column: str | None = None) -> None:
    touched = (
        fault.bad.part((fault.start_s < end_s) & (fault.end_s > start_s))
        for fault in faults
        if fault.column in (None, column)
    )
    if messages := [str(bad) for bad in touched if len(bad.rows)]:
        raise InputError("\n".join(dict.fromkeys(messages)))
