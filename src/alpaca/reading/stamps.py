"""Whole columns of dates and times, before any zone is applied."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.reading import cells as raw
from alpaca.reading.cells import BadCellsError, Cells
from alpaca.reading.spellings import DAY_US, EARLIEST_US, END_US, OUT_OF_RANGE, SECOND_US, Kind, Stamp

Parser = Callable[[Any], Stamp]

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_MINUTES = re.compile(rb"[^:]*:(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?!\d)")
_MOST_WIDTHS = 16


class Stamps(NamedTuple):
    us: NDArray[np.int64]
    kinds: NDArray[np.int8]

    def part(self, which: Any) -> Stamps:
        return Stamps(self.us[which], self.kinds[which])


def joined(parts: Sequence[Stamps]) -> Stamps:
    if len(parts) == 1:
        return parts[0]
    return Stamps(
        np.concatenate([np.empty(0, np.int64), *(part.us for part in parts)]),
        np.concatenate([np.empty(0, np.int8), *(part.kinds for part in parts)]),
    )


def is_dated(cells: Cells) -> bool:
    return not isinstance(cells, list) and (pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type))


def read_stamps(cells: Cells, parse: Parser) -> Stamps:
    if is_dated(cells):
        return _typed(cells)
    if (counted := _since_1970(cells, parse)) is not None:
        return counted
    if raw.is_text(cells) and len(cells) and not cells.null_count:  # type: ignore[union-attr]
        try:
            return _by_width(cells, parse)
        except BadCellsError:
            pass  # The plain way names the cell as it is written.
    return one_by_one(cells, parse)


def at_time_of_day(dates: Stamps, clocks: Stamps) -> Stamps:
    kinds = np.where(dates.kinds == np.int8(Kind.EMPTY), dates.kinds, clocks.kinds)
    return Stamps(dates.us + clocks.us, kinds)


def one_by_one(cells: Cells, parse: Parser) -> Stamps:
    stamps, codes = raw.parse_distinct(cells, parse)
    us = np.array([stamp.us for stamp in stamps], dtype=np.int64)
    return Stamps(us, np.array([stamp.kind for stamp in stamps], dtype=np.int8)).part(codes)


def _typed(cells: pa.Array) -> Stamps:
    ticks = to_numpy(cells, missing=0).astype(np.int64, copy=False)
    if pa.types.is_date32(cells.type):
        multiplier, divisor = DAY_US, 1
    else:
        per_second = _TICKS_PER_SECOND[getattr(cells.type, "unit", "ms")]
        multiplier, divisor = max(SECOND_US // per_second, 1), max(per_second // SECOND_US, 1)
    empty = raw.is_null(cells)
    outside = (ticks < EARLIEST_US * divisor // multiplier) | (ticks >= END_US * divisor // multiplier)
    raw.refuse(outside & ~empty, f"the value {OUT_OF_RANGE}")
    kinds = np.full(len(cells), Kind.UTC if getattr(cells.type, "tz", None) else Kind.LOCAL, dtype=np.int8)
    kinds[empty] = Kind.EMPTY
    return Stamps(ticks * multiplier if divisor == 1 else ticks // divisor, kinds)


def _since_1970(cells: Cells, parse: Parser) -> Stamps | None:
    """Whole seconds or smaller units, if the lowest and the highest are both stamps in the same one."""
    if isinstance(cells, list) or not len(cells) or cells.null_count:
        return None
    if not pa.types.is_integer(cells.type) and not (raw.is_text(cells) and cells[0].as_py().isdigit()):
        return None
    try:
        counts = to_numpy(cells.cast(pa.int64()))
        ends = [parse(int(count)) for count in (counts.min(), counts.max())]
    except (pa.ArrowInvalid, raw.CellError):
        return None
    for per_second in _TICKS_PER_SECOND.values():
        if ends == [
            Stamp(int(end) * SECOND_US // per_second, Kind.UTC) for end in (counts.min(), counts.max())
        ]:
            us = counts * (SECOND_US // per_second) if per_second <= SECOND_US else counts // 1000
            return Stamps(us, np.full(len(us), Kind.UTC, dtype=np.int8))
    return None


def _by_width(cells: pa.Array, parse: Parser) -> Stamps:
    offsets, _ = raw.text_bytes(cells)
    widths = np.diff(offsets)
    if widths.min() == widths.max():
        return _by_hour(cells, parse)
    different = np.unique(widths)
    if len(different) > _MOST_WIDTHS:
        return one_by_one(cells, parse)
    whole = Stamps(np.empty(len(cells), np.int64), np.empty(len(cells), np.int8))
    for width in different:
        indices = np.flatnonzero(widths == width)
        whole.us[indices], whole.kinds[indices] = _by_hour(cells.take(from_numpy(indices)), parse)
    return whole


def _by_hour(cells: pa.Array, parse: Parser) -> Stamps:
    """For cells of one width: minutes and seconds by arithmetic, and the parser once for each hour."""
    offsets, text = raw.text_bytes(cells)
    match = _MINUTES.match(text[: offsets[1]].tobytes())
    if not match:
        return _by_run(cells, parse)
    letters = text.reshape(len(cells), -1).copy()
    if (letters[:, match.start(1) - 1] != ord(":")).any():
        return one_by_one(cells, parse)
    within_hour = np.zeros(len(cells), dtype=np.uint32)
    for position, most, weight_us in _digit_places(match):
        digits = letters[:, position] - np.uint8(ord("0"))
        if digits.max() > most:
            return one_by_one(cells, parse)
        within_hour += digits * np.uint32(weight_us)
        letters[:, position] = ord("0")
    hours = _by_run(raw.text_array(offsets, letters.reshape(-1)), _same_places(parse, match))
    return Stamps(hours.us + within_hour, hours.kinds)


def _digit_places(match: re.Match[bytes]) -> list[tuple[int, int, int]]:
    """Position, highest value and worth in microseconds of each digit after the hour."""
    places = []
    for group, unit_us in ((1, 60 * SECOND_US), (2, SECOND_US)):
        if match[group]:
            places += [(match.start(group), 5, 10 * unit_us), (match.start(group) + 1, 9, unit_us)]
    for index in range(len(match[3] or b"")):
        places.append((match.start(3) + index, 9, SECOND_US // 10 ** (index + 1)))
    return places


def _same_places(parse: Parser, first: re.Match[bytes]) -> Parser:
    def checked(text: str) -> Stamp:
        match = _MINUTES.match(text.encode())
        if not match or match.regs[1:] != first.regs[1:] or text.partition(":")[0].endswith("24"):
            raise raw.CellError("needs a closer look.")
        return parse(text)

    return checked


def _by_run(cells: pa.Array, parse: Parser) -> Stamps:
    import pyarrow.compute as pc

    runs = pc.run_end_encode(cells)
    lengths = np.diff(to_numpy(runs.run_ends), prepend=0)
    stamps = one_by_one(runs.values, parse)
    return Stamps(np.repeat(stamps.us, lengths), np.repeat(stamps.kinds, lengths))
