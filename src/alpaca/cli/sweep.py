"""`alpaca sweep`."""

import sys
from datetime import date
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from alpaca.backtest.frontier import Sweep, confidence_rule, edge_notes
from alpaca.backtest.sweep import MOST_POINTS, sweep_risk_levels
from alpaca.backtest.sweep_sums import RISKS
from alpaca.cli import options, study_options
from alpaca.cli.painter import painter
from alpaca.cli.risk_tables import interval_texts, note_table, per_cent_texts, rounded
from alpaca.cli.terminal import note, print_formatted, print_table, progress_bar
from alpaca.cli.what_if import WhatIf
from alpaca.cli.workers import executor_for
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import checked
from alpaca.market.arrow import from_strings
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, warn
from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.staging import staged_files
from alpaca.plots.frontier import frontier_chart

_LEVELS_HELP = "Levels of {}, as a list (0.1,0.2) or as FIRST:LAST:COUNT."
_DISPENSABLE = ("realised_risk3", "shortfall_mw", "realised_risk1")

_Choice = tuple[float, float | None]  # The risk budget and the confidence.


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
@click.option(
    "--importer", metavar="AREA", help="Sweep only this area's levels, and give its own saving too."
)
@click.option(
    "--weights", multiple=True, metavar="8,7,...", help="FOX weights to try. Repeat it for more sets."
)
@click.option(
    "--budget",
    type=float,
    metavar="RISK",
    help="Give the best levels whose realised Risk 3 is within this fraction, and check them walk-forward.",
)
@click.option(
    "--confidence",
    type=float,
    metavar="P",
    help="Hold the upper end of this interval, such as 0.95, against the budget, in place of the mean.",
)
@options.day_option(
    "--valid-from", required=False, help="The first day of the best levels, so that past days keep theirs."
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
    confidence: float | None,
    valid_from: date | None,
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    **choices: Any,
) -> None:
    """Try a grid of acceptable risk levels, and print the efficient frontier."""
    levels = _levels("--risk1", risk1), _levels("--risk3", risk3)
    sets = [_numbers("--weights", text, ",") for text in weights] or None
    choice = _checked_choice(budget, confidence, valid_from)
    if out is not None:
        options.check_out(out, data)
    with painter(out is not None and jobs != 1) as paint:
        inputs = what_if.open(data)
        study = inputs, Days.between(first, last)
        with executor_for(jobs, scheduler, study) as executor, progress_bar("Sweep") as progress:
            sweep = sweep_risk_levels(
                inputs, first, last, *levels, weights=sets, executor=executor, progress=progress, **choices
            )
        block = _block_within(sweep, choice, valid_from) if choice else None
        walk = sweep.walk_forward(*choice) if choice else None
        label = inputs.settings.cooperation.label
        picture = b"" if out is None else paint(frontier_chart(sweep, budget, label, confidence).figure)
    if out is not None:
        with staged_files(out, outdated=["best.toml", "walk_forward.csv"]) as stage:
            tables = {"points": sweep.points, "frontier": sweep.frontier, "walk_forward": walk}
            for name, table in tables.items():
                if table is not None:
                    save_csv(table, stage / f"{name}.csv")
            (stage / "frontier.png").write_bytes(picture)
            if block:
                (stage / "best.toml").write_text(block, encoding="utf-8", newline="\n")
        note(f"Wrote the points, the frontier and its plot to {out}.")
    if sys.stdout.isatty():
        title = "Efficient frontier. Risks are in %, realised ones with their 95 % interval"
        print_formatted(_for_people(sweep.frontier), title, _DISPENSABLE)
    else:
        print_table(sweep.frontier)
    if walk is not None:
        _note_walk_forward(walk)
    if block:
        note(f"\n{block}")


def _checked_choice(
    budget: float | None, confidence: float | None, valid_from: date | None
) -> _Choice | None:
    if budget is None:
        for flag, value in (("--confidence", confidence), ("--valid-from", valid_from)):
            if value is not None:
                raise InputError(f"{flag} is about the best levels, and needs --budget.")
        return None
    if confidence is not None:
        checked("--confidence", confidence_rule, confidence)
    return checked("--budget", rules.share, budget), confidence


def _block_within(sweep: Sweep, choice: _Choice, valid_from: date | None) -> str | None:
    """That no point meets the budget is a finding, and no reason to lose the sweep."""
    try:
        best = sweep.best(*choice)
    except InputError as error:
        warn(str(error))
        return None
    for message in edge_notes(sweep.points, best):
        warn(message)
    return sweep.settings_block(*choice, valid_from=valid_from)


def _note_walk_forward(walk: pa.Table) -> None:
    if not len(walk):
        note("\nNo walk-forward check: it needs days in two calendar months or more.")
        return
    within = walk["within_budget"].to_pylist()
    verdicts = from_strings([{True: "within", False: "OVER", None: "not judged"}[each] for each in within])
    shown = _for_people(walk).add_column(0, "month", walk["month"]).append_column("budget", verdicts)
    title = "Walk-forward: the best levels of the months before, and what they realised, in %"
    note_table(shown, title, (*_DISPENSABLE, "saving_eur"))
    judged = len(within) - within.count(None)
    note(
        f"Months over the budget: {within.count(False)} of {judged}."
        if judged
        else "No month could be judged."
    )


def _for_people(points: pa.Table) -> pa.Table:
    """Each risk in one column with its interval, and only the columns that say something."""
    columns = {f"level_{name}": per_cent_texts(points[name], 6) for name in ("risk1", "risk3")}
    if len(set(points["weights"].to_pylist()) - {None}) > 1:
        columns["weights"] = points["weights"]
    columns["mean_mel_mw"] = rounded(points)["mean_mel_mw"]
    columns |= {name: interval_texts(points, name) for name in RISKS}
    money = ("saving_eur", "importer_saving_eur", "shortfall_mw")
    return pa.table(columns | {name: points[name] for name in money if points[name].null_count < len(points)})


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
