"""`alpaca risks`."""

from datetime import date
from pathlib import Path

import click

from alpaca.chain.limits import forecast_risks
from alpaca.cli import options
from alpaca.cli.terminal import print_table
from alpaca.folder.data_folder import open_folder
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.settings import TOOLS


@click.command("risks")
@options.data
@options.day
@options.to
@click.option("--tool", type=click.Choice(TOOLS, case_sensitive=False), default="fox", show_default=True)
@options.strict
def command(data: Path, day: date, to: date | None, tool: str, strict: bool) -> None:
    """Forecast Risk 1, 2 and 3 for each scenario."""
    inputs = open_folder(data)
    risks = forecast_risks(inputs, day, to, tool=tool)
    print_table(risks)
    per_block = len(inputs.settings.cooperation.probabilistic) * len(inputs.settings.method.scenarios_mw)
    options.exit_if_flagged(strict, len(risks) < len(Days.between(day, to)) * BLOCKS * per_block)
