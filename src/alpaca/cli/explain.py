"""`alpaca explain`."""

from datetime import date
from pathlib import Path
from typing import Literal

import click

from alpaca.chain.explanation import EXPLAINED_TOOLS, explain_risk, tool_to_explain
from alpaca.cli import options
from alpaca.cli.terminal import note, print_table
from alpaca.folder.data_folder import open_folder
from alpaca.market.calendar import BLOCKS


@click.command("explain")
@options.data
@options.day
@click.option("--block", type=click.IntRange(1, BLOCKS), metavar="N", required=True, help="The block.")
@click.option("--direction", required=True, help='Such as "AT>CZ" (in quotes) or AT_CZ.')
@click.option(
    "--tool",
    type=click.Choice(EXPLAINED_TOOLS, case_sensitive=False),
    help="By default tiger, or lynx where that has priority.",
)
def command(data: Path, day: date, block: int, direction: str, tool: Literal["tiger", "lynx"] | None) -> None:
    """Show which inputs drove TIGER's or LYNX's Risk 1 in one block.

    The contributions add up to the risk at the top scenario.
    """
    inputs = open_folder(data)
    if tool is None and (tool := tool_to_explain(inputs, direction)) == "lynx":
        note("This explains LYNX, which has priority here.")
    print_table(explain_risk(inputs, day, block, direction, tool=tool))
