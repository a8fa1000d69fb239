"""Tables in memory, cut down to the days that one task reads."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Piece
from alpaca.market.settings import Settings
from alpaca.tables.combined_inputs import HeldInputs, Holder
from alpaca.tables.sheet_table import SheetTable


@dataclass(frozen=True)
class CutHolder:
    """It knows the span of the whole. Reading beyond the cut is a fault, and must not look like a gap."""

    name: str
    whole_span_s: tuple[int, int] | None
    start_s: int
    end_s: int
    part: SheetTable

    @classmethod
    def of(cls, whole: SheetTable, start_s: int, end_s: int) -> CutHolder:
        return cls(whole.name, whole.span_s(), start_s, end_s, whole.between(start_s, end_s))

    def columns(self) -> tuple[str, ...]:
        return self.part.columns()

    def span_s(self) -> tuple[int, int] | None:
        return self.whole_span_s

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]:
        self._check(start_s, end_s)
        return self.part.pieces(column, start_s, end_s)

    def rows(self, start_s: int, end_s: int) -> pa.Table | None:
        self._check(start_s, end_s)
        return self.part.rows(start_s, end_s)

    def _check(self, start_s: int, end_s: int) -> None:
        first_s, last_s = self.whole_span_s or (end_s, start_s - 1)
        start_s, end_s = max(start_s, first_s), min(end_s, last_s + 1)
        if start_s < end_s and (start_s < self.start_s or end_s > self.end_s):
            raise RuntimeError(f"A task reads days of {self.name} that it did not ask for.")


CutTable = tuple[list[CutHolder], list[str]] | str  # The holders and their warnings, or the table's error.


class CutInputs(HeldInputs):
    def __init__(self, settings: Settings, tables: Mapping[str, CutTable]) -> None:
        self.settings = settings
        self._tables = tables

    def holders(self, table: str) -> Sequence[Holder]:
        held = self._tables.get(table, ([], []))
        if isinstance(held, str):
            raise InputError(held)
        for message in held[1]:
            warn(message)
        return held[0]
