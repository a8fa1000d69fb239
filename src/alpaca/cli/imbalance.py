"""`alpaca imbalance`: Elia's imbalance price, its forecast and their score."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from alpaca import imbalance
from alpaca.cli.options import PATH, Command
from alpaca.cli.terminal import note, print_table
from alpaca.demo.balancing_market import example_tables
from alpaca.imbalance import forecast_errors
from alpaca.imbalance_price.scoring import curve_table, score_table
from alpaca.market.arrow import to_numpy
from alpaca.market.cell_text import cell_texts
from alpaca.market.errors import InputError, suggestion
from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.staging import staged_files
from alpaca.publishers.elia.columns import open_sheet, start_of_quarter_hour
from alpaca.reading.context import DATE_ORDERS, Flags
from alpaca.reading.sheet import Sheet

_ROUNDING_EUR = 0.01  # Elia rounds each published component on its own.


def _reading_options(function: Command) -> Command:
    for option in (
        click.option("--encoding", metavar="NAME", help="Of text files, if it is not found."),
        click.option("--date-order", type=click.Choice(DATE_ORDERS), help="For dates such as 03/04/2025."),
        click.option("--decimal", type=click.Choice([".", ","]), help="For numbers such as 1.250."),
        click.option("--timezone", metavar="TZ", help="Of stamps without a zone. Default: Europe/Brussels."),
    ):
        function = option(function)
    return function


def _file_option(name: str, help: str) -> Callable[[Command], Command]:
    return click.option(name, type=PATH, metavar="FILE", help=help)


@click.group()
def command() -> None:
    """Elia's imbalance price, its forecast and their score."""


@command.command()
@click.argument("file", type=PATH)
@click.option("--compute-alpha", is_flag=True, help="Use the formula's alpha even if the file has its own.")
@click.option(
    "--alpha",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    help="Change a setting of alpha; implies --compute-alpha. Defaults: "
    + ", ".join(f"{name}={value:g}" for name, value in asdict(imbalance.Alpha()).items())
    + ".",
)
@_reading_options
def price(file: Path, compute_alpha: bool, settings: tuple[str, ...], **flags: Any) -> None:
    """The contractual price of each row, beside the published one."""
    alpha = _alpha(settings) if settings or compute_alpha else None
    with _opened(flags, components=file) as sheets:
        prices = imbalance.price(**sheets, alpha=alpha)
    print_table(prices)
    for line in _summary(prices):
        note(line)


@command.command()
@click.argument("si_forecasts", type=PATH)
@_file_option("--bids", "Energy bids: time, direction, mw, price.")
@_file_option("--up-bids", "In place of --bids: Elia's incremental bids.")
@_file_option("--down-bids", "In place of --bids: Elia's decremental bids.")
@_file_option("--volumes", "IGCC and aFRR volumes, best per minute.")
@_file_option("--mfrr", "mFRR activations: time, direction, mw, price.")
@_file_option("--mfrr-volumes", "In place of --mfrr: Elia's volumes per quarter-hour.")
@_file_option("--mfrr-prices", "In place of --mfrr: Elia's price components per quarter-hour.")
@click.option("--at", metavar="TIME", help="Forecast only the quarter-hour that starts then.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON records in place of a table.")
@_reading_options
def forecast(at: str | None, as_json: bool, **given: Any) -> None:
    """Each quarter-hour's price as known one minute before, with its confidence."""
    flags = {name: given.pop(name) for name in ("timezone", "decimal", "date_order", "encoding")}
    start = None if at is None else start_of_quarter_hour(at, "--at", Flags(**flags))
    with _opened(flags, **given) as sheets:
        forecasts = imbalance.forecast(**sheets, at=start)
    (_print_json if as_json else print_table)(forecasts)


@command.command()
@click.argument("forecast", type=PATH)
@click.argument("actual", type=PATH)
@_file_option("--reference", "One-minute prices, the first of each quarter-hour being the reference.")
@_file_option("--plot", "Draw the error distribution curve: .png, .svg or .pdf.")
@_reading_options
def score(forecast: Path, actual: Path, reference: Path | None, plot: Path | None, **flags: Any) -> None:
    """A forecast's quality: in all, by confidence, and beside baselines."""
    if plot is not None:
        from alpaca.plots.canvas import check_plot_path, save_figure
        from alpaca.plots.error_curve import error_curve_figure

        check_plot_path(plot)
    with _opened(flags, forecast=forecast, actual=actual, reference=reference) as sheets:
        errors = forecast_errors(**sheets)
    scores = score_table(errors)
    if plot is not None:
        save_figure(error_curve_figure(curve_table(errors), scores), plot, 150)
    print_table(scores)


@command.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--days", type=click.IntRange(1, 366), default=7, show_default=True, help="How many days.")
def example(folder: Path, days: int) -> None:
    """Write synthetic input files to try the other commands on."""
    tables = {f"{name}.csv": table for name, table in example_tables(days).items()}
    if taken := [name for name in tables if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already. Name another folder.")
    with staged_files(folder) as stage:
        for name, table in tables.items():
            save_csv(table, stage / name)
    note(f"Wrote synthetic data, not Elia's, to {folder}: {', '.join(tables)}.")


@contextmanager
def _opened(flags: dict[str, Any], **paths: Path | None) -> Iterator[dict[str, Sheet | None]]:
    """The files as tables that know their row numbers. Afterwards it tells what was assumed of them."""
    sheets = {
        name: None if path is None else open_sheet(path, Flags(**flags)) for name, path in paths.items()
    }
    yield sheets
    for sheet in sheets.values():
        if sheet is not None:
            for message in sheet.context.notes:
                note(f"{sheet.name}: {message}")


def _alpha(settings: tuple[str, ...]) -> imbalance.Alpha:
    values = asdict(imbalance.Alpha())
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        if name not in values:
            raise InputError(f'--alpha: "{name}" is not a setting. {suggestion(name, values)}')
        try:
            values[name] = float(text)
        except ValueError:
            raise InputError(
                f'--alpha: "{setting}" has no number. Write it like {name}={values[name]:g}.'
            ) from None
    return imbalance.Alpha(**values)


def _summary(prices: pa.Table) -> Iterator[str]:
    words = {"computed": "computed", "published": "taken from the file", "estimated": "estimated"}
    for label, column in (("MIP and MDP", "main_source"), ("Alpha", "alpha_source")):
        sources = prices[column].to_pylist()
        counts = [f"{words[source]} in {sources.count(source):,}" for source in words if source in sources]
        if counts:
            yield f"{label}: {', '.join(counts)} of {len(prices):,} rows."
    computed_main = np.array(prices["main_source"].to_pylist(), dtype=object) == "computed"
    for label, own, published, compared in (
        ("price", "price", "published_price", True),
        ("MIP", "mip", "published_mip", computed_main),
        ("MDP", "mdp", "published_mdp", computed_main),
        ("alpha", "computed_alpha", "published_alpha", True),
    ):
        gaps = np.abs(to_numpy(prices[own]) - to_numpy(prices[published])).round(6)
        gaps = gaps[compared & ~np.isnan(gaps)]
        if len(gaps):
            yield (
                f"The computed {label} is within {_ROUNDING_EUR} EUR/MWh of the published one in "
                f"{np.count_nonzero(gaps <= _ROUNDING_EUR):,} of {len(gaps):,} rows; "
                f"the largest difference is {gaps.max():,.6g}."
            )


def _print_json(table: pa.Table) -> None:
    times = (text for chunk in table["time"].chunks for text in cell_texts(chunk))
    records = table.drop_columns("time").to_pylist()
    lines = (json.dumps({"time": time, **record}) for time, record in zip(times, records, strict=True))
    click.echo("[\n" + ",\n".join(lines) + "\n]")
