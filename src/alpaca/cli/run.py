"""`alpaca run`."""

from datetime import date
from pathlib import Path

import click

from alpaca.chain.run import run_chain, save_run
from alpaca.cli import options
from alpaca.cli.summaries import area_totals
from alpaca.cli.terminal import note, print_table
from alpaca.folder.data_folder import open_folder


@click.command("run")
@options.data
@options.day
@options.to
@options.limits
@options.seed(default=None)
@options.solver(default="highs")
@click.option("--publish", is_flag=True, help="Also write the MELs and the result overview for publication.")
@options.out
@options.strict
def command(
    data: Path,
    day: date,
    to: date | None,
    limits: Path | None,
    seed: int | None,
    solver: str,
    publish: bool,
    out: Path,
    strict: bool,
) -> None:
    """Run the chain: limits, auction and settlement."""
    options.check_out(out, data)
    inputs = open_folder(data)
    given = options.read_limits(limits, inputs.settings)
    result = run_chain(inputs, day, to, limits=given, seed=seed, solver=solver)
    save_run(result, out, publish=publish)
    print_table(area_totals(result.areas))
    note(f"Wrote the results to {out}. The seed of the draw was {result.seed}.")
    options.exit_if_flagged(
        strict, any(result.record[name] for name in ("fallbacks", "rejected_bids", "shortfalls"))
    )
