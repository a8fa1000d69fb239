"""`-v`: the library's log of its steps, on standard error."""

import logging
import sys
import time

import click

from alpaca.market.version import VERSION

_NAME = "verbose"


def add_verbose_option(command: click.Command) -> None:
    if all(parameter.name != _NAME for parameter in command.params):
        text = "Log each step, with its time."
        names = ["--verbose", "-v"]
        command.params.append(
            click.Option(names, is_flag=True, expose_value=False, callback=_log_steps, help=text)
        )


def _log_steps(ctx: click.Context, _parameter: click.Parameter, wanted: bool) -> None:
    logger = logging.getLogger("alpaca")
    if not wanted or logger.handlers:
        return
    formatter = logging.Formatter("%(asctime)s.%(msecs)03dZ %(message)s", "%Y-%m-%dT%H:%M:%S")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(formatter)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.info("alpaca %s has started", VERSION)

    @ctx.find_root().call_on_close
    def stop() -> None:
        logger.info("alpaca has ended")
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
