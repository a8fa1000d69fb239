"""`alpaca check`."""

from datetime import date
from pathlib import Path

import click

from alpaca.cli import options, terminal
from alpaca.market.errors import InputError


@click.command()
@options.data
@options.day_option("--day", required=False, help="Check only whether the folder is ready for this day.")
@click.option("--strict", is_flag=True, help="Exit with 3 after any warning.")
def command(data: Path, day: date | None, strict: bool) -> None:
    """List every problem and gap in the data folder.

    Exits with 2 if there are errors. With --day, it exits with 3 if that day's limits would fall back or
    rest on stale data.
    """
    from alpaca.chain.checks import READY, check_day, check_folder

    findings = check_folder(data) if day is None else check_day(data, day)
    ready = [row["table"] for row in findings.to_pylist() if row["message"] == READY]
    terminal.print_table(findings)
    severities = findings["severity"].to_pylist()
    errors, warnings = (severities.count(severity) for severity in ("error", "warning"))
    summary = (
        f"{data} has {errors:,} error{'s' * (errors != 1)} and {warnings:,} warning{'s' * (warnings != 1)}."
    )
    if day is not None:
        limits, auction = ("ready" if step in ready else "not ready" for step in ("limits", "auction"))
        summary += f" For {day}, it is {limits} for the limits and {auction} for the auction."
    if errors:
        raise InputError(summary)
    terminal.note(summary)
    options.exit_if_flagged(strict, warnings > 0)
    options.exit_if_flagged(day is not None, "limits" not in ready)
