"""The command as a process that others start and stop."""

import os
import subprocess
import sys

import pytest

INTERRUPTED_WHILE_LOADING = """
import runpy, sys

class Interrupt:
    def find_spec(self, name, *_):
        if name == "click":
            raise KeyboardInterrupt

sys.meta_path.insert(0, Interrupt())
runpy.run_module("alpaca", run_name="__main__")
"""


def test_a_very_early_ctrl_c_gives_no_traceback():
    result = subprocess.run([sys.executable, "-c", INTERRUPTED_WHILE_LOADING], capture_output=True, text=True)
    assert (result.returncode, result.stderr.strip()) == (1, "Aborted!")


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("closed", [1, 2])
def test_a_closed_stream_stops_nothing(closed, folder, installed, tmp_path):
    installed(
        "limits",
        "--data",
        folder,
        "--day",
        "2025-11-02",
        "--out",
        tmp_path,
        preexec_fn=lambda: os.close(closed),
    )
    assert len((tmp_path / "limits.csv").read_text().splitlines()) == 73
