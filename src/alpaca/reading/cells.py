"""A column's raw cells, and reading each distinct one once.

Small text files and workbooks come as lists, which keeps `pyarrow.compute` out of a quick command.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_codes, from_numpy, to_numpy

Cells: TypeAlias = "list[Any] | pa.Array"
Indices = NDArray[np.integer[Any]]
Value = TypeVar("Value")

_LONGEST_SHOWN = 60
_STAND_INS = {
    "timestamp": "2000-01-01 00:00",
    "date": "2000-01-01",
    "time": "00:00",
    "duration": "00:00",
    "bool": "no",
}


class CellError(ValueError):
    """Why a cell cannot be read, as the rest of a sentence that starts with the cell."""


class BadCellsError(ValueError):
    """Cells that cannot be read, with one cause for all or one for each. The sheet adds the place."""

    def __init__(self, indices: Indices, cause: str | NDArray[np.object_]) -> None:
        super().__init__(cause)
        self.indices = indices
        self.cause = cause


@dataclass(frozen=True)
class Unreadable:
    """Stands for a cell that every parser must refuse."""

    cause: str

    def __str__(self) -> str:
        return "?"


class ErrorCell(str):
    """A spreadsheet's #REF! or the like. It counts as empty, unless an empty cell would mean something."""

    __slots__ = ()


class Block(NamedTuple):
    """Consecutive rows of a sheet. `rows` are their numbers as a spreadsheet shows them."""

    columns: Sequence[Cells]
    rows: range | Indices

    def take(self, indices: Indices) -> Block:
        return Block([take(cells, indices) for cells in self.columns], as_array(self.rows)[indices])


class Labels(NamedTuple):
    """`values[code]` for each row; -1 stands for an empty cell."""

    codes: Indices
    values: list[Any]

    def tolist(self) -> list[Any]:
        lookup = [*self.values, None]
        return [lookup[code] for code in self.codes.tolist()]

    def to_arrow(self) -> pa.Array:
        return from_codes(self.codes, self.values)


def as_array(rows: range | Indices) -> Indices:
    return np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows


def take(cells: Cells, indices: Indices) -> Cells:
    if isinstance(cells, list):
        return [cells[index] for index in indices.tolist()]
    return cells.take(from_numpy(indices))


def is_text(cells: Cells) -> bool:
    return not isinstance(cells, list) and bool(pa.types.is_string(cells.type))


def is_null(cells: pa.Array) -> NDArray[np.bool_]:
    if not cells.null_count:
        return np.zeros(len(cells), dtype=np.bool_)
    bits = np.unpackbits(np.frombuffer(cells.buffers()[0], np.uint8), bitorder="little")
    absent: NDArray[np.bool_] = bits[cells.offset : cells.offset + len(cells)] == 0
    return absent


def text_bytes(cells: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """The offsets of a string array, from 0, and the bytes that they point into."""
    _, offsets_buffer, data = cells.buffers()
    offsets = np.frombuffer(offsets_buffer, np.int32, len(cells) + 1, 4 * cells.offset)
    text = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    return (offsets - offsets[0] if offsets[0] else offsets), text


def text_array(offsets: NDArray[np.int32], text: NDArray[np.uint8]) -> pa.Array:
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, [None, *map(pa.py_buffer, (offsets, text))])


def distinct(cells: Cells) -> tuple[list[Any], Indices]:
    """The different cells, and for each row the position of its cell among them."""
    if not isinstance(cells, list) and (is_text(cells) or pa.types.is_integer(cells.type)):
        encoded = cells.dictionary_encode(null_encoding="encode")
        return encoded.dictionary.to_pylist(), to_numpy(encoded.indices)
    listed = cells if isinstance(cells, list) else _listed(cells)
    kinds = set(map(type, listed))
    if any(kind.__hash__ is None or kind is tuple for kind in kinds):  # Every parser refuses these.
        return listed, np.arange(len(listed))
    if kinds == {str}:
        return _in_one_pass(listed, len(listed))
    if kinds == {date}:  # A date is slow to hash.
        ordinals, codes = _in_one_pass(map(date.toordinal, listed), len(listed))
        return list(map(date.fromordinal, ordinals)), codes
    # Cells of different types may be equal, like True and 1, and so may both passes of a repeated hour.
    keys = listed if len(kinds) == 1 and not any(map(_is_zoned, listed[:1])) else list(map(_identity, listed))
    cell_of = dict(zip(keys, listed, strict=True))
    positions = dict(zip(cell_of, range(len(cell_of)), strict=True))
    return list(cell_of.values()), np.fromiter(map(positions.__getitem__, keys), np.int32, len(keys))


def examples(cells: Cells) -> list[Any]:
    """The different cells of a list or of text. For other types, one cell like theirs."""
    if isinstance(cells, list) or is_text(cells):
        return distinct(cells)[0]
    like = (cell for kind, cell in _STAND_INS.items() if str(cells.type).startswith(kind))
    return [next(like, 0)] if cells.null_count < len(cells) else []


def parse_distinct(cells: Cells, parse: Callable[[Any], Value]) -> tuple[list[Value], Indices]:
    values, codes = distinct(cells)
    parsed = []
    causes = np.full(len(values), "", dtype=object)
    for position, value in enumerate(values):
        if isinstance(value, Unreadable):
            causes[position] = value.cause
            continue
        try:
            parsed.append(parse(value))
        except CellError as error:
            causes[position] = f"{shown(value)} {error}"
    if len(parsed) < len(values):
        indices = np.flatnonzero((causes != "")[codes])
        raise BadCellsError(indices, causes[codes[indices]])
    return parsed, codes


def refuse(bad: NDArray[np.bool_], cause: str) -> None:
    if bad.any():
        raise BadCellsError(np.flatnonzero(bad), cause)


def trimmed(text: str) -> str:
    """Without the spaces, visible or not, that editors and spreadsheets leave around a cell."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f").strip()


def shown(cell: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(cell)[: _LONGEST_SHOWN + 1])
    return f'"{text[:_LONGEST_SHOWN]}..."' if len(text) > _LONGEST_SHOWN else f'"{text}"'


def _in_one_pass(cells: Iterable[Value], length: int) -> tuple[list[Value], Indices]:
    positions: dict[Value, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(positions.__getitem__, cells), np.int32, length)
    return list(positions), codes


def _is_zoned(cell: object) -> bool:
    return getattr(cell, "tzinfo", None) is not None


def _identity(cell: object) -> tuple[type, object, int]:
    return type(cell), cell, getattr(cell, "fold", 0)


def _listed(cells: pa.Array) -> list[Any]:
    try:
        listed: list[Any] = cells.to_pylist()
    except (ValueError, OverflowError, LookupError):
        raise BadCellsError(np.arange(1), f"values of type {cells.type} cannot be read here.") from None
    return listed
