"""`alpaca undo`."""

from pathlib import Path

import click

from alpaca.cli import options, terminal


@click.command()
@options.data
def command(data: Path) -> None:
    """Take back the last import.

    Each further call takes back the import before. Runs that read the values can still be replayed.
    """
    from alpaca.folder.history.imports import undo_import

    undone = undo_import(data)
    terminal.note(f"Took back import {undone['number'][0]}.")
    terminal.print_table(
        undone.drop_columns("status"), dispensable=("removed", "first_day", "last_day", "action")
    )
