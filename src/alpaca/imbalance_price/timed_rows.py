"""The checked rows of one imbalance table, whichever layout they came in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.market.calendar import QUARTER_HOUR_S

MINUTE_S = 60

# A column of words holds positions in its tuple here, and -1 where a cell is empty.
WORDS = {
    "direction": ("up", "down"),
    "product": ("afrr", "mfrr", "other"),
    "available": ("false", "true"),
    "confidence": ("high", "medium", "low"),
    "side": ("mip", "mdp"),
}


@dataclass(frozen=True)
class Rows:
    """Times are seconds since 1970. Numbers are finite, or NaN where a cell is empty."""

    source: str
    time_s: NDArray[np.int64]
    columns: Mapping[str, NDArray[Any]]
    per_minute: bool = False
    cumulative: bool = False  # Each minute row of volumes covers its quarter-hour so far.

    def __len__(self) -> int:
        return len(self.time_s)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column; all empty if the table lacks it."""
        if name in self.columns:
            return self.columns[name]
        return np.full(len(self), -1, np.int8) if name in WORDS else np.full(len(self), np.nan)

    @property
    def quarter_hour_s(self) -> NDArray[np.int64]:
        return self.time_s - self.time_s % QUARTER_HOUR_S

    def take(self, which: NDArray[Any]) -> Rows:
        columns = {name: values[which] for name, values in self.columns.items()}
        return replace(self, time_s=self.time_s[which], columns=columns)

    def with_columns(self, **columns: NDArray[Any]) -> Rows:
        return replace(self, columns={**self.columns, **columns})

    def holds(self, name: str, word: str) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = self[name] == WORDS[name].index(word)
        return found


def joined(parts: Sequence[Rows]) -> Rows:
    names = {name for part in parts for name in part.columns}
    return Rows(
        " and ".join(part.source for part in parts),
        np.concatenate([part.time_s for part in parts]),
        {name: np.concatenate([part[name] for part in parts]) for name in names},
    )


def run_starts(values: NDArray[Any]) -> NDArray[np.intp]:
    """Where each run of equal values starts. Bids mostly come hundreds in a row with one time."""
    return np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))


def time_text(second: float) -> str:
    return datetime.fromtimestamp(int(second), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
