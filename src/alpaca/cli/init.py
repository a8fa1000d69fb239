"""`alpaca init`."""

from pathlib import Path

import click

from alpaca.cli import options
from alpaca.cli.terminal import note
from alpaca.folder.templates import init_folder


@click.command("init")
@click.argument("folder", metavar="DIR", type=options.PATH)
def command(folder: Path) -> None:
    """Start a data folder: commented settings, and the tables that are kept by hand."""
    written = init_folder(folder)
    if not written:
        note(f"{folder} already has its settings and tables. Nothing was written.")
        return
    note(f"Wrote {', '.join(path.name for path in written)} to {folder}.")
    note("Next, set your acceptable risk levels in alpaca.toml, and bring data in with `alpaca import`.")
