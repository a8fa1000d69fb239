"""All that stands above a table's data: its titles, and the one or more rows of its header."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from alpaca.market.errors import place
from alpaca.reading.cells import trimmed
from alpaca.reading.context import Context
from alpaca.reading.header import Header, Row, is_blank, is_comment, key
from alpaca.reading.numbers import MISSING_WORDS, is_number
from alpaca.reading.spellings import is_stamp
from alpaca.reading.units import is_unit

UNIT_NAMES = ("unit", "units", "einheit", "einheiten", "jednotka", "uom", "unitofmeasure", "engunits")

_MOST_FURTHER_ROWS = 5
_LEAST_WORDS_OF_A_TITLE = 3


class Heading(NamedTuple):
    """`levels` has each column's cells in all header rows, from the top. `rows` are their positions."""

    names: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]
    titles: tuple[str, ...]
    rows: range


def heading_of(rows: Sequence[Row], header: Header, source: str, context: Context) -> Heading:
    own = header_rows(rows, header)
    texts = {at: _texts(rows[at], header) for at in own if at != header.position}
    names = list(header.names)
    for at, cells in texts.items():
        if _gives_units(cells):
            cells[:] = ["" if cell.lower() in MISSING_WORDS else cell.strip("[]()") for cell in cells]
            if at > header.position:
                names = [
                    f"{name} [{unit}]" if unit else name for name, unit in zip(names, cells, strict=True)
                ]
    grid = [texts.get(at, header.names) for at in own]
    levels = tuple(tuple(filter(None, dict.fromkeys(cells))) for cells in zip(*grid, strict=True))
    return Heading(unique_names(names, levels), levels, _titles(rows[: own.start], source, context), own)


def header_rows(rows: Sequence[Row], header: Header) -> range:
    """The row of names, and those next to it that say more of the same columns."""
    first = last = header.position
    while first > max(header.position - _MOST_FURTHER_ROWS, 0) and _belongs(rows[first - 1], header, True):
        first -= 1
    while last + 1 < min(header.position + _MOST_FURTHER_ROWS, len(rows)) and _belongs(
        rows[last + 1], header
    ):
        last += 1
    return range(first, last + 1)


def unique_names(names: Sequence[str], levels: Sequence[Sequence[str]]) -> tuple[str, ...]:
    counts = Counter(names)
    return tuple(
        " / ".join(cells) if counts[name] > 1 or not name else name
        for name, cells in zip(names, levels, strict=True)
    )


def _texts(row: Row, header: Header) -> list[str]:
    """Without what only repeats a name, or says that the row has units."""
    cells = ["" if is_blank(cell) else trimmed(str(cell)) for cell in [*row, *[""] * len(header.names)]]
    return [
        "" if key(cell) == key(name) or key(cell).rstrip(":") in UNIT_NAMES else cell
        for cell, name in zip(cells, header.names, strict=False)
    ]


def _gives_units(cells: Sequence[str]) -> bool:
    return any(cells) and all(
        cell.lower() in MISSING_WORDS or is_unit(cell) or cell[0] + cell[-1] in ("[]", "()") for cell in cells
    )


def _belongs(row: Row, header: Header, is_above: bool = False) -> bool:
    """It has words alone, and none of its own in the first column, where a title or a record would start."""
    cells = _texts(row, header)
    filled = list(filter(None, cells))
    if not filled or is_comment(row, header.names) or any(is_number(c) or is_stamp(c) for c in filled):
        return False
    if _gives_units(cells):
        return not is_above or any(cells[1:])
    if is_above and len(filled) == 1 and len(filled[0].split()) >= _LEAST_WORDS_OF_A_TITLE:
        return False
    first = next((cell for cell, name in zip(cells, header.names, strict=True) if name), "")
    if not header.names[0] and cells[0]:
        return False
    if not header.names[0] and not header.score[0]:  # The stamps are a frame's index, which has no name.
        return True
    return not first or (not is_above and _gives_units(cells[cells.index(first) + 1 :]))


def _titles(rows: Sequence[Row], source: str, context: Context) -> tuple[str, ...]:
    filled = [[trimmed(str(cell)) for cell in row if not is_blank(cell)] for row in rows]
    for number, cells in enumerate(filled, start=1):
        if len(cells) > 1 and is_stamp(cells[0]) and any(map(is_number, cells[1:])):
            context.warn(
                f"{place(source, number)} looks like data, but stands above the header in row "
                f"{len(rows) + 1}. All rows above the header are left out."
            )
            break
    return tuple(" ".join(cells) for cells in filled if cells)
