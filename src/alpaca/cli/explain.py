"""`alpaca explain`."""

from datetime import date
from pathlib import Path

import click

from alpaca.chain.explanation import explain_risk
from alpaca.cli import options
from alpaca.cli.terminal import print_table
from alpaca.folder.data_folder import open_folder
from alpaca.market.calendar import BLOCKS


@click.command("explain")
@options.data
@options.day
@click.option("--block", type=click.IntRange(1, BLOCKS), metavar="N", required=True, help="The block.")
@click.option("--direction", required=True, help='Such as "AT>CZ" (in quotes) or AT_CZ.')
def command(data: Path, day: date, block: int, direction: str) -> None:
    """Show which features drove TIGER's Risk 1 in one block.

    The contributions add up to the risk at the top scenario.
    """
    print_table(explain_risk(open_folder(data), day, block, direction))
