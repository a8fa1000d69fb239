"""What a file shows of its decimal mark and its order of day and month."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from alpaca.reading import cells as raw
from alpaca.reading.cells import Block, Cells
from alpaca.reading.context import EITHER_MARK
from alpaca.reading.numbers import doubtful_mark, shown_mark
from alpaca.reading.spellings import shown_order

Blocks = Callable[[], Iterable[Block]]

_FIRST_LOOK = 512
_DAY_AND_MONTH = r"^\D*\d\d?[-/] ?\d\d?[-/] ?\d{2,4}"
_WHOLE = re.compile(r"\s*[+-]?\d+\s*")


def decimal_mark(
    blocks: Blocks,
    column: int,
    others: Sequence[int],
    hint: str | None,
    delimiter: str | None,
    warn: Callable[[str], None],
    by_all_cells: bool,
) -> str | None:
    """By the column's own numbers, else by the other columns', else by habit. None if nothing tells."""
    doubtful: set[str] = set()

    def shown_in(at: int) -> set[str]:
        marks = set()
        for cell in _cells_with_marks(blocks, at):
            if mark := shown_mark(cell):
                marks.add(mark)
                if not by_all_cells:
                    break
            elif at == column and doubtful_mark(cell):
                doubtful.add(cell.strip())
        return marks

    own = shown_in(column)
    if not own and not doubtful:
        return "."
    shown = own or {mark for other in others for mark in shown_in(other)}
    if len(shown) == 1:
        # Without the row that shows the comma, 1.250 would be 1.25 in such a file.
        turns = shown == {","} and delimiter in (",", None) and not hint and any("." in c for c in doubtful)
        return None if turns else shown.pop()
    if own:
        return None
    if hint == EITHER_MARK:
        marks = set(map(doubtful_mark, doubtful))
        return marks.pop() if len(marks) == 1 else None
    if hint and (grouped := sorted(cell for cell in doubtful if hint not in cell)):
        warn(f'"{grouped[0]}" is read as thousands, as the publisher writes them. --decimal changes that.')
    if hint or delimiter not in (",", None) or any("," in cell for cell in doubtful):
        return hint
    # Programs, and whoever separates with commas, write decimal points. But none writes 1.250 next to 980.
    padded = any(cell.endswith("0") for cell in doubtful)
    return None if padded and _has_whole_numbers(blocks, column) else "."


def date_order(blocks: Blocks, column: int, by_all_cells: bool) -> str | None:
    """The order that the first telling cell of the column shows, or that all of them agree on."""
    dates = (date for block in blocks() for date in _dates_without_leading_year(block.columns[column]))
    orders = filter(None, map(shown_order, dates))
    first = next(orders, None)
    return None if by_all_cells and any(order != first for order in orders) else first


def _cells_with_marks(blocks: Blocks, column: int) -> Iterator[Any]:
    for block in blocks():
        cells = block.columns[column]
        if isinstance(cells, list):
            yield from (cell for cell in cells if isinstance(cell, str))
        elif raw.is_text(cells) and len(cells):
            yield from cells[:_FIRST_LOOK].to_pylist()
            _, text = raw.text_bytes(cells)
            if ((text == ord(".")) | (text == ord(","))).any():
                yield from _matching(cells, r"^[^:/]*[.,][^:/]*$").unique().to_pylist()


def _has_whole_numbers(blocks: Blocks, column: int) -> bool:
    return any(
        isinstance(cell, str) and _WHOLE.fullmatch(cell)
        for block in blocks()
        for cell in raw.distinct(block.columns[column])[0]
    )


def _dates_without_leading_year(cells: Cells) -> list[str]:
    if isinstance(cells, list):
        texts = {cell: None for cell in cells if isinstance(cell, str)}
        return [text for text in texts if re.match(_DAY_AND_MONTH, text)]
    if not raw.is_text(cells):
        return []
    import pyarrow.compute as pc

    dates = pc.extract_regex(cells, rf"(?P<date>{_DAY_AND_MONTH})").drop_null()
    return list(dates.field(0).unique().to_pylist())


def _matching(cells: Any, pattern: str) -> Any:
    import pyarrow.compute as pc

    return cells.filter(pc.match_substring_regex(cells, pattern))
