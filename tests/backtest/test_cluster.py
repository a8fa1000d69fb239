"""A real Dask cluster of two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import alpaca
from tests.backtest.test_runner import FIRST, LAST, assert_same

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Whichever worker is first to replay a month dies in the middle of it.
DIES_ONCE = """
import os, signal
import alpaca.backtest.month as month

def dying(*arguments, realised_risks=month.realised_risks):
    try:
        os.rename({trigger!r}, {trigger!r} + ".pulled")
    except FileNotFoundError:
        return realised_risks(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)

month.realised_risks = dying
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def cluster(tmp_path):
    dask, scheduler_file = Path(sys.executable).with_name("dask"), tmp_path / "scheduler.json"
    (tmp_path / "dies_once.py").write_text(DIES_ONCE.format(trigger=str(tmp_path / "trigger")))
    with ExitStack() as stack:

        def start(*arguments):
            command = [dask, *arguments, *LOOPBACK, "--scheduler-file", scheduler_file]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [
            start("worker", "--no-nanny", "--nthreads", "1", "--preload", "dies_once.py") for _ in range(2)
        ]
        wait_for(lambda: scheduler_file.exists() and scheduler_file.read_text().endswith("}"))
        address = json.loads(scheduler_file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_gives_what_one_thread_gives_even_when_a_worker_is_killed(
    cluster, folder, tmp_path, installed
):
    address, workers = cluster
    expected = alpaca.run_backtest(alpaca.open_folder(folder), FIRST, LAST)
    arguments = ("--data", folder.name, "--from", FIRST, "--to", LAST, "--scheduler", address)
    for name, alive in (("whole", 2), ("killed", 1)):
        installed("backtest", *arguments, "--out", tmp_path / name, cwd=folder.parent, timeout=120)
        assert_same(alpaca.open_backtest(tmp_path / name), expected)
        assert sum(worker.poll() is None for worker in workers) == alive
        (tmp_path / "trigger").touch()


def test_a_scheduler_that_does_not_answer_is_named(folder, tmp_path, command, monkeypatch):
    monkeypatch.setattr("alpaca.cli.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        arguments = (
            "--data",
            folder,
            "--from",
            FIRST,
            "--to",
            LAST,
            "--scheduler",
            address,
            "--out",
            tmp_path,
        )
        assert "no Dask scheduler answers" in command("backtest", *arguments, code=2).stderr
