"""Noting what a run asked of a dropped file, so that a replay can be given the same answers."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from alpaca.market.errors import InputError
from alpaca.market.inputs import Piece
from alpaca.tables.combined_inputs import Holder

# A column, which is "" for rows, and the start and end of a time.
Question = tuple[str, int, int]


class Watched:
    def __init__(self, holder: Holder) -> None:
        self.holder = holder
        self.name = holder.name
        self.asked: set[tuple[int, int]] = set()
        self.refusals: dict[Question, str] = {}

    def columns(self) -> tuple[str, ...]:
        return self.holder.columns()

    def span_s(self) -> tuple[int, int] | None:
        return self.holder.span_s()

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]:
        with self._noting(column, start_s, end_s):
            yield from self.holder.pieces(column, start_s, end_s)

    def rows(self, start_s: int, end_s: int) -> pa.Table | None:
        with self._noting("", start_s, end_s):
            return self.holder.rows(start_s, end_s)

    @contextmanager
    def _noting(self, column: str, start_s: int, end_s: int) -> Iterator[None]:
        self.asked.add((start_s, end_s))
        try:
            yield
        except InputError as error:
            self.refusals[column, start_s, end_s] = str(error)
            raise
