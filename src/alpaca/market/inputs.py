"""How the method sees its inputs, whether they lie in a folder or in memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.calendar import Days
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.market.settings import Settings

Samples = NDArray[np.floating[Any]]

# Called with the work done so far and the total, in any one unit.
Progress = Callable[[int, int], None]


class Piece(NamedTuple):
    """Consecutive samples on a series' grid: contiguous float32 or float64, NaN where missing."""

    start_s: int
    values: Samples


class Inputs(ABC):
    """The input tables and the settings that go with them. Safe to share between threads, and picklable.

    Get one from `open_folder` or `from_tables`. `settings` is public; the methods are the library's own.
    """

    settings: Settings

    @abstractmethod
    def columns(self, table: str) -> tuple[str, ...]:
        """The value columns of a series table; none if the table is absent."""

    @abstractmethod
    def extent(self, table: str) -> Days | None:
        """The first to the last local day on which a table has anything."""

    @abstractmethod
    def pieces(self, table: str, column: str, days: Days) -> Iterator[Piece]:
        """What a series holds within `days`: in order, without overlap, and not copied."""

    @abstractmethod
    def rows(self, table: str, days: Days) -> pa.Table:
        """A row table's checked rows within `days`, sorted by day; empty if the table is absent."""

    def known_digests(self, table: str, days: Days, checked: bool = True) -> list[str] | None:
        """Digests of all that a table holds within `days`, or of more, if they cost less than reading it.

        Unless they are `checked`, they may be those of what it held before it was damaged.
        """
        return None

    def cut(self, needs: Mapping[str, Days]) -> "Inputs":
        """Inputs that are cheap to pickle, and that give the same for these days of these tables."""
        return self

    def series(self, table: str, column: str, days: Days) -> Samples:
        """Every grid point of `days`, NaN where missing. Read-only."""
        step_s = SERIES_STEP_S[table]
        start_s, end_s = days.seconds(self.settings.cooperation.timezone)
        length = (end_s - start_s) // step_s
        pieces = list(self.pieces(table, column, days))
        if len(pieces) == 1 and len(pieces[0].values) == length:
            return pieces[0].values
        dtype = np.result_type(np.float32, *(piece.values.dtype for piece in pieces))
        whole, filled = np.empty(length, dtype=dtype), 0
        for piece in pieces:
            at = (piece.start_s - start_s) // step_s
            whole[filled:at] = np.nan
            filled = at + len(piece.values)
            whole[at:filled] = piece.values
        whole[filled:] = np.nan
        return whole
