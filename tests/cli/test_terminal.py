"""The commands on a real terminal of 80 columns."""

import os
import re
import subprocess
import sys

import pytest

import alpaca

pty = pytest.importorskip("pty")


def on_terminal(*arguments):
    reader, writer = pty.openpty()
    command = [sys.executable, "-m", "alpaca", *map(str, arguments)]
    environment = {**os.environ, "COLUMNS": "80", "TERM": "xterm"}
    with (
        subprocess.Popen(command, stdout=writer, stderr=writer, env=environment),
        os.fdopen(reader, "rb", 0) as screen,
    ):
        os.close(writer)
        shown = b""
        try:
            while part := screen.read(65_536):
                shown += part
        except OSError:  # Linux's end of a terminal.
            pass
    return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", shown.decode())


def test_the_limits_are_a_grid_with_every_reason_below_it(folder, inputs):
    shown = on_terminal("limits", "--data", folder, "--day", "2025-11-02")
    assert max(map(len, shown.splitlines())) <= 80
    grid, reasons = shown.split("Why they are not higher")
    limits = alpaca.exchange_limits(inputs, "2025-11-02").to_pandas()
    rows = re.findall(r"^([A-Z]{2}>[A-Z]{2}) +(POS|NEG) +\w+((?: +\d+){6})", grid, re.M)
    assert {(direction, product): list(map(int, mw.split())) for direction, product, mw in rows} == (
        limits.groupby(["direction", "product"]).mel_mw.agg(list).to_dict()
    )
    assert [reason for reason in limits.reason if reason not in " ".join(reasons.split())] == []
    assert re.search(r"AT>DE POS +00-24 +The allocation is 25 MW", reasons)


def test_money_has_thousands_marks(folder, tmp_path):
    shown = on_terminal("run", "--data", folder, "--day", "2025-11-02", "--out", tmp_path)
    assert re.search(r"^DE .* \d+,\d{3}\.\d\d\s*$", shown, re.M)


def test_long_work_shows_a_progress_bar(folder, tmp_path):
    shown = on_terminal(
        "backtest", "--data", folder, "--from", "2025-11-01", "--to", "2025-11-02", "--out", tmp_path
    )
    assert re.search(r"Backtest .*100%", shown)


def test_no_figure_is_cut_short(folder):
    shown = on_terminal("risks", "--data", folder, "--day", "2025-11-02")
    assert len(re.findall(r"(?: +[\d.e-]+ %){3}\s*$", shown, re.M)) == 48 * 21
