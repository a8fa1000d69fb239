"""The `alpaca` command: finds the subcommand, and turns failures into messages and exit codes."""

import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from alpaca._kernels.paths import KernelError, path_in_use
from alpaca.cli import windows
from alpaca.cli.process import own_process
from alpaca.cli.verbosity import add_verbose_option
from alpaca.market.errors import AlpacaWarning, ClearingError, InputError, collected_warnings
from alpaca.market.printable import printable_lines
from alpaca.market.version import VERSION

# Subcommand: its module, which holds it as `command` and is imported only when it runs.
_COMMANDS = {
    "demo": "demo",
    "init": "init",
    "import": "import_",
    "export": "export",
    "check": "check",
    "history": "history",
    "undo": "undo",
    "risks": "risks",
    "limits": "limits",
    "run": "run",
    "replay": "replay",
    "train": "train",
    "explain": "explain",
    "allocate": "allocate",
    "backtest": "backtest",
    "sweep": "sweep",
    "compare": "compare",
    "report": "report",
    "imbalance": "imbalance",
}


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"alpaca.cli.{_COMMANDS[cmd_name]}").command
        add_verbose_option(command)
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["alpaca.typed"] = ["alpaca", *args]  # For the record of a run.
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), collected_warnings():
            warnings.simplefilter("always", AlpacaWarning)
            warnings.showwarning = _WarningPrinter()
            try:
                return super().invoke(ctx)
            except (InputError, KernelError) as error:
                message = str(error)
            except ClearingError as error:
                raise click.ClickException(
                    f"{error} This is a fault of alpaca; no result is given."
                ) from None
            except BrokenPipeError:
                raise  # Click ends quietly, as `| head` expects.
            except OSError as error:
                windows.end_if_nobody_reads(error)
                cause = os.strerror(error.errno) if error.errno else str(error)
                if getattr(error, "winerror", None):  # It says more, such as that a name is not allowed.
                    cause = str(error.strerror).rstrip(".")
                message = f"{error.filename}: {cause}." if error.filename else f"{cause}."
        raise _Refusal(printable_lines(message))


class _WarningPrinter:
    """Prints each warning once, without Python's file and line."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Warning | str, *_details: object, **_named: object) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            click.echo(f"Warning: {printable_lines(str(message))}", err=True)


def _show_version(ctx: click.Context, _parameter: click.Parameter, wanted: bool) -> None:
    if wanted:
        try:
            click.echo(f"alpaca {VERSION} (kernels: {path_in_use()})")
        except KernelError as error:
            raise _Refusal(str(error)) from None
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the kernel path in use.",
)
def cli() -> None:
    """Exchange limits, auction and settlement of the ALPACA aFRR cooperation."""


add_verbose_option(cli)


def main() -> None:
    with own_process():
        cli(windows.expanded(sys.argv[1:]) if sys.platform == "win32" else None, prog_name="alpaca")
