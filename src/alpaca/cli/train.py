"""`alpaca train`."""

from datetime import date
from pathlib import Path

import click

from alpaca.cli import options
from alpaca.cli.terminal import note, print_table
from alpaca.folder.data_folder import open_folder
from alpaca.folder.models import save_model
from alpaca.forecast.tiger.training import train_tiger


@click.command("train")
@options.data
@options.day
def command(data: Path, day: date) -> None:
    """Train TIGER on what was known for a delivery day, and store it.

    Prints each direction's score on the newest days, from trees that had not seen them.
    A skill above 0 is better than FOX.
    """
    model = train_tiger(open_folder(data), day)
    home = save_model(model, data)
    first, last = model.period
    note(f"Trained on {first} to {last} with {len(model.features):,} features. Stored in {home}.")
    print_table(model.validation)
