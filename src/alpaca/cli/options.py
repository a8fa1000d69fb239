"""Options that several commands share."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import click
import pyarrow as pa

from alpaca.market.calendar import as_day, is_relative_day
from alpaca.market.errors import InputError
from alpaca.market.schemas import GIVEN_LIMITS, TABLE_NAMES
from alpaca.market.settings import Settings

FLAGGED = 3

Command = Callable[..., Any]
Result = TypeVar("Result", bound=Any)


def day_option(*names: str, required: bool = True, help: str) -> Callable[[Command], Command]:
    def parse(ctx: click.Context, _parameter: click.Parameter, value: str | None) -> date | None:
        if value is None:
            return None
        return as_day(value, names[0], _timezone(ctx) if is_relative_day(value) else None)

    return click.option(*names, metavar="YYYY-MM-DD", callback=parse, required=required, help=help)


def _timezone(ctx: click.Context) -> str:
    from alpaca.folder.data_folder import existing_folder, folder_settings

    folder = ctx.params.get("data")
    settings = folder_settings(existing_folder(folder)) if isinstance(folder, Path) else Settings()
    return settings.cooperation.timezone


PATH = click.Path(path_type=Path)

# Eager, because its settings say in which zone "tomorrow" is meant.
data = click.option("--data", type=PATH, metavar="DIR", required=True, is_eager=True, help="The data folder.")
day = day_option("--day", help="The delivery day, or today or tomorrow.")
strict = click.option(
    "--strict", is_flag=True, help="Exit with 3 after a fallback, stale data, a rejected bid or a shortfall."
)


to = day_option("--to", required=False, help="The last delivery day, for a range.")
out = click.option("--out", type=PATH, metavar="DIR", required=True, help="The folder to write to.")
limits = click.option(
    "--limits",
    type=PATH,
    metavar="FILE",
    help="A table of day, block, direction, product and mel_mw in place of the forecast. Unlisted is 0.",
)


deadline = click.option(
    "--deadline",
    metavar="SECONDS|HH:MM",
    help="A tool that is not done by then has no result (Article 3(4)).",
)


messages = click.option("--messages", is_flag=True, help="Also write market messages, to messages/ in --out.")


def seed(default: int | None) -> Callable[[Command], Command]:
    shown = "from the operating system" if default is None else default
    text = f"Seed of the draw between equal bids. Default: {shown}."
    return click.option("--seed", type=click.IntRange(0, 2**64 - 1), metavar="N", default=default, help=text)


def solver(default: str) -> Callable[[Command], Command]:
    choice = click.Choice(("highs", "kernel"), case_sensitive=False)
    return click.option(
        "--solver", type=choice, default=default, show_default=True, help="Both give the same awards."
    )


def read_limits(path: Path | None, settings: Settings) -> pa.Table | None:
    if path is None:
        return None
    from alpaca.tables.table_files import read_table

    return read_table(path, GIVEN_LIMITS, settings)


def check_out(out: Path, data: Path) -> None:
    """Before the work, not after it. Results have names that a data folder would read as its own tables."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file. Name a folder to write to.")
    if out.resolve() in (data.resolve(), *(data.resolve() / table for table in TABLE_NAMES)):
        raise InputError(f"--out: {out} holds the input data. Write to a folder such as {data / 'results'}.")


def check_parties(settings: Settings, importer: str | None = None) -> None:
    """Before the work, like `check_out`."""
    from alpaca.outputs.messages import outgoing

    known = importer is not None and importer.upper() in settings.cooperation.areas
    outgoing.check_parties(settings, [str(importer).upper()] if known else None)


def with_command(result: Result) -> Result:
    """Its record names the command as it was typed."""
    typed = click.get_current_context().meta["alpaca.typed"]
    return replace(result, record={**result.record, "command": typed})


def exit_if_flagged(strict: bool, flagged: bool) -> None:
    if strict and flagged:
        click.get_current_context().exit(FLAGGED)
