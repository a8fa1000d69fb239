"""Options that several commands share."""

from datetime import date
from pathlib import Path

import click

from alpaca.market.calendar import as_day

FLAGGED = 3


class _Day(click.ParamType):
    name = "YYYY-MM-DD"

    def convert(self, value: str | date, param: click.Parameter | None, ctx: click.Context | None) -> date:
        return as_day(value, param.opts[0] if param else "day")


DAY = _Day()
PATH = click.Path(path_type=Path)

data = click.option("--data", type=PATH, metavar="DIR", required=True, help="The data folder.")
day = click.option("--day", type=DAY, required=True, help="The delivery day.")
strict = click.option(
    "--strict", is_flag=True, help="Exit with 3 after a fallback, a rejected bid or a shortfall."
)


def exit_if_flagged(strict: bool, flagged: bool) -> None:
    if strict and flagged:
        click.get_current_context().exit(FLAGGED)
