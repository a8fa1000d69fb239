"""Limits on a terminal: a grid of MELs for each day, with the reasons below it."""

import shutil
import sys
import textwrap
from itertools import groupby

import click
import pyarrow as pa

from alpaca.cli.terminal import print_formatted, print_table
from alpaca.market.calendar import BLOCK_HOURS
from alpaca.market.printable import printable

_MOST_DAYS_AS_GRIDS = 7


def print_limits(limits: pa.Table) -> None:
    days = [(day, len(list(rows))) for day, rows in groupby(limits["day"].to_pylist())]
    if not sys.stdout.isatty() or not 0 < len(days) <= _MOST_DAYS_AS_GRIDS:
        print_table(limits, dispensable=("fell_back", "exporter", "security_limit_mw", "iel_mw"))
        return
    from alpaca.chain.summaries import limits_by_block

    start = 0
    for day, count in days:
        own = limits.slice(start, count)
        print_formatted(limits_by_block(own), "\n" * bool(start) + f"Exchange limits (MEL) in MW for {day}")
        _print_reasons(own)
        start += count


def _print_reasons(limits: pa.Table) -> None:
    """Neighbouring blocks with one reason share a line."""
    by_combination: dict[str, list[tuple[int, str]]] = {}
    for row in limits.to_pylist():
        by_combination.setdefault(f"{row['direction']} {row['product']}", []).append(
            (row["block"], row["reason"])
        )
    click.echo("\nWhy they are not higher")
    name_width, width = max(map(len, by_combination)), shutil.get_terminal_size().columns
    for name, blocks in by_combination.items():
        for line, (reason, run) in enumerate(groupby(blocks, key=lambda block: block[1])):
            numbers = [number for number, _ in run]
            hours = f"{BLOCK_HOURS * (numbers[0] - 1):02d}-{BLOCK_HOURS * numbers[-1]:02d}"
            lead = f"{'' if line else name:{name_width}}  {hours}  "
            click.echo(
                textwrap.fill(
                    printable(reason), width, initial_indent=lead, subsequent_indent=" " * len(lead)
                )
            )
