"""Delimited text, read in blocks so that a file of any length fits in memory."""

import csv
import io
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, suppress
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from alpaca.market.errors import InputError, place
from alpaca.reading import header as headers
from alpaca.reading.bounds import MIB, MOST_LINE_BYTES, MOST_TITLE_ROWS, size_text
from alpaca.reading.cells import Block, Unreadable, shown, text_bytes
from alpaca.reading.context import Context
from alpaca.reading.decoding import Decoder
from alpaca.reading.heading import heading_of
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import is_stamp

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_BYTES = 4 * MIB
BYTES_WORTH_ARROW = 256 * 1024

_DELIMITERS = (";", "\t", ",", "|")
_HEAD_BYTES = 256 * 1024
_HEAD_LINES = MOST_TITLE_ROWS + 10
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|$)")
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


def text_sheet(source: str, opener: Opener, context: Context) -> Sheet:
    with closing(_texts(source, opener, context, _HEAD_BYTES)) as texts:
        head = next(texts, b"")
    lines = [line[0] for line in islice(_LINE.finditer(head), headers.ROWS_SEARCHED)]
    if b"\0" in lines[0] or head[:4096].count(0) > 8:
        raise InputError(f"{source} is not text, nor a workbook, zip, Parquet or Arrow file.")
    texts_of_lines = [line.decode() for line in lines]
    delimiter, rows = _split_head(texts_of_lines[:_HEAD_LINES])
    cells = [row for row, _ in rows]
    roughly = [re.split(r'"?[,;\t|]"?', line.strip('"\r\n')) for line in texts_of_lines]
    header = headers.checked_header(headers.find_header(cells), roughly, source, not head.strip())
    heading = heading_of(cells, header, source, context)
    start = sum(map(len, lines[: rows[heading.rows[-1]][1]]))
    body = _Body(source, header.names, delimiter, context)

    def blocks() -> Iterator[Block]:
        return body.blocks(_texts(source, opener, context, BLOCK_BYTES, start), heading.rows.stop + 1)

    return Sheet(
        source, heading.names, blocks, context, heading.titles, delimiter, heading.levels, body.comments
    )


def _split_head(lines: list[str]) -> tuple[str, list[tuple[list[str], int]]]:
    """The delimiter that gives the best header, and the rows with the count of lines up to each one's end."""
    declared = _DECLARED_DELIMITER.fullmatch(lines[0])
    best: tuple[Any, str, list[tuple[list[str], int]]] | None = None
    for delimiter in [declared[1]] if declared and declared[1] in _DELIMITERS else _DELIMITERS:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows = []
        with suppress(csv.Error):  # The body's reader names the row.
            for row in reader:
                rows.append((row, reader.line_num))
        header = headers.find_header([row for row, _ in rows])
        score = (*header.score, len(header.names)) if header else ()
        if best is None or score > best[0]:
            best = (score, delimiter, rows)
    assert best
    return best[1], best[2]


def _texts(
    source: str, opener: Opener, context: Context, size: int, skip: int = 0
) -> Generator[bytes, None, None]:
    """The file as UTF-8 from byte `skip` on, in pieces that end with a row."""
    with opener() as stream:
        data = stream.read(max(size, _HEAD_BYTES))
        decoder = Decoder(source, data, context)
        rest = b""
        while data:
            following = stream.read(size)
            text = rest + decoder.utf8(data, final=not following)
            text, skip = text[skip:], max(skip - len(text), 0)
            end = _last_row_end(text) if following else len(text)
            rest = text[end:]
            if len(rest) > MOST_LINE_BYTES or _has_long_line(text):
                raise InputError(
                    f"{source} has a line of over {size_text(MOST_LINE_BYTES)}, which is the limit."
                )
            if end:
                yield text[:end] if following else text.rstrip(b"\x1a")
            data = following


def _has_long_line(text: bytes) -> bool:
    """Such a line would cross one of these places."""
    for at in range(MOST_LINE_BYTES, len(text), MOST_LINE_BYTES):
        feed = text.rfind(b"\n", 0, at)
        line = _LINE.match(text, max(feed, text.rfind(b"\r", feed + 1, at)) + 1)
        if line and len(line[0]) > MOST_LINE_BYTES:
            return True
    return False


def _last_row_end(text: bytes) -> int:
    def line_end(before: int) -> int:
        feed = text.rfind(b"\n", 0, before)
        return max(feed, text.rfind(b"\r", feed + 1, max(before - 1, 0))) + 1

    end = last = line_end(len(text))
    if b'"' not in text:
        return end
    quotes = text.count(b'"', 0, end)
    while quotes % 2 and end > max(last - MOST_LINE_BYTES // 2, 0):  # Within a quoted cell.
        earlier = line_end(end - 1)
        quotes -= text.count(b'"', earlier, end)
        end = earlier
    return last if quotes % 2 or not end else end


class _Body:
    """The rows below the header. Arrow parses what is large and regular, and `csv` the rest."""

    def __init__(self, source: str, names: tuple[str, ...], delimiter: str, context: Context) -> None:
        self.comments: dict[int, str] = {}
        self._context = context
        self._short_rows: list[int] = []
        self._source = source
        self._names = names
        self._delimiter = delimiter

    def blocks(self, texts: Iterator[bytes], row: int) -> Iterator[Block]:
        is_large = False
        for text in texts:
            is_large = is_large or len(text) >= BYTES_WORTH_ARROW
            parsed = self._by_arrow(text, row) if is_large else None
            block, row = parsed or self._by_row(text, row)
            if self._short_rows:
                self._context.warn(
                    f"{place(self._source, self._short_rows[0])}: the row has fewer cells than the header. "
                    "The last ones count as empty, here and in any other such row. Is the file cut off?"
                )
            yield block

    def _by_row(self, text: bytes, first_row: int) -> tuple[Block, int]:
        lines = io.StringIO(text.decode(), newline="")
        reader = csv.reader(
            _spaces_off_quotes(lines, self._delimiter),
            delimiter=self._delimiter,
            skipinitialspace=True,
            strict=True,
        )
        rows, numbers, number = [], [], first_row
        try:
            for row in reader:
                if self._is_data(row, number):
                    rows.append(row)
                    numbers.append(number)
                number += 1
        except csv.Error as error:
            cause = "a quotation mark is not closed."
            if "limit" in str(error):
                cause = (
                    f"a cell has over {csv.field_size_limit():,} characters, which is the limit, or {cause}"
                )
            raise InputError(f"{place(self._source, number)}: {cause}") from None
        width, widths = len(self._names), set(map(len, rows))
        if widths == {width - 1} and len(rows) > 1:  # The header ends in a remark, as ENTSO-E's do.
            rows = [[*row, ""] for row in rows]
        elif widths != {width}:
            rows = list(map(self._fitted, rows, numbers))
        columns = [list(cells) for cells in zip(*rows, strict=True)] or [[] for _ in self._names]
        return Block(columns, np.array(numbers, dtype=np.int64)), number

    def _fitted(self, row: list[str], number: int) -> list[Any]:
        width = len(self._names)
        if extra := [cell for cell in row[width:] if not headers.is_blank(cell)]:
            cause = (
                f"{shown(extra[0])} stands beyond the header's {width} columns. Put a cell that holds "
                f"{shown(self._delimiter)} in quotation marks."
            )
            if not self._context.has_bad_cells:
                raise InputError(f"{place(self._source, number)}: {cause}")
            return [cell if is_stamp(cell) else Unreadable(cause) for cell in row[:width]]
        if len(row) < width and any(self._names[len(row) :]):
            self._short_rows.append(number)
        return (row + [""] * width)[:width]

    def _by_arrow(self, text: bytes, first_row: int) -> tuple[Block, int] | None:
        from pyarrow import csv as arrow_csv

        quoted = b'"' in text
        if quoted and (text.count(b'"') % 2 or f'{self._delimiter} "'.encode() in text):
            return None
        positions = [str(position) for position in range(len(self._names))]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(text),
                arrow_csv.ReadOptions(column_names=positions, use_threads=False, block_size=len(text) + 1),
                arrow_csv.ParseOptions(
                    delimiter=self._delimiter,
                    quote_char='"' if quoted else False,
                    newlines_in_values=quoted,
                    ignore_empty_lines=False,
                ),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(positions, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = [
            column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns
        ]
        end_row = first_row + len(table)
        return self._without_other_rows(Block(columns, range(first_row, end_row))), end_row

    def _without_other_rows(self, block: Block) -> Block:
        """Applies `is_data`, but only to the rows whose first letter gives cause for doubt."""
        offsets, text = text_bytes(block.columns[0])
        doubtful = offsets[1:] == offsets[:-1]
        if len(text):
            letters = text.take(offsets[:-1], mode="clip")
            doubtful |= (letters <= ord("#")) | (letters > 127)
            if self._names[0]:
                doubtful |= letters == self._names[0].encode()[0]
        if not doubtful.any():
            return block
        indices = np.flatnonzero(doubtful)
        rows = zip(*(cells.to_pylist() for cells in block.take(indices).columns), strict=True)  # type: ignore[union-attr]
        keep = ~doubtful
        keep[indices] = [
            self._is_data(row, int(block.rows[at])) for row, at in zip(rows, indices, strict=True)
        ]
        return block if keep.all() else block.take(np.flatnonzero(keep))

    def _is_data(self, row: headers.Row, number: int) -> bool:
        is_data = headers.is_data(row, self._names)
        if not is_data and (comment := headers.comment_in(row)):
            self.comments[number] = comment
        return is_data


def _spaces_off_quotes(lines: Iterator[str], delimiter: str) -> Iterator[str]:
    """`"a" , "b"` as typed by hand: the strict parser takes no space after a closing mark."""
    closing_mark = re.compile(rf'(?<!")" +(?={re.escape(delimiter)}|\r|\n|$)')
    return (closing_mark.sub('"', line) if '" ' in line else line for line in lines)
