"""`alpaca limits`."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from alpaca.chain.limits import exchange_limits, limit_counts
from alpaca.cli import options, what_if
from alpaca.cli.limit_display import print_limits
from alpaca.cli.terminal import note
from alpaca.market.errors import InputError


@click.command("limits")
@options.data
@options.day
@options.to
@click.option("--importer", metavar="AREA", help="Only the limits of this area's imports.")
@options.deadline
@click.option("--out", type=options.PATH, metavar="DIR", help="A folder for the limits and their record.")
@options.messages
@what_if.options
@options.strict
def command(
    data: Path,
    day: date,
    out: Path | None,
    messages: bool,
    what_if: what_if.WhatIf,
    strict: bool,
    **choices: Any,
) -> None:
    """Give the exchange limits, each with the reason why it is not higher."""
    inputs = what_if.open(data)
    if out is None:
        if messages:
            raise InputError("--messages needs --out, the folder to write them to.")
        limits = exchange_limits(inputs, day, **choices)
    else:
        from alpaca.chain.recorded_limits import run_limits
        from alpaca.chain.saved_runs import save_run

        options.check_out(out, data)
        if messages:
            options.check_parties(inputs.settings, choices["importer"])
        result = run_limits(inputs, day, **choices)
        save_run(options.with_command(result), out, messages=messages)
        limits = result.limits
        note(f"Wrote the limits to {out}.")
    print_limits(limits)
    options.exit_if_flagged(strict, any(limit_counts(limits).values()))
