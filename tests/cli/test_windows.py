"""The command under a shell that expands nothing, and with Windows' errors."""

import subprocess
import sys
from pathlib import Path

import pytest

from alpaca.cli import windows

FAILING_EXPORT = """
import errno, sys
from alpaca.cli import export, main

def fail(**_):
    sys.stdin.read()
    raise OSError(errno.EINVAL, "Invalid argument")

export.command.callback = fail
main.main()
"""


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("März [2025]/bids[1].csv", ["bids[1].csv"]),
        ("März [2025]/bids[2].csv", ["bids[2].csv"]),
        ("März [2025]/*.csv", ["a.csv", "bids1.csv", "bids2.csv", "bids[1].csv", "C.csv"]),
        ("März [2025]/bids?.csv", ["bids1.csv", "bids2.csv"]),
        ("März [2025]/*.xlsx", ["open.xlsx"]),
        ("März [2025]/*.zip", ["*.zip"]),
        ("$FEEDS/a.csv", ["a.csv"]),
    ],
)
def test_wildcards_name_the_files_that_were_meant(typed, meant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FEEDS", "März [2025]")
    feeds = Path("März [2025]")
    feeds.mkdir()
    for name in ("C.csv", "bids2.csv", "bids[1].csv", "bids1.csv", "a.csv", "open.xlsx", "~$open.xlsx"):
        (feeds / name).touch()
    assert list(map(Path, windows.expanded([typed]))) == [feeds / name for name in meant]


def test_other_arguments_stay():
    typed = ["import", "--column", "Preis [€/MW]=price", "--set", "fox.weights=[1, 2]", "CZ>DE", ""]
    assert windows.expanded(typed) == typed


@pytest.mark.parametrize(
    ("is_closed", "end"),
    [(True, (1, b"")), (False, (2, b"Error: Invalid argument."))],
    ids=["closed", "open"],
)
def test_an_invalid_argument_is_quiet_only_if_the_pipe_was_closed(is_closed, end):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    arguments = [sys.executable, "-c", FAILING_EXPORT, "export", "bids", "--data", "."]
    with subprocess.Popen(arguments, **pipes) as process:
        if is_closed:
            process.stdout.close()
        process.stdin.close()
        said = process.stderr.read().strip()
        assert (process.wait(), said) == end
