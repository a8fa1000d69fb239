"""`alpaca import`."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from alpaca.cli import options, terminal
from alpaca.market.errors import InputError
from alpaca.market.printable import printable
from alpaca.market.schemas import TABLE_NAMES


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
@options.data
@click.option("--table", metavar="NAME", help=f"The table, if the file cannot say: {', '.join(TABLE_NAMES)}.")
@click.option(
    "--column",
    "renames",
    multiple=True,
    metavar="OLD=NEW",
    help="Rename a column; OLD= leaves it out. Repeatable.",
)
@click.option("--timezone", metavar="TZ", help="Zone of stamps that name none. Default: the cooperation's.")
@click.option("--decimal", metavar="MARK", help='The decimal mark, "." or ",", if the file does not show it.')
@click.option("--date-order", metavar="ORDER", help="dmy, mdy or ymd, for dates such as 03/04/2025.")
@click.option(
    "--encoding", metavar="NAME", help="Such as windows-1250, for a file without a byte-order mark."
)
@click.option(
    "--step", metavar="STEP", help="How long each value holds, such as 1h, if the stamps do not show it."
)
@click.option(
    "--stamps",
    metavar="start|end",
    help="Which end of its interval a stamp marks, if the header does not say.",
)
@click.option(
    "--tag",
    "tags",
    multiple=True,
    metavar="TAG=COLUMN",
    help="In a long export, the column that a tag fills; TAG= leaves it out. Repeatable.",
)
@click.option(
    "--hold",
    metavar="DURATION",
    help="For values sent only on change: how long each holds at most, such as 5min.",
)
@click.option(
    "--replace", is_flag=True, help="Also remove stored data that the file lacks in its period or auctions."
)
@click.option(
    "--acknowledge",
    type=options.PATH,
    metavar="DIR",
    help="Write an acknowledgement of each market message here.",
)
@click.option("--strict", is_flag=True, help="Exit with 3 after a rejected bid or an outdated message.")
def command(
    files: tuple[Path, ...],
    data: Path,
    renames: tuple[str, ...],
    tags: tuple[str, ...],
    strict: bool,
    **flags: Any,
) -> None:
    """Merge files into the data folder: all of them, or none.

    Each file is recognised by its header. Its values replace the stored ones where they overlap.
    """
    from alpaca.folder.importing import import_files

    flags.update(columns=_pairs(renames, "--column", "OLD=NEW"), tags=_pairs(tags, "--tag", "TAG=COLUMN"))
    with terminal.progress_bar("Importing") as progress:
        summary = import_files(files, data, progress=progress, **flags)
    for (file, layout, notes), rows in groupby(
        summary.to_pylist(), lambda row: (row["file"], row["layout"], row["notes"])
    ):
        click.echo(printable(f"{file}: {layout}"))
        for line in (*map(_described, rows), *notes.splitlines()):
            click.echo(printable(f"  {line}"))
    outcomes = set(summary["outcome"].to_pylist())
    options.exit_if_flagged(strict or "rejected" in outcomes, bool(outcomes - {"", "accepted"}))


def _pairs(given: tuple[str, ...], flag: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given:
        old, equals, new = pair.rpartition("=")
        if not equals:
            raise InputError(f'{flag}: write "{pair}" as {form}, in quotes if it has spaces or a ">".')
        if pairs.setdefault(old.strip(), new) != new:
            raise InputError(f'{flag}: "{old}" is renamed twice.')
    return pairs


def _described(row: dict[str, Any]) -> str:
    name = f"{row['table']} {row['column']}".strip()
    if row["outcome"] in ("rejected", "outdated"):
        return f"{name}: {row['outcome']}"
    if row["first_day"] is None and not row["removed"]:
        return f"{name}: no values"
    period = " to ".join(dict.fromkeys(str(row[end]) for end in ("first_day", "last_day") if row[end]))
    facts = [period]
    if row["column"]:
        facts += [f"step {row['step']}", f"{row['missing']:,} missing" if row["missing"] else "no gaps"]
    return f"{name}: {', '.join(filter(None, facts))}; {', '.join(_counts(row))}"


def _counts(row: dict[str, Any]) -> Iterator[str]:
    unit = "value" if row["column"] else "row"
    yield f"{row['added']:,} {unit}{'' if row['added'] == 1 else 's'} added"
    yield f"{row['changed']:,} changed"
    for count in ("unchanged", "removed", "rejected"):
        if row[count]:
            yield f"{row[count]:,} {count}"
    if row["kept"]:
        yield f"{row['kept']:,} kept that the file lacks (--replace removes them)"
