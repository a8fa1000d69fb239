"""The list that a check fills."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from alpaca.market.arrow import from_strings
from alpaca.market.errors import InputError

SEVERITIES = ("error", "warning", "info")
FINDING_COLUMNS = ("severity", "table", "column", "message")

_MOST_OF_A_KIND = 50


class Findings:
    def __init__(self) -> None:
        self._rows: dict[tuple[str, ...], tuple[str, ...]] = {}

    def add(self, severity: str, table: str, message: str, column: str = "") -> None:
        """An error that several columns or months run into is listed once."""
        key = (table, message) if severity == "error" else (table, column, message)
        self._rows.setdefault(
            key, (severity, table, column, message.encode(errors="backslashreplace").decode())
        )

    def warn_of_each(self, table: str, messages: list[str], kind: str, column: str = "") -> None:
        for message in messages[:_MOST_OF_A_KIND]:
            self.add("warning", table, message, column)
        if len(messages) > _MOST_OF_A_KIND:
            self.add(
                "warning", table, f"{len(messages) - _MOST_OF_A_KIND:,} more {kind} are not listed.", column
            )

    @contextmanager
    def errors_of(self, table: str, column: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for line in str(error).splitlines():
                self.add("error", table, line, column)

    def table(self) -> pa.Table:
        rows = sorted(self._rows.values(), key=lambda row: SEVERITIES.index(row[0]))
        arrays = [from_strings([row[position] for row in rows]) for position in range(len(FINDING_COLUMNS))]
        return pa.Table.from_arrays(arrays, names=FINDING_COLUMNS)
