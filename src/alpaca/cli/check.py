"""`alpaca check`."""

from pathlib import Path

import click

from alpaca.cli import options, terminal
from alpaca.market.errors import InputError


@click.command()
@options.data
def command(data: Path) -> None:
    """List every problem and gap in the data folder.

    Exits with 2 if there are errors. Warnings alone leave the exit code at 0.
    """
    from alpaca.folder.check.whole_folder import check_folder

    findings = check_folder(data)
    terminal.print_table(findings)
    severities = findings["severity"].to_pylist()
    errors, warnings = (severities.count(severity) for severity in ("error", "warning"))
    summary = (
        f"{data} has {errors:,} error{'s' * (errors != 1)} and {warnings:,} warning{'s' * (warnings != 1)}."
    )
    if errors:
        raise InputError(summary)
    terminal.note(summary)
