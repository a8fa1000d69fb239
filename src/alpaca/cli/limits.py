"""`alpaca limits`."""

from datetime import date
from pathlib import Path

import click

from alpaca.chain.limits import exchange_limits, fallback_count
from alpaca.cli import options
from alpaca.cli.terminal import print_table
from alpaca.folder.data_folder import open_folder


@click.command("limits")
@options.data
@options.day
@options.to
@options.strict
def command(data: Path, day: date, to: date | None, strict: bool) -> None:
    """Give the exchange limits, each with the reason why it is not higher."""
    limits = exchange_limits(open_folder(data), day, to)
    print_table(limits, dispensable=("fell_back", "exporter", "security_limit_mw", "iel_mw"))
    options.exit_if_flagged(strict, fallback_count(limits) > 0)
