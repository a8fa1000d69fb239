"""A real Dask cluster of two worker processes, on loopback."""

import json
import pickle
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

import alpaca
from tests.backtest.test_runner import FIRST, LAST, assert_same

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Whichever worker is first to replay a month dies in the middle of it.
DIES_ONCE = """
import os
import alpaca.backtest.month as month

def dying(*arguments, realised_risks=month.realised_risks):
    try:
        os.rename({trigger!r}, {trigger!r} + ".pulled")
    except FileNotFoundError:
        return realised_risks(*arguments)
    os._exit(9)

month.realised_risks = dying
"""
# What goes wrong on a worker, what mends it, and what the user is told.
FAULTS = [
    (
        "import alpaca; alpaca.__version__ += '.1'",
        "import alpaca; alpaca.__version__ = alpaca.VERSION",
        "not version",
    ),
    (
        "import alpaca.backtest.likeness as m; m.kept, m.code_digest = m.code_digest, lambda: 'edited'",
        "import alpaca.backtest.likeness as m; m.code_digest = m.kept",
        "has other code",
    ),
    (
        "import alpaca.folder.data_folder as m; m.kept = m.existing_folder\n"
        "m.existing_folder = lambda path: m.kept(path / 'unmounted')",
        "import alpaca.folder.data_folder as m; m.existing_folder = m.kept",
        "cannot open the data folder",
    ),
]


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

        scheduler = start("scheduler", "--port", "0")
        workers = [
            start("worker", "--no-nanny", "--nthreads", "1", "--preload", "dies_once.py") for _ in range(2)
        ]
        wait_for(lambda: scheduler_file.exists() and scheduler_file.read_text().endswith("}"))
        address = json.loads(scheduler_file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


def test_a_cluster_is_checked_gives_what_one_thread_gives_and_may_die(cluster, folder, tmp_path, command):
    """One test, because starting a cluster is what takes the time."""
    study = ("--data", folder, "--from", FIRST, "--to", LAST, "--scheduler", cluster.address)
    inputs = alpaca.open_folder(folder)
    expected = alpaca.run_backtest(inputs, FIRST, LAST)

    with distributed.Client(cluster.address, set_as_default=False) as client:
        one = sorted(client.nthreads())[:1]
        for fault, mend, message in FAULTS:
            client.run(exec, fault, {}, workers=one)
            refusal = command("backtest", *study, "--out", tmp_path / "refused", code=2).stderr
            assert f"1 of 2 Dask workers cannot do this work.\n{one[0]}" in refusal
            assert message in refusal
            with pytest.raises(alpaca.InputError, match=message):
                alpaca.sweep_risk_levels(inputs, LAST, LAST, 1, 1, executor=client.get_executor(workers=one))
            client.run(exec, mend, {}, workers=one)

    for name, alive in (("whole", 2), ("killed", 1)):
        command("backtest", *study, "--out", tmp_path / name)
        assert_same(alpaca.open_backtest(tmp_path / name), expected)
        assert sum(worker.poll() is None for worker in cluster.workers) == alive
        (tmp_path / "trigger").touch()

    (tmp_path / "trigger.pulled").unlink()
    script = "from alpaca.cli import main, workers; workers._CONNECT_SECONDS = 3; main.main()"
    arguments = [sys.executable, "-c", script, "backtest", *map(str, study), "--out", tmp_path / "lost"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as backtest:
        try:
            assert "Waiting for a worker" in backtest.stderr.readline()  # The last one has died too.
            cluster.scheduler.kill()
            said = backtest.communicate(timeout=120)[1]
        finally:
            backtest.kill()
    assert (backtest.returncode, said.count("\n")) == (2, 1), said
    assert "stopped answering" in said


class Altered(ThreadPoolExecutor):
    """Runs each task from its pickle, after `change` has made it find something else."""

    def __init__(self, change=lambda: None):
        super().__init__(1)
        self.change = change

    def submit(self, task):
        content = pickle.dumps(task)
        self.change()
        return super().submit(lambda: pickle.loads(content)())


@pytest.mark.parametrize("is_imported", [False, True])
def test_a_task_that_finds_other_data_refuses(folder, tmp_path, is_imported):
    data, limit = shutil.copytree(folder, tmp_path / "data"), tmp_path / "limit.csv"

    def set_limit(mw):
        limit.write_text(f"day,direction,mw\n{LAST},AT>CZ,{mw}\n")
        if is_imported:
            alpaca.import_files(limit, data, table="security_limits", replace=True)
        else:
            shutil.copy(limit, data / "security_limits.csv")

    set_limit(5)
    with (
        Altered(lambda: set_limit(10)) as executor,
        pytest.raises(alpaca.InputError, match=": security_limits"),
    ):
        alpaca.run_backtest(alpaca.open_folder(data), LAST, LAST, executor=executor)


def test_a_workers_warning_reaches_the_caller_once(folder, tmp_path):
    data = shutil.copytree(folder, tmp_path / "data")
    (data / "bids old.csv").touch()
    with Altered() as executor, pytest.warns(alpaca.AlpacaWarning) as caught:
        alpaca.sweep_risk_levels(alpaca.open_folder(data), FIRST, LAST, 1, 1, executor=executor)
    assert sum("looks like bids" in str(each.message) for each in caught) == 1


def test_tls_needs_certificates(folder, command, tmp_path):
    import dask.config

    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tls://127.0.0.1:{silent.getsockname()[1]}"
        study = ("sweep", "--data", folder, "--from", LAST, "--to", LAST, "--scheduler", address)
        assert "needs certificates" in command(*study, code=2).stderr
        missing = {
            f"distributed.comm.tls.{name}": str(tmp_path / "none.pem") for name in ("ca-file", "client.cert")
        }
        with dask.config.set(missing):
            assert "Check the certificates" in command(*study, code=2).stderr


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
