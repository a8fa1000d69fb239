"""What an import understood and did, as a table."""

from typing import Any

import numpy as np
import pyarrow as pa

from alpaca.folder.store.merge_counts import Tally
from alpaca.market.arrow import from_numpy, from_strings
from alpaca.market.calendar import day_number, local_day
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.reading.steps import step_text
from alpaca.tables.combined_inputs import is_daily

_TEXTS = ("file", "layout", "table", "column", "step", "notes", "outcome")
_COUNTS = ("added", "changed", "unchanged", "kept", "removed", "missing")
_OF_MESSAGES = ("rejected", "outcome")
SUMMARY_COLUMNS = (
    "file",
    "layout",
    "table",
    "column",
    "first_day",
    "last_day",
    "step",
    *_COUNTS,
    "notes",
    *_OF_MESSAGES,
)


class Summary:
    """Series count grid points, and the other tables rows. `missing` are the gaps within a series.

    A market message also has an `outcome`, and a count of its `rejected` series.
    """

    def __init__(self, timezone: str) -> None:
        self._timezone = timezone
        self._closed: list[dict[str, Any]] = []
        self._open: list[dict[str, Any]] = []

    def add_series(self, table: str, tallies: dict[str, Tally], steps_s: list[int]) -> None:
        for column, tally in tallies.items():
            span_s = (tally.last_s or 0) - (tally.first_s or 0)
            missing = span_s // SERIES_STEP_S[table] + 1 - tally.count if tally.count else 0
            self._add(table, tally, column=column, step=", ".join(map(step_text, steps_s)), missing=missing)

    def add_rows(self, table: str, tally: Tally, rejected: int = 0, outcome: str = "") -> None:
        self._add(table, tally, column="", step="", missing=0, rejected=rejected, outcome=outcome)

    def close_source(self, name: str, layout: str, notes: list[str]) -> bool:
        """Whether it held any values."""
        rows, self._open = self._open, []
        self._closed += [{**row, "file": name, "layout": layout, "notes": "\n".join(notes)} for row in rows]
        return any(row["first_day"] for row in rows)

    def table(self) -> pa.Table:
        def array(name: str) -> pa.Array:
            values = [row[name] for row in self._closed]
            if name in _TEXTS:
                return from_strings([value.encode(errors="backslashreplace").decode() for value in values])
            if name in (*_COUNTS, "rejected"):
                return from_numpy(np.array(values, dtype=np.int64))
            days = np.array([day_number(day) if day else 0 for day in values], dtype=np.int32)
            return from_numpy(days, pa.date32(), days == 0)

        return pa.Table.from_arrays(list(map(array, SUMMARY_COLUMNS)), names=SUMMARY_COLUMNS)

    def _add(self, table: str, tally: Tally, **more: object) -> None:
        zone = "UTC" if is_daily(table) else self._timezone
        first, last = (
            None if second is None else local_day(second, zone) for second in (tally.first_s, tally.last_s)
        )
        row = {**vars(tally), "table": table, "first_day": first, "last_day": last}
        self._open.append({**row, "rejected": 0, "outcome": "", **more})
