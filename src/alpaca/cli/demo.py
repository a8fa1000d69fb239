"""`alpaca demo`."""

import shlex
from pathlib import Path

import click

from alpaca.chain.run import run_chain
from alpaca.chain.saved_runs import save_run
from alpaca.chain.summaries import area_totals, limits_by_block, payments
from alpaca.cli import options
from alpaca.cli.terminal import note, print_formatted, progress_bar
from alpaca.demo.folder import DEFAULT_DAYS, FEWEST_DAYS, write_demo
from alpaca.demo.tables import LAST_DAY
from alpaca.folder.data_folder import open_folder

_SEED = 1


@click.command("demo")
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option(
    "--days", default=DEFAULT_DAYS, show_default=True, help=f"Days of data; at least {FEWEST_DAYS} are made."
)
def command(folder: Path, days: int) -> None:
    """Make a synthetic data folder, and run the chain on its last day."""
    with progress_bar("Synthetic data") as progress:
        write_demo(folder, days, progress=progress)
    result = run_chain(open_folder(folder), LAST_DAY, seed=_SEED)
    save_run(options.with_command(result), folder / "results")
    print_formatted(
        limits_by_block(result.limits), f"Exchange limits (MEL) in MW for {LAST_DAY}, synthetic data"
    )
    print_formatted(area_totals(result.areas), "\nThe day's auctions")
    print_formatted(payments(result.settlement), "\nWho pays whom")
    note(f"\nThe full results are in {folder / 'results'}. To see why each limit is not higher:")
    note(f"  alpaca limits --data {shlex.quote(str(folder))} --day {LAST_DAY}")
