"""`alpaca run`."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from alpaca.chain.results import flags_of
from alpaca.chain.run import run_chain
from alpaca.chain.saved_runs import save_run
from alpaca.chain.summaries import area_totals
from alpaca.cli import options, what_if
from alpaca.cli.terminal import note, print_table


@click.command("run")
@options.data
@options.day
@options.to
@click.option(
    "--iel",
    type=options.PATH,
    metavar="FILE",
    multiple=True,
    help="The morning's limits, in place of the forecast: a file, or a folder of them. May be repeated.",
)
@click.option(
    "--limits",
    type=options.PATH,
    metavar="FILE",
    multiple=True,
    help="MELs to apply as given, even above a security limit. Unlisted is 0. May be repeated.",
)
@options.deadline
@options.seed(default=None)
@options.solver(default="highs")
@click.option("--publish", is_flag=True, help="Also write the MELs and the result overview for publication.")
@click.option("--marginal", is_flag=True, help="Also find what one more MW of each limit would have saved.")
@options.out
@options.messages
@what_if.options
@options.strict
def command(
    data: Path,
    day: date,
    to: date | None,
    iel: tuple[Path, ...],
    limits: tuple[Path, ...],
    publish: bool,
    out: Path,
    messages: bool,
    what_if: what_if.WhatIf,
    strict: bool,
    **choices: Any,
) -> None:
    """Run the chain: limits, auction and settlement."""
    options.check_out(out, data)
    inputs = what_if.open(data)
    if messages:
        options.check_parties(inputs.settings)
    result = run_chain(inputs, day, to, iel=iel or None, limits=limits or None, retry_of=out, **choices)
    save_run(options.with_command(result), out, publish=publish, messages=messages)
    print_table(area_totals(result.areas))
    note(f"Wrote the results to {out}. The seed of the draw was {result.seed}.")
    options.exit_if_flagged(strict, any(flags_of(result.record).values()))
