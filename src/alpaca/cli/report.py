"""`alpaca report`."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import click
import pyarrow as pa

from alpaca.backtest.result import Backtest, open_backtest
from alpaca.backtest.runner import run_backtest
from alpaca.cli import options
from alpaca.cli.terminal import note, progress_bar
from alpaca.cli.workers import executor_for
from alpaca.folder.data_folder import open_folder
from alpaca.market.calendar import Days
from alpaca.market.digest import table_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.outputs.staging import staged_file
from alpaca.reading.plain_text import read_notes


@click.command("report")
@click.argument("folder", type=options.PATH, metavar="[BACKTEST]", required=False)
@click.option("--backtest", type=options.PATH, metavar="DIR", help="A folder that `alpaca backtest` wrote.")
@click.option(
    "--data",
    type=options.PATH,
    metavar="DIR",
    help="The data folder to replay. Beside a backtest, only its fallbacks are read.",
)
@options.limits
@options.day_option("--from", "first", required=False, help="The first day. Default: that of --limits.")
@options.day_option("--to", "last", required=False, help="The last day. Default: that of --limits.")
@click.option(
    "--notes",
    type=options.PATH,
    metavar="FILE",
    help="Plain text for item (d). Below a line [measures], it goes to item (c).",
)
@click.option("--title", metavar="TEXT", help="In place of the standard heading.")
@click.option("--issuer", metavar="TEXT", help="Who submits the report.")
@options.day_option("--date", "issued", required=False, help="The day of issue. Default: none is printed.")
@click.option("--out", type=options.PATH, metavar="FILE", required=True, help="The HTML file to write.")
def command(
    folder: Path | None,
    backtest: Path | None,
    data: Path | None,
    limits: Path | None,
    first: date | None,
    last: date | None,
    notes: Path | None,
    title: str | None,
    issuer: str | None,
    issued: date | None,
    out: Path,
) -> None:
    """Write the regulator's monitoring report, from a backtest or from the limits really applied."""
    if folder and backtest:
        raise InputError("Name the backtest once: as the argument, or with --backtest.")
    stored = folder or backtest
    if stored and (limits or first or last):
        raise InputError(
            "A backtest has its own days and limits. For others, give --data without a backtest."
        )
    _check_out(out, notes, limits)
    text = read_notes(notes) if notes else ""
    if stored:
        result = open_backtest(stored)
        if data:
            result = _with_fallbacks_of(open_folder(data), result)
    elif data:
        result = _replayed(open_folder(data), limits, first, last)
    else:
        raise InputError("Give --backtest DIR, or --data DIR with --limits FILE or with --from and --to.")

    from alpaca.report.page import render_report  # Jinja would slow down `alpaca --help`.

    page = render_report(result, notes=text, title=title, issuer=issuer, date=issued)
    with staged_file(out) as stage:
        stage.write_bytes(page.encode())
    note(f"Wrote the report to {out}.")


def _check_out(out: Path, *read: Path | None) -> None:
    if out.is_dir():
        raise InputError(f"--out: {out} is a folder. Name a file such as {out / 'report.html'}.")
    if out.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(f"--out: the report is HTML, so name it {out.with_suffix('.html')}.")
    if out.resolve() in (path.resolve() for path in read if path):
        raise InputError(f"--out: {out} is one of the files to be read. Name another.")


def _replayed(inputs: Inputs, limits: Path | None, first: date | None, last: date | None) -> Backtest:
    given = options.read_limits(limits, inputs.settings)
    if given is not None:
        first, last = _days_of_limits(given, limits, first, last)
    if first is None or last is None:
        raise InputError("Give --from and --to, or --limits with the limits that were applied.")
    with executor_for(None, None) as executor, progress_bar("Backtest") as progress:
        return run_backtest(inputs, first, last, limits=given, executor=executor, progress=progress)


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
    fallbacks = inputs.rows("fallbacks", Days.between(record["first_day"], record["last_day"]))
    if len(fallbacks) < len(backtest.fallbacks):
        warn(
            f"The data folder has fewer fallbacks in this period than the backtest: {len(fallbacks):,} "
            f"against {len(backtest.fallbacks):,}. The report lists the folder's."
        )
    digests = {**record.get("inputs", {}), "fallbacks": table_digest(fallbacks)}
    return replace(backtest, fallbacks=fallbacks, record={**record, "inputs": digests})
