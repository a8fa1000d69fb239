"""Numbers as people write them: either decimal mark, thousands marks, and words for a missing value."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.reading import cells as raw
from alpaca.reading.cells import CellError, Cells

MISSING_WORDS = frozenset(
    {"", "-", "--", "–", "—", "n.a.", "n.a", "na", "n/a", "n/e", "#n/a", "#nv", "<na>", "nan", "null", "none"}
)

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_MONEY_SIGN = re.compile(r"^([+-]?)\s*(?:€|eur)\s*|\s*(?:€|eur)(?:/mw/?h)?$", re.IGNORECASE)
_POWER_SIGN = re.compile(r"(?<=\d)()\s*MW$", re.IGNORECASE)
_MARK_NAMES = {".": "point", ",": "comma"}
_NOT_FINITE = "is not a finite number. Leave the cell empty if the value is missing."


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def parse_number(cell: object, mark: str) -> float:
    """NaN for a missing value."""
    if cell is None:
        return math.nan
    if isinstance(cell, str):
        number = _parse_text(cell, mark)
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        try:
            number = float(str(cell) if isinstance(cell, np.float32) else cell)
        except (OverflowError, ValueError):
            number = math.inf
    else:
        raise CellError("is not a number.")
    if math.isinf(number):
        raise CellError(_NOT_FINITE)
    return number


def without_unit(cell: object, unit: str) -> object:
    """`€5` and `5 MW` as `5`, each only where that is the column's unit."""
    if not isinstance(cell, str) or not (unit == "MW" or unit.startswith("EUR")):
        return cell
    return (_POWER_SIGN if unit == "MW" else _MONEY_SIGN).sub(r"\1", raw.trimmed(cell)) or cell


def is_number(text: str) -> bool:
    plain = _plain(text)
    return any(spelling.fullmatch(plain) for spelling in _SPELLINGS.values())


def shown_mark(cell: object) -> str | None:
    """The decimal mark, if the cell is a number with only one of the two."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return None
    plain = _digits(cell)
    fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)]
    return fitting[0] if len(fitting) == 1 else None


def doubtful_mark(cell: object) -> str | None:
    """The mark in a cell like `1.250`, which is another number under each convention."""
    match = _AMBIGUOUS.fullmatch(_digits(cell)) if isinstance(cell, str) else None
    return match[1] if match else None


def _refuse_doubtful(cell: object) -> float:
    if mark := doubtful_mark(cell):
        small, large = parse_number(cell, mark), parse_number(cell, other_mark(mark))
        raise CellError(f'could be {small:g} or {large:.0f}. Import it with --decimal "." or --decimal ",".')
    return parse_number(cell, shown_mark(cell) or ".")


def read_numbers(cells: Cells, mark: Callable[[], str | None]) -> NDArray[np.floating[Any]]:
    """float64, but float32 stays as it is. `mark` is asked only for text, and is None if nothing tells."""
    if not isinstance(cells, list) and (typed := _typed(cells)) is not None:
        raw.refuse(np.isinf(typed), f"the value {_NOT_FINITE}")
        return typed
    if isinstance(cells, list) and (plain := _python_numbers(cells)) is not None:
        return plain
    if not raw.is_text(cells) or not len(cells):
        return _one_by_one(cells, mark())
    _, text = raw.text_bytes(cells)
    has_point = bool((text == ord(".")).any())
    known = mark() if has_point or (text == ord(",")).any() else "."
    if known is None:
        return _one_by_one(cells, None)
    quick = None if has_point and known == "," else _cast_text(cells, known)
    return _mostly_cast(cells, known) if quick is None else quick


def shortest_decimals(values: NDArray[np.floating[Any]]) -> NDArray[np.float64]:
    """A float32 price of 10.1 means 10.1, not 10.100000381."""
    if values.dtype == np.float64:
        return values.astype(np.float64, copy=False)
    return to_numpy(from_numpy(values).cast(pa.string()).cast(pa.float64()))


def _plain(text: str) -> str:
    return _SPACES.sub("", raw.trimmed(text).replace("−", "-").replace("–", "-"))


def _digits(text: str) -> str:
    return _plain(
        text
        if text[:1].isdigit() and text[-1].isdigit()
        else str(without_unit(without_unit(text, "MW"), "EUR"))
    )


def _parse_text(text: str, mark: str) -> float:
    plain = _plain(text)
    if _SPELLINGS[mark].fullmatch(plain):
        return float(plain.replace(other_mark(mark), "").replace(mark, "."))
    if plain.lower() in MISSING_WORDS:
        return math.nan
    if is_number(text):
        raise CellError(
            f"is not a number with a decimal {_MARK_NAMES[mark]}, which this column is read with. "
            "Use one decimal mark throughout."
        )
    raise CellError("is not a number. Write digits alone, or leave the cell empty if the value is missing.")


def _typed(cells: pa.Array) -> NDArray[np.floating[Any]] | None:
    kind = cells.type
    if pa.types.is_floating(kind):
        values = to_numpy(cells)
        return values.astype(np.float32) if values.dtype == np.float16 else values
    if pa.types.is_integer(kind):
        whole = to_numpy(cells, missing=0).astype(np.float64)
        return np.where(raw.is_null(cells), np.nan, whole) if cells.null_count else whole
    if pa.types.is_decimal(kind):  # Through text, since the direct cast is not correctly rounded.
        return to_numpy(cells.cast(pa.string()).cast(pa.float64()))
    return None


def _python_numbers(cells: list[Any]) -> NDArray[np.float64] | None:
    if not set(map(type, cells)) <= {float, int}:
        return None
    try:
        values = np.array(cells, dtype=np.float64)
    except OverflowError:
        return None
    return None if np.isinf(values).any() else values


def _one_by_one(cells: Cells, mark: str | None) -> NDArray[np.float64]:
    parse = _refuse_doubtful if mark is None else partial(parse_number, mark=mark)
    values, codes = raw.parse_distinct(cells, parse)
    return np.array(values, dtype=np.float64)[codes]


def _mostly_cast(cells: pa.Array, mark: str) -> NDArray[np.float64]:
    """Arrow takes the thousands marks out of well-formed numbers, and the few other cells go one by one."""
    import pyarrow.compute as pc

    trimmed = pc.ascii_trim_whitespace(cells)
    formed = pc.match_substring_regex(trimmed, f"^(?:{_SPELLINGS[mark].pattern})$")
    plain = _cast_text(pc.replace_substring(trimmed.filter(formed), other_mark(mark), ""), mark)
    if plain is None:
        return _one_by_one(cells, mark)
    values = np.full(len(cells), np.nan)
    done = to_numpy(formed.cast(pa.int8()), missing=0) > 0
    values[done] = plain
    others = np.flatnonzero(~done)
    try:
        values[others] = _one_by_one(raw.take(cells, others), mark)
    except raw.BadCellsError as bad:
        raise raw.BadCellsError(others[bad.indices], bad.cause) from None
    return values


def _cast_text(cells: pa.Array, mark: str) -> NDArray[np.float64] | None:
    """Arrow's parser, for numbers without thousands marks. None if any cell needs a closer look."""
    if not len(cells) or cells.null_count:
        return None
    offsets, text = raw.text_bytes(cells)
    if mark == ",":
        text = text + (text == ord(",")).view(np.uint8) * np.uint8(ord(".") - ord(","))
    empty = offsets[1:] == offsets[:-1]
    present = pa.py_buffer(np.packbits(~empty, bitorder="little")) if empty.any() else None
    buffers = [present, pa.py_buffer(offsets), pa.py_buffer(text)]
    texts = pa.Array.from_buffers(pa.string(), len(cells), buffers)
    try:
        values = to_numpy(texts.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    return values if (np.isfinite(values) | empty).all() else None
