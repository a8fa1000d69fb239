"""`alpaca sweep`."""

from datetime import date
from pathlib import Path
from typing import Any

import click
import numpy as np

from alpaca.backtest.frontier import Sweep
from alpaca.backtest.sweep import MOST_POINTS, sweep_risk_levels
from alpaca.cli import options, study_options
from alpaca.cli.terminal import note, print_table, progress_bar
from alpaca.cli.what_if import WhatIf
from alpaca.cli.workers import executor_for
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import checked
from alpaca.market.errors import InputError, warn
from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.staging import staged_files

_LEVELS_HELP = "Levels of {}, as a list (0.1,0.2) or as FIRST:LAST:COUNT."


@click.command("sweep")
@study_options.shared
@click.option(
    "--risk1", default="0.05:1:20", show_default=True, metavar="LEVELS", help=_LEVELS_HELP.format("Risk 1")
)
@click.option(
    "--risk3",
    default="0.0025:0.05:20",
    show_default=True,
    metavar="LEVELS",
    help=_LEVELS_HELP.format("Risk 3"),
)
@click.option("--importer", metavar="AREA", help="Sweep only this area's levels.")
@click.option(
    "--weights", multiple=True, metavar="8,7,...", help="FOX weights to try. Repeat it for more sets."
)
@click.option(
    "--budget",
    type=float,
    metavar="RISK",
    help="Give the best levels whose realised Risk 3 is within this fraction.",
)
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="A folder for the tables, the plot and the best levels."
)
def command(
    data: Path,
    first: date,
    last: date,
    what_if: WhatIf,
    risk1: str,
    risk3: str,
    weights: tuple[str, ...],
    budget: float | None,
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    **choices: Any,
) -> None:
    """Try a grid of acceptable risk levels, and print the efficient frontier."""
    levels = _levels("--risk1", risk1), _levels("--risk3", risk3)
    sets = [_numbers("--weights", text, ",") for text in weights] or None
    if budget is not None:
        checked("--budget", rules.share, budget)
    if out is not None:
        options.check_out(out, data)
    inputs = what_if.open(data)
    with executor_for(jobs, scheduler) as executor, progress_bar("Sweep") as progress:
        sweep = sweep_risk_levels(
            inputs, first, last, *levels, weights=sets, executor=executor, progress=progress, **choices
        )
    block = None if budget is None else _block_within(sweep, budget)
    if out is not None:
        _save(sweep, budget, block, out, inputs.settings.cooperation.label)
        note(f"Wrote the points, the frontier and its plot to {out}.")
    print_table(sweep.frontier, dispensable=("realised_risk3", "shortfall_mw"))
    if block:
        note(f"\n{block}")


def _block_within(sweep: Sweep, budget: float) -> str | None:
    """That no point meets the budget is a finding, and no reason to lose the sweep."""
    try:
        return sweep.settings_block(budget)
    except InputError as error:
        warn(str(error))
        return None


def _save(sweep: Sweep, budget: float | None, block: str | None, out: Path, label: str) -> None:
    from alpaca.plots.frontier import frontier_figure

    with staged_files(out, outdated=["best.toml"]) as stage:
        save_csv(sweep.points, stage / "points.csv")
        save_csv(sweep.frontier, stage / "frontier.csv")
        frontier_figure(sweep, budget, label).savefig(stage / "frontier.png", dpi=130)
        if block:
            (stage / "best.toml").write_text(block, encoding="utf-8")


def _levels(option: str, text: str) -> list[float]:
    if ":" not in text:
        return _numbers(option, text, ",")
    span = _numbers(option, text, ":")
    if len(span) != 3 or not span[2].is_integer() or not 2 <= span[2] <= MOST_POINTS:
        raise InputError(f'{option}: "{text}" is not FIRST:LAST:COUNT, such as 0.1:0.5:5.')
    first, last = (checked(option, rules.share, level) for level in span[:2])
    return [float(f"{level:.10g}") for level in np.linspace(first, last, int(span[2]))]


def _numbers(option: str, text: str, separator: str) -> list[float]:
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise InputError(f'{option}: "{text}" is not numbers with "{separator}" between them.') from None
