"""Runs the command as users do, in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import alpaca

THIS_SOURCE = Path(alpaca.__file__).parents[1]


def python(*arguments, source=THIS_SOURCE):
    """Its standard output."""
    environment = {**os.environ, "PYTHONPATH": str(source)}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command(*arguments, source=THIS_SOURCE):
    return python("-m", "alpaca", *arguments, source=source)


def study(name, folder, days, out=None):
    """The arguments of `backtest` or `sweep`."""
    return name, "--data", folder, "--from", days.first, "--to", days.last, *(("--out", out) if out else ())


def emptied(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()


def lynx_and_guard(since, importers=("AT", "CZ", "DE")):
    return [*(f"--set=priority.{area}=lynx" for area in importers), f"--set=guard.since={since}"]


def without_cache(folder):
    shutil.rmtree(folder / ".alpaca" / "cache", ignore_errors=True)
