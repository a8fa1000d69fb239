"""`alpaca risks`."""

from datetime import date
from pathlib import Path

import click

from alpaca.chain.limit_warnings import is_stale
from alpaca.chain.limits import forecast_risks
from alpaca.cli import options, what_if
from alpaca.cli.terminal import print_table
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.errors import collected_warnings


@click.command("risks")
@options.data
@options.day
@options.to
@click.option(
    "--tool", metavar="NAME", default="fox", show_default=True, help="fox, tiger, lynx, or one of own_risks."
)
@what_if.options
@options.strict
def command(data: Path, day: date, to: date | None, tool: str, what_if: what_if.WhatIf, strict: bool) -> None:
    """Forecast Risk 1, 2 and 3 for each scenario."""
    inputs = what_if.open(data)
    with collected_warnings() as warnings:
        risks = forecast_risks(inputs, day, to, tool=tool)
    print_table(risks)
    per_block = len(inputs.settings.cooperation.probabilistic) * len(inputs.settings.method.scenarios_mw)
    is_partial = len(risks) < len(Days.between(day, to)) * BLOCKS * per_block
    options.exit_if_flagged(strict, is_partial or any(map(is_stale, warnings)))
