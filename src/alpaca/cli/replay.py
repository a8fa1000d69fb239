"""`alpaca replay`."""

from pathlib import Path

import click

from alpaca.chain.replay import optional_outputs, replay_run
from alpaca.chain.saved_runs import save_run
from alpaca.cli import options
from alpaca.cli.terminal import note, print_table
from alpaca.market.errors import InputError


@click.command("replay")
@click.argument("run", type=options.PATH)
@options.data
@click.option("--out", type=options.PATH, metavar="DIR", help="A folder for the replay's own files.")
def command(run: Path, data: Path, out: Path | None) -> None:
    """Compute a saved run again, from settings, data and models as they were then.

    Exits with 3, and lists the differences, unless every table is equal.
    """
    if out is not None:
        options.check_out(out, data)
        if out.resolve() == run.resolve():
            raise InputError(f"--out: {out} is the run itself. Name another folder.")
    replay = replay_run(run, data)
    if out is not None:
        save_run(options.with_command(replay.result), out, **optional_outputs(run))
    if len(replay.differences):
        print_table(replay.differences)
        note(f"The replay differs from {run}.")
        click.get_current_context().exit(options.FLAGGED)
    note(f"Every table of {run} is the same in the replay, byte for byte.")
