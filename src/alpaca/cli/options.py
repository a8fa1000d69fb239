"""Options that several commands share."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click

from alpaca.market.calendar import as_day

FLAGGED = 3

Command = Callable[..., Any]


def day_option(*names: str, required: bool = True, help: str) -> Callable[[Command], Command]:
    def parse(_ctx: click.Context, _parameter: click.Parameter, value: str | None) -> date | None:
        return None if value is None else as_day(value, names[0])

    return click.option(*names, metavar="YYYY-MM-DD", callback=parse, required=required, help=help)


PATH = click.Path(path_type=Path)

data = click.option("--data", type=PATH, metavar="DIR", required=True, help="The data folder.")
day = day_option("--day", help="The delivery day.")
strict = click.option(
    "--strict", is_flag=True, help="Exit with 3 after a fallback, a rejected bid or a shortfall."
)


seed = click.option(
    "--seed",
    type=click.IntRange(0, 2**64 - 1),
    metavar="N",
    help="Seed of the draw between equal bids. Default: from the operating system.",
)


def exit_if_flagged(strict: bool, flagged: bool) -> None:
    if strict and flagged:
        click.get_current_context().exit(FLAGGED)
