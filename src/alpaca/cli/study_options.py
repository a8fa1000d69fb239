"""Options of the commands that replay a range of days."""

import click

from alpaca.cli import options, what_if
from alpaca.forecast.tiger.shelf import RETRAINING

_OPTIONS = (
    options.data,
    options.day_option("--from", "first", help="The first delivery day."),
    options.day_option("--to", "last", help="The last delivery day."),
    what_if.options,
    click.option(
        "--tool",
        metavar="NAME",
        help="Every importer's priority tool, in place of the settings: fox, tiger, lynx or your own.",
    ),
    click.option(
        "--retrain",
        type=click.Choice(RETRAINING),
        help="How often TIGER trains; never takes the stored models. Default: monthly where TIGER is in use.",
    ),
    click.option(
        "--allocate", is_flag=True, help="Compute the allocations, instead of reading the stored ones."
    ),
    options.seed(default=0),
    options.solver(default="kernel"),
    click.option(
        "--jobs",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="How many cores to work on. Default: all, up to 8.",
    ),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="A Dask scheduler whose workers see the data folder at the same path.",
    ),
)


def shared(command: options.Command) -> options.Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
