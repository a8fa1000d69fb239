"""`alpaca report`."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import click
import pyarrow as pa

from alpaca.backtest.result import Backtest, days_of, open_backtest
from alpaca.cli import options, what_if
from alpaca.cli.terminal import note, progress_bar
from alpaca.folder.data_folder import open_folder
from alpaca.market.calendar import Days
from alpaca.market.digest import table_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.outputs.staging import staged_file
from alpaca.reading.plain_text import read_notes


@click.command("report")
@click.argument("folder", type=options.PATH, metavar="[BACKTEST]", required=False)
@click.option("--runs", type=options.PATH, metavar="DIR", help="Report on the runs saved under this folder.")
@click.option("--backtest", type=options.PATH, metavar="DIR", help="A folder that `alpaca backtest` wrote.")
@click.option(
    "--data",
    type=options.PATH,
    metavar="DIR",
    is_eager=True,
    help="The data folder, for what came true. Beside a backtest, only its fallbacks are read.",
)
@click.option(
    "--limits", type=options.PATH, metavar="FILE", help="Report on these applied limits. Unlisted is 0."
)
@options.day_option(
    "--from", "first", required=False, help="The first day. Default: that of --runs or --limits."
)
@options.day_option("--to", "last", required=False, help="The last day. Default: that of --runs or --limits.")
@what_if.options
@click.option(
    "--notes",
    type=options.PATH,
    metavar="FILE",
    help="Plain text for item (d). Below a line [measures], it goes to item (c).",
)
@click.option("--title", metavar="TEXT", help="In place of the standard heading.")
@click.option("--issuer", metavar="TEXT", help="Who submits the report.")
@options.day_option("--date", "issued", required=False, help="The day of issue. Default: none is printed.")
@click.option(
    "--strict", is_flag=True, help="Exit with 3 if the report has gaps, or a run is damaged or contradicted."
)
@click.option("--out", type=options.PATH, metavar="FILE", required=True, help="The HTML file to write.")
def command(
    folder: Path | None,
    runs: Path | None,
    backtest: Path | None,
    data: Path | None,
    limits: Path | None,
    first: date | None,
    last: date | None,
    what_if: what_if.WhatIf,
    notes: Path | None,
    title: str | None,
    issuer: str | None,
    issued: date | None,
    strict: bool,
    out: Path,
) -> None:
    """Write the regulator's monitoring report, from saved runs, applied limits or a backtest."""
    if folder and backtest:
        raise InputError("Name the backtest once: as the argument, or with --backtest.")
    stored = folder or backtest
    if runs and (stored or limits):
        raise InputError("The runs have their own limits. Give --runs without a backtest or --limits.")
    if stored and (limits or first or last or what_if):
        raise InputError(
            "A backtest has its own days and limits, and its own settings. "
            "For others, give --data without a backtest."
        )
    _check_out(out, notes, limits)
    text = read_notes(notes) if notes else ""
    if stored:
        result = open_backtest(stored)
        if data:
            result = _with_fallbacks_of(open_folder(data), result)
    elif data and runs:
        if what_if:
            warn("Each run is judged by its own settings. Those given only affect how the data is read.")
        result = _reviewed(runs, what_if.open(data), first, last)
    elif data:
        result = _replayed(what_if.open(data), limits, first, last)
    elif runs:
        raise InputError("--runs needs --data too: what came true is measured from the data folder.")
    else:
        raise InputError(
            "Give --backtest DIR, or --data DIR with --runs DIR, --limits FILE, or --from and --to."
        )

    from alpaca.report.page import render_report  # Jinja would slow down `alpaca --help`.

    page = render_report(result, notes=text, title=title, issuer=issuer, date=issued)
    with staged_file(out) as stage:
        stage.write_bytes(page.encode())
    note(f"Wrote the report to {out}.")
    left_out = result.record["runs"]["left_out"] if "runs" in result.record else []
    options.exit_if_flagged(strict, len(result.problems) > 0 or any(each["in_doubt"] for each in left_out))


def _check_out(out: Path, *read: Path | None) -> None:
    if out.is_dir():
        raise InputError(f"--out: {out} is a folder. Name a file such as {out / 'report.html'}.")
    if out.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(f"--out: the report is HTML, so name it {out.with_suffix('.html')}.")
    if out.resolve() in (path.resolve() for path in read if path):
        raise InputError(f"--out: {out} is one of the files to be read. Name another.")


def _reviewed(runs: Path, inputs: Inputs, first: date | None, last: date | None) -> Backtest:
    from alpaca.backtest.runs.review import review_runs

    with progress_bar("Runs") as progress:
        return review_runs(runs, inputs, first, last, progress=progress)


def _replayed(inputs: Inputs, limits: Path | None, first: date | None, last: date | None) -> Backtest:
    from alpaca.backtest.runner import run_backtest
    from alpaca.backtest.stated_limits import read_stated_limits, with_stated_limits
    from alpaca.cli.workers import executor_for

    stated = read_stated_limits(limits, inputs.settings) if limits else None
    if stated is not None:
        first, last = _days_of_limits(stated, limits, first, last)
    if first is None or last is None:
        raise InputError("Give --from and --to, or --runs or --limits with what was applied.")
    given = None if stated is None else stated.select(GIVEN_LIMITS.schema.names)
    with executor_for(None, None) as executor, progress_bar("Backtest") as progress:
        result = run_backtest(inputs, first, last, limits=given, executor=executor, progress=progress)
    return result if stated is None else with_stated_limits(result, stated)


def _days_of_limits(
    given: pa.Table, path: Path | None, first: date | None, last: date | None
) -> tuple[date, date]:
    listed = set(given["day"].to_pylist())
    if not listed:
        raise InputError(f"{path} lists no limits.")
    span = Days(min(listed), max(listed))
    if (first and first > span.last) or (last and last < span.first):
        raise InputError(f"{path} has limits for {span} only. Change --from and --to, or leave them out.")
    days = Days.between(first or span.first, last or span.last)
    if unlisted := [day for day in days if day not in listed]:
        warn(f"Days without a row in {path} count as 0 MW: {len(unlisted):,}, the first on {unlisted[0]}.")
    return days.first, days.last


def _with_fallbacks_of(inputs: Inputs, backtest: Backtest) -> Backtest:
    """Events are often recorded after the backtest has run."""
    record = backtest.record
    fallbacks = inputs.rows("fallbacks", days_of(backtest))
    if len(fallbacks) < len(backtest.fallbacks):
        warn(
            f"The data folder has fewer fallbacks in this period than the backtest: {len(fallbacks):,} "
            f"against {len(backtest.fallbacks):,}. The report lists the folder's."
        )
    digests = {**record.get("inputs", {}), "fallbacks": table_digest(fallbacks)}
    return replace(backtest, fallbacks=fallbacks, record={**record, "inputs": digests})
