"""Values as the text of a cell, with users' text kept as text."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa

from alpaca.market.arrow import to_numpy

_ROWS_WORTH_ENCODING = 10_000  # From here on, each distinct value is formatted only once.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def guarded(text: str) -> str:
    """With an apostrophe in front where a spreadsheet would take the text for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    """The reverse of `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def cell_texts(column: pa.Array) -> list[str]:
    """Cells as CSV shows them: numbers in full, times in ISO 8601 UTC, null as nothing."""
    kind = column.type
    if len(column) >= _ROWS_WORTH_ENCODING and not (pa.types.is_dictionary(kind) or pa.types.is_null(kind)):
        encoded = column.dictionary_encode(null_encoding="encode")
        if len(encoded.dictionary) < len(column):
            distinct = np.array(cell_texts(encoded.dictionary), dtype=object)
            return list(distinct[to_numpy(encoded.indices)])
    if pa.types.is_timestamp(kind):
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[kind.unit]
        nothing = -(2**63)
        ticks = to_numpy(column, missing=nothing).tolist()
        return ["" if tick == nothing else _time_text(tick / per_second) for tick in ticks]
    show: Callable[[Any], str] = str
    if pa.types.is_floating(kind):
        show = _float_text
    elif pa.types.is_decimal(kind):
        show = _money_text
    elif pa.types.is_boolean(kind):
        show = _boolean_text
    elif pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind):
        show = guarded
    return ["" if value is None else show(value) for value in column.to_pylist()]


def _float_text(value: float) -> str:
    return "" if value != value else repr(value + 0.0).removesuffix(".0")


def _money_text(value: object) -> str:
    whole, _, fraction = f"{value:f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


def _boolean_text(value: bool) -> str:
    return "true" if value else "false"


def _time_text(second: float) -> str:
    return datetime.fromtimestamp(second, UTC).isoformat().replace("+00:00", "Z")
