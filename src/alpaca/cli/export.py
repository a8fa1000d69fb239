"""`alpaca export`."""

import sys
from datetime import date
from itertools import chain
from pathlib import Path

import click
import pyarrow as pa

from alpaca.cli import options, terminal
from alpaca.folder.exporting import export_months
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.outputs.csv_files import write_csv

_MOST_HELD_ROWS = 10_000


@click.command()
@click.argument("table")
@options.data
@options.day_option("--from", "first_day", required=False, help="The first day. Default: the table's first.")
@options.day_option("--to", "last_day", required=False, help="The last day. Default: the table's last.")
def command(table: str, data: Path, first_day: date | None, last_day: date | None) -> None:
    """Print a table as the method sees it.

    Series come on their grid, in UTC, with gaps empty and a negative CZC as 0.
    """
    months = export_months(data, table, first_day, last_day)
    held = []
    for month in months:
        held.append(month)
        if sum(map(len, held)) > _MOST_HELD_ROWS:
            break
    else:
        terminal.print_table(pa.concat_tables(held))
        return
    write_csv(held[0].slice(0, 0), sys.stdout)
    for month in chain(held, months):
        if table in SERIES_STEP_S:
            _write_series(month)
        else:
            write_csv(month, sys.stdout, header=False)


def _write_series(month: pa.Table) -> None:
    """Arrow's writer, since a year of demand has 24 million values."""
    import pyarrow.compute as pc
    from pyarrow import csv

    stamps = month["time"].cast(pa.timestamp("s")).cast(pa.string())
    stamps = pc.binary_replace_slice(pc.binary_replace_slice(stamps, 10, 11, "T"), 19, 19, "Z")
    text = pa.BufferOutputStream()
    csv.write_csv(
        month.set_column(0, "time", stamps),
        text,
        csv.WriteOptions(include_header=False, quoting_style="none"),
    )
    sys.stdout.write(str(text.getvalue(), "ascii"))
