"""A table of any origin, whose columns are read as numbers, times, days or labels."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from datetime import tzinfo
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from alpaca.market.cell_text import unguarded
from alpaca.market.errors import InputError, place, suggestion
from alpaca.reading import clock, conventions, labels, stamps, zones
from alpaca.reading.cells import (
    BadCellsError,
    Block,
    CellError,
    Cells,
    Indices,
    Labels,
    as_array,
    distinct,
    examples,
    parse_distinct,
    refuse,
    shown,
)
from alpaca.reading.context import Context, Hints, zone_of
from alpaca.reading.days import read_days
from alpaca.reading.faults import RowsError
from alpaca.reading.header import is_blank, key
from alpaca.reading.numbers import read_numbers, shortest_decimals, without_unit
from alpaca.reading.spellings import DAY_US, SECOND_US, Kind, Stamp, parse_clock, parse_stamp, range_end
from alpaca.reading.stamps import Parser, Stamps

Value = TypeVar("Value")

_FIRST_ROWS = 200


class Sheet:
    """A header over blocks of cells. Whole columns are kept once read; `stream` keeps nothing.

    `delimiter` is that of a text file, empty for a workbook, and None for what a program has written.
    `comments` are those below the header, by row. Loading a block adds its own.
    """

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        load: Callable[[], Iterable[Block]],
        context: Context,
        titles: Sequence[str] = (),
        delimiter: str | None = None,
        levels: Sequence[tuple[str, ...]] = (),
        comments: Mapping[int, str] | None = None,
    ) -> None:
        self.name = name
        self.header = tuple(header)
        self.titles = tuple(titles)
        self._comments = {} if comments is None else comments
        self.context = context
        self.hints = Hints()
        self.delimiter = delimiter
        self._levels = dict(zip(self.header, levels, strict=False))
        self._units: dict[int, str] = {}
        self._first: list[Sheet] = []
        self._zone_column: list[str | None] = []
        self._first_labels: dict[str, str] = {}
        self._keys = [key(column) for column in self.header]
        self._load = load
        self._kept: list[Block] = []
        # Parts of a sheet share these, so that the whole file decides how each part is read.
        self._whole = self._each_block
        self._start: Callable[[], Iterable[Block]] = self._each_block
        self._marks: dict[tuple[int, bool], str | None] = {}
        self._orders: dict[tuple[int, bool], str | None] = {}
        self._label_columns: set[int] = set()

    def __len__(self) -> int:
        return sum(len(block.rows) for block in self.blocks())

    def find(self, *names: str) -> str | None:
        """The first of these columns that is there, as the file spells it."""
        return next(
            (self.header[self._keys.index(key(name))] for name in names if key(name) in self._keys), None
        )

    def has(self, *names: str) -> bool:
        return all(key(name) in self._keys for name in names)

    def require(self, *names: str) -> str:
        found = self.find(*names)
        if found is None:
            raise InputError(f'{self.name} has no column "{names[0]}". {suggestion(names[0], self.header)}')
        return found

    def is_renamed(self, column: str) -> bool:
        """Whether --column has given it a name, or left it out."""
        return key(column) in map(key, self.context.flags.columns)

    def levels(self, column: str) -> tuple[str, ...]:
        """A column's cells in all rows of the header, from the top."""
        return self._levels.get(column, (column,))

    def refuse_comments(self, cause_in: Callable[[str], str | None]) -> None:
        """Unlike a title, a comment among the rows may hold for only some of them."""
        for row, comment in list(self._comments.items()):
            if comment not in self.titles and (cause := cause_in(comment)):
                raise InputError(
                    f"{place(self.name, row)}: the comment {shown(comment)} {cause}, or remove the comment "
                    "if it is wrong."
                )

    def first_rows(self) -> Sheet:
        """The start of the whole file, without loading a long one."""
        if not self._first:
            block = next((block for block in self._start() if len(block.rows)), None)
            first = block and block.take(np.arange(min(len(block.rows), _FIRST_ROWS)))
            self._first.append(self._part([first] if first else []))
        return self._part(self._first[0]._kept)

    def first_cells(self, column: str) -> list[object]:
        """The different cells of `first_rows`, but for empty ones."""
        return list(self._first_cells(column))

    def first_label(self, column: str) -> str:
        if column not in self._first_labels:  # Each block of a long file asks.
            self._first_labels[column] = next((str(cell).strip() for cell in self._first_cells(column)), "")
        return self._first_labels[column]

    def _first_cells(self, column: str) -> Iterator[object]:
        parts = [
            block.columns[self.header.index(column if column in self.header else self.require(column))]
            for block in self.first_rows().blocks()
        ]
        return (cell for cells in parts for cell in examples(cells) if not is_blank(cell))

    def with_hints(
        self,
        decimal: str | None = None,
        date_order: str | None = None,
        timezone: str | None = None,
        step_s: int | None = None,
    ) -> Sheet:
        hinted = copy(self)
        hinted.hints = Hints(decimal, date_order, timezone, step_s)
        hinted._marks = {}
        return hinted

    def blocks(self) -> list[Block]:
        if not self._kept:
            self._kept.extend(list(self._load()))
        return self._kept

    def stream(self) -> Iterator[Sheet]:
        return (self._part([block]) for block in self._each_block() if len(block.rows))

    def where(self, mask: NDArray[np.bool_]) -> Sheet:
        masks = np.split(mask, np.cumsum([len(block.rows) for block in self.blocks()]))
        return self._part(
            [block.take(np.flatnonzero(own)) for block, own in zip(self.blocks(), masks, strict=False)]
        )

    def take(self, indices: Indices) -> Sheet:
        """These rows, of which each may come many times. The indices must not fall."""
        edges = np.cumsum([0, *(len(block.rows) for block in self.blocks())])
        parts = np.split(indices, np.searchsorted(indices, edges[1:]))
        return self._part(
            [block.take(own - edge) for block, own, edge in zip(self.blocks(), parts, edges, strict=False)]
        )

    def filtered(self, keeps: Callable[[Sheet], NDArray[np.bool_]]) -> Sheet:
        """Like `where`, but block by block as the rows are read."""
        part = self._part([])
        part._load = lambda: (block for rows in self.stream() for block in rows.where(keeps(rows)).blocks())
        part._first, part._first_labels, part._start = [], {}, part._load
        return part

    def rows(self) -> Indices:
        """Each row's number, as a spreadsheet shows it."""
        return np.concatenate([np.empty(0, np.int64), *(as_array(block.rows) for block in self.blocks())])

    def cells(self, column: str) -> list[Cells]:
        position = self._position(column)
        return [block.columns[position] for block in self.blocks()]

    def numbers(self, column: str) -> NDArray[np.float64]:
        return _joined([shortest_decimals(part) for part in self.number_blocks(column)], np.float64)

    def number_blocks(self, column: str) -> list[NDArray[np.floating[Any]]]:
        """Block by block, and not copied where the cells are floats already."""
        position = self._position(column)
        mark = partial(self._mark, position)

        def read(cells: Cells) -> NDArray[np.floating[Any]]:
            try:
                return read_numbers(cells, mark)
            except BadCellsError:
                if position not in self._units:
                    raise
            values, codes = distinct(cells)
            bare = [without_unit(value, self._units[position]) for value in values]
            return read_numbers([bare[code] for code in codes.tolist()], mark)

        return self.read(column, read)

    def allow_unit(self, column: str, unit: str) -> None:
        """The column's numbers may have this unit typed beside them."""
        self._units[self._position(column)] = unit

    def days(self, column: str) -> NDArray[np.int32]:
        parse = self.stamp_parser(column)
        return _joined(
            self.read(column, lambda cells: read_days(cells, parse, self.context.timezone)), np.int32
        )

    def labels(self, column: str, parse: Callable[[str], Any] = str) -> Labels:
        def label(cell: object) -> Any:
            text = labels.text(cell)
            return parse(unguarded(text) if self.delimiter else text) if text else None

        self._label_columns.add(self._position(column))
        positions: dict[Any, int] = {}
        parts = []
        for values, codes in self.read(column, partial(parse_distinct, parse=label)):
            own = [-1 if value is None else positions.setdefault(value, len(positions)) for value in values]
            parts.append(np.array(own, dtype=np.int32)[codes])
        return Labels(_joined(parts, np.int32), list(positions))

    def numbers_only_in(self, columns: Iterable[str]) -> None:
        """An id such as 1.5 says nothing of the file's decimal mark."""
        numeric = set(columns)
        self._label_columns.update(at for at, name in enumerate(self.header) if name not in numeric)

    def times(self, *columns: str, optional: bool = False, unit_us: int = SECOND_US) -> NDArray[np.int64]:
        """Seconds since 1970 UTC, from one column or from a date and a time of day."""
        us = self.instants(self.stamps(*columns), self.rows(), columns, needed=not optional)
        return np.where(us == clock.NO_TIME, us, (us + unit_us // 2) // unit_us)

    def stamps(self, *columns: str, no_ranges_in: Collection[str] = ()) -> Stamps:
        """Of a range, its start. `no_ranges_in` are the columns whose ends nobody would read."""

        def stamps_in(column: str, parse: Parser) -> Stamps:
            parse = partial(_without_range, parse) if column in no_ranges_in else parse
            return stamps.joined(self.read(column, partial(stamps.read_stamps, parse=parse)))

        read = stamps_in(columns[0], self.stamp_parser(columns[0]))
        if len(columns) > 1:
            if (read.kinds == Kind.UTC).any() or (read.us // DAY_US * DAY_US != read.us).any():
                read = Stamps(self.days(columns[0]).astype(np.int64) * DAY_US, read.kinds)
            read = stamps.at_time_of_day(read, stamps_in(columns[1], parse_clock))
        return zones.in_stated_zones(self, read, columns)

    def zone_column(self) -> str | None:
        if not self._zone_column:  # Each block of a long file asks.
            self._zone_column.append(zones.zone_column(self))
        return self._zone_column[0]

    def zone(self, columns: Sequence[str]) -> tuple[str, str]:
        """The zone of stamps that name none, and how it is known."""
        return zones.zone_and_reason(self, columns)

    def tzinfo(self, columns: Sequence[str]) -> tzinfo:
        return zone_of(self.zone(columns)[0])

    def instants(
        self,
        read: Stamps,
        rows: Indices,
        columns: Sequence[str],
        needed: bool = True,
        values: Sequence[NDArray[Any]] = (),
    ) -> NDArray[np.int64]:
        """Microseconds UTC. A row may lack a time if none is `needed`, or if it has no `values`."""
        zone, reason = self.zone(columns)
        if read.kinds.min(initial=Kind.UTC) < Kind.WINTER:
            zones.refuse_other_zones_in_comments(self, zone)
            zones.say_zone(self, zone, reason)
        with self._placed(rows, columns[-1]):
            us, lone = clock.to_utc(read, zone_of(zone), bool(self.context.flags.timezone), values)
            timeless = us == clock.NO_TIME
            if needed and timeless.any():
                if values:
                    timeless &= ~np.logical_and.reduce([np.isnan(column) for column in values])
                refuse(timeless & (read.kinds == Kind.EMPTY), "the time is missing.")
                advice = (
                    "If the stamps are in another zone, import it with --timezone, such as --timezone UTC."
                    if reason == zones.BY_DEFAULT
                    else "Remove the row."
                )
                refuse(timeless, f"this time does not exist in {zone}, where the clocks skip it. {advice}")
        for index in lone:
            self.context.warn(
                f"{place(self.name, int(rows[index]), columns[-1])}: this hour comes twice in {zone}, but "
                "only once here. It is read as the first, in summer time."
            )
        return us

    def read(self, column: str, parse: Callable[[Cells], Value]) -> list[Value]:
        """`parse` of each block's cells, with the place added to its complaint."""
        position = self._position(column)
        parsed = []
        for block in self.blocks():
            with self._placed(block.rows, self.header[position]):
                parsed.append(parse(block.columns[position]))
        return parsed

    def error(self, index: int | Indices, column: str | None, cause: str) -> InputError:
        error = RowsError.of(self.name, column, self.rows()[np.atleast_1d(index)], cause)
        error.indices = np.atleast_1d(index)
        return error

    def error_in_rows(self, rows: Indices, column: str | None, cause: str) -> InputError:
        return RowsError.of(self.name, column, rows, cause)

    def stamp_parser(self, column: str) -> Parser:
        position = self._position(column)
        self._label_columns.add(position)

        def order(joint: str) -> str | None:
            if self.context.flags.date_order or joint == ".":
                return self.context.flags.date_order
            asked = position, self.context.has_bad_cells
            if asked not in self._orders:
                self._orders[asked] = conventions.date_order(self._whole, *asked)
            return self._orders[asked] or self.hints.date_order

        return partial(parse_stamp, order=order)

    @contextmanager
    def _placed(self, rows: range | Indices, column: str) -> Iterator[None]:
        try:
            yield
        except BadCellsError as bad:
            raise RowsError.of(self.name, column, as_array(rows)[bad.indices], bad.cause) from None

    def _each_block(self) -> Iterable[Block]:
        return self._kept or self._load()

    def _part(self, blocks: list[Block]) -> Sheet:
        part = copy(self)
        part._kept, part._load = blocks, list
        return part

    def _position(self, column: str) -> int:
        found = column if column in self.header else self.require(column)
        if self.header.count(found) > 1 or (found != column and self._keys.count(key(found)) > 1):
            raise InputError(f'{self.name} has two columns named "{found}". Rename or remove one.')
        return self.header.index(found)

    def _mark(self, position: int) -> str | None:
        asked = position, self.context.has_bad_cells
        if asked not in self._marks:
            others = sorted(set(range(len(self.header))) - self._label_columns - {position})
            self._marks[asked] = self.context.flags.decimal or conventions.decimal_mark(
                self._whole,
                position,
                others,
                self.hints.decimal,
                self.delimiter,
                lambda caveat: self.context.warn(
                    f"{place(self.name, column=self.header[position])}: {caveat}"
                ),
                self.context.has_bad_cells,
            )
        return self._marks[asked]


def _without_range(parse: Parser, cell: object) -> Stamp:
    stamp = parse(cell)
    if range_end(cell):
        raise CellError(
            "is a range, unlike the first row's stamp. Give every row a start and an end, or none."
        )
    return stamp


def _joined(parts: Sequence[NDArray[Any]], dtype: type) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])
