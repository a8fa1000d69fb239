"""Tables on standard output; notes and progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click
import pyarrow as pa

from alpaca.io.output import cell_texts, write_csv
from alpaca.market.inputs import Progress

_MOST_FORMATTED_ROWS = 2_000


def note(message: str) -> None:
    click.echo(message, err=True)


def print_table(table: pa.Table) -> None:
    """Formatted on a terminal, plain CSV in a pipe."""
    if sys.stdout.isatty() and len(table) <= _MOST_FORMATTED_ROWS:
        print_formatted(table)
    else:
        write_csv(table, sys.stdout)


def print_formatted(table: pa.Table, title: str | None = None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    shown.collapse_padding = True
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        texts = _readable(name, column)
        widest_word = max(len(word) for text in (name, *texts) for word in text.split(" "))
        is_text = pa.types.is_string(column.type)
        shown.add_column(Text(name), justify="left" if is_text else "right", min_width=widest_word)
        columns.append(texts)
    for row in zip(*columns, strict=True):
        shown.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    # A narrow window wraps the lines. Rich would cut figures short to fit.
    least_width = sum((column.min_width or 0) + 2 for column in shown.columns)
    console.width = max(console.width, least_width + 30)
    console.print(shown)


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


def _readable(name: str, column: pa.ChunkedArray) -> list[str]:
    values = column.to_pylist()
    if pa.types.is_string(column.type):
        return ["".join(c if c.isprintable() else " " for c in value or "") for value in values]
    if pa.types.is_floating(column.type) and "risk" in name:
        return ["" if value is None else f"{100 * value:.4g} %" for value in values]
    if pa.types.is_floating(column.type):
        return ["" if value is None else f"{round(value, 4):,.10g}" for value in values]
    return [text for chunk in column.chunks for text in cell_texts(chunk)]
