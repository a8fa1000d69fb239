"""What a Unix shell and system do for a command, and Windows leaves to it."""

import errno
import os
import sys
from collections.abc import Iterable
from glob import glob
from pathlib import Path

_EXCELS_LOCK_FILE = "~$"


def expanded(arguments: Iterable[str]) -> list[str]:
    """Fills in `*`, `?`, `~` and variables. Click would also read `bids[1].csv` as `bids1.csv`."""
    return [name for argument in arguments for name in _matches(argument)]


def _matches(argument: str) -> list[str]:
    if os.path.lexists(argument):
        return [argument]
    pattern = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111
    found = glob(pattern.replace("[", "[[]"), recursive=True)  # noqa: PTH207
    # A later file wins a merge, and a network drive lists files in any order.
    names = sorted(found, key=str.casefold)
    return [name for name in names if not Path(name).name.startswith(_EXCELS_LOCK_FILE)] or [pattern]


def end_if_nobody_reads(error: OSError) -> None:
    """Windows calls a closed pipe an invalid argument. One more line tells whether that was meant."""
    if error.errno == errno.EINVAL and not error.filename:
        try:
            print(flush=True)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # For the flush at the exit.
            sys.exit(1)
