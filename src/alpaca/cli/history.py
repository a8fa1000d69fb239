"""`alpaca history`."""

from datetime import date
from pathlib import Path

import click

from alpaca.cli import options, terminal


@click.command()
@options.data
@options.day_option(
    "--forget-before",
    required=False,
    help="Delete the history from before this day, for good. Older runs may then no longer replay.",
)
def command(data: Path, forget_before: date | None) -> None:
    """List the imports and what each changed."""
    from alpaca.folder.history.imports import forget_history, import_history

    if forget_before:
        count = forget_history(data, forget_before)
        terminal.note(f"Forgot the history from before {forget_before}. Entries removed: {count:,}.")
    history = import_history(data)
    terminal.print_table(history, dispensable=("removed", "first_day", "last_day", "action", "table"))
    if not len(history):
        terminal.note(f"{data} has no history. It starts with the next import.")
