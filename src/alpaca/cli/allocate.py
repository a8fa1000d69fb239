"""`alpaca allocate`: the cost-benefit analysis of the allocated borders."""

from pathlib import Path

import click

from alpaca.allocation.analysis import allocate_month, allocate_week
from alpaca.cli import options
from alpaca.cli.terminal import note, print_table
from alpaca.folder.data_folder import open_folder
from alpaca.folder.importing import store_tables
from alpaca.market.errors import InputError


@click.command()
@options.data
@click.option("--month", metavar="YYYY-MM", help="Decide this month's volumes.")
@click.option("--week", metavar="YYYY-Www", help="Re-evaluate them for this ISO week.")
@click.option("--curves", is_flag=True, help="Print both market values of every MW instead of the volumes.")
@click.option("--plot", type=options.PATH, metavar="FILE", help="Draw the curves to a .png, .svg or .pdf.")
@click.option("--store", is_flag=True, help="Write the volumes to the table `allocations`.")
def command(
    data: Path, month: str | None, week: str | None, curves: bool, plot: Path | None, store: bool
) -> None:
    """Allocate cross-zonal capacity to aFRR."""
    if (month is None) == (week is None):
        raise InputError("Give either --month YYYY-MM or --week YYYY-Www.")
    inputs = open_folder(data)
    result = allocate_week(inputs, week) if week is not None else allocate_month(inputs, str(month))
    if plot:
        from alpaca.plots.allocation import allocation_figure
        from alpaca.plots.canvas import save_figure

        save_figure(allocation_figure(result, inputs.settings.cooperation.label), plot, 130)
    if store:
        store_tables(data, allocations=result.allocations)
        note(f"Stored {len(result.allocations)} rows in allocations.")
    print_table(
        result.curves if curves else result.volumes,
        dispensable=("reference_from", "reference_to", "monthly_mw"),
    )
