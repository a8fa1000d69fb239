"""Tables on standard output; notes and progress on standard error."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click
import pyarrow as pa

from alpaca.market.display import readable_texts
from alpaca.market.inputs import Progress
from alpaca.market.printable import printable, printable_lines
from alpaca.outputs.csv_files import write_csv

_MOST_FORMATTED_ROWS = 2_000
_WIDTH_IN_A_PIPE = 200
_LEAST_TEXT_WIDTH = 24
_GAP = 2


def note(message: str) -> None:
    click.echo(printable_lines(message), err=True)


def print_table(table: pa.Table, dispensable: Sequence[str] = ()) -> None:
    """Plain CSV in a pipe. Formatted on a terminal, where `dispensable` columns give way if it is narrow."""
    if sys.stdout.isatty() and len(table) <= _MOST_FORMATTED_ROWS:
        print_formatted(table, dispensable=dispensable)
    else:
        write_csv(table, sys.stdout)


def print_formatted(table: pa.Table, title: str = "", dispensable: Sequence[str] = ()) -> None:
    columns = {name: readable_texts(name, table[name]) for name in table.column_names}
    on_the_left = {name for name in columns if pa.types.is_string(table[name].type)}
    if not sys.stdout.isatty() and (lines := _plain_lines(columns, on_the_left, title)):
        sys.stdout.write("".join(f"{line}\n" for line in lines))
    else:
        _print_fitted(columns, on_the_left, title, dispensable)


def _plain_lines(columns: Mapping[str, list[str]], on_the_left: set[str], title: str) -> list[str]:
    """What Rich would print, which is slow to load; nothing if some text has to be fitted or measured."""
    padded = []
    for name, texts in columns.items():
        cells = [printable(name.replace("_", " ")), *texts]
        width, least = max(map(len, cells)), _least_width(name, texts)
        if width > least != _LEAST_TEXT_WIDTH:
            return []
        padded.append([cell.ljust(width) if name in on_the_left else cell.rjust(width) for cell in cells])
    heading, *rows = map((" " * _GAP).join, zip(*padded, strict=True))
    titles = printable_lines(title).split("\n") if title else []
    if not all(line.isascii() and len(line) <= _WIDTH_IN_A_PIPE for line in (*titles, heading, *rows)):
        return []
    return [*titles, heading, "─" * len(heading), *rows]


def _print_fitted(
    columns: dict[str, list[str]], on_the_left: set[str], title: str, dispensable: Sequence[str]
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else _WIDTH_IN_A_PIPE)
    if any(len(texts) > 1 for texts in columns.values()) and _width(columns) > console.width:
        alike = [name for name, texts in columns.items() if len(set(texts)) == 1][: len(columns) - 1]
        title = ", ".join(
            filter(None, [title, *(f"{name}: {columns.pop(name)[0] or 'none'}" for name in alike)])
        )
    for name in dispensable:
        if _width(columns) > console.width:
            columns.pop(name, None)

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name, texts in columns.items():
        side: Any = "left" if name in on_the_left else "right"
        least = _least_width(name, texts)
        width = None if least == _LEAST_TEXT_WIDTH else least  # Long texts take the room that is left.
        shown.add_column(Text(printable(name.replace("_", " "))), justify=side, width=width, overflow="fold")
    for row in zip(*columns.values(), strict=True):
        shown.add_row(*map(Text, row))
    if title:
        console.print(Text(printable_lines(title)))
    console.width = max(console.width, _width(columns))  # Rich would cut figures short to fit.
    console.print(shown, crop=False)


def _width(columns: Mapping[str, list[str]]) -> int:
    return sum(_least_width(name, texts) + _GAP for name, texts in columns.items()) - _GAP


def _least_width(name: str, texts: list[str]) -> int:
    """Headings break between their words, and so do long texts."""
    words = [*name.split("_"), *(word for text in texts for word in text.split(" "))]
    return max(*map(len, words), min(max(map(len, texts), default=0), _LEAST_TEXT_WIDTH))


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A callback that drives a bar, which shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _done, _total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
