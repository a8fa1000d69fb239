"""The command line shares a long study with copies of its process."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

import alpaca
from alpaca.backtest.forks import Forks
from alpaca.backtest.tasks import task_spans
from alpaca.demo.folder import fill
from alpaca.demo.tables import days_up_to_last
from alpaca.market.calendar import Days

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks"),
    pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning"),
]

# `together` returns once each of three processes has called it.
PREAMBLE = """
import os, signal, sys, time
from pathlib import Path
from alpaca.backtest.forks import Forks
PARENT = os.getpid()
def together():
    Path(f"{os.getpid()}.pid").touch()
    while len([*Path().glob("*.pid")]) < 3:
        time.sleep(0.005)
def run(work, count=6):
    return sorted(Forks(3).outcomes([lambda at=at: work(at) for at in range(count)], lambda: None))
"""


def script(code):
    return [sys.executable, "-W", "error", "-c", PREAMBLE + textwrap.dedent(code)]


def printed(code, folder):
    done = subprocess.run(script(code), cwd=folder, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def is_running(pid):
    try:
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def test_each_call_gives_one_result_and_all_processes_take_part(tmp_path):
    code = """
        results = run(lambda at: (together(), at * b"x" * 10**6, os.getpid()))
        print([(at, len(content)) for at, (_, content, _) in results], len({each[1][2] for each in results}))
    """
    assert printed(code, tmp_path) == f"{[(at, at * 10**6) for at in range(6)]} 3"


@pytest.mark.parametrize(
    "failure", ["os.kill(os.getpid(), signal.SIGKILL)", "1 / 0", "(lambda: 'cannot be pickled')"]
)
def test_what_a_copy_fails_at_is_done_again(tmp_path, failure):
    code = f"print(run(lambda at: together() or (at if os.getpid() == PARENT else {failure})))"
    assert printed(code, tmp_path) == str([(at, at) for at in range(6)])


def test_an_error_is_raised_once_and_as_it_is(tmp_path):
    code = """
        try:
            run(lambda at: together() or {}[at] if at < 3 else at)
        except KeyError:
            print("raised")
    """
    assert printed(code, tmp_path) == "raised"


def test_it_works_alone_where_it_may_not_fork(tmp_path):
    code = """
        def refuse():
            raise BlockingIOError(11, "Resource temporarily unavailable")
        os.fork = refuse
        print(run(lambda at: at))
    """
    assert printed(code, tmp_path) == str([(at, at) for at in range(6)])


@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_no_copy_outlives_the_command(tmp_path, how):
    code = """
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run(lambda at: together() or (os.kill(PARENT, int(sys.argv[1])) if at == 0 else 0, time.sleep(600)))
    """
    subprocess.run(
        [*script(code), str(signal.Signals[how].value)], cwd=tmp_path, capture_output=True, timeout=60
    )
    pids = [path.stem for path in tmp_path.glob("*.pid")]
    assert len(pids) == 3
    for _ in range(2000):
        if any(map(is_running, pids)):
            time.sleep(0.01)
    assert not any(map(is_running, pids))


@pytest.mark.parametrize(("jobs", "months"), [(2, [3] * 4), (3, [2] * 6), (8, [1, 2] * 4), (64, [1] * 12)])
def test_each_process_gets_its_share_of_a_year(jobs, months):
    spans = task_spans(Days.between("2025-01-01", "2025-12-31"), Forks(jobs))
    assert [len([*span.by_month()]) for span in spans] == months


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """October's bids are damaged."""
    path = tmp_path_factory.mktemp("long")
    fill(path, days_up_to_last(110), 30)
    os.truncate(path / "bids/2025-10.alpaca.arrow", 5000)
    settings = "fox.weights=[1]", "priority.CZ=lynx", "guard.since=2025-09-10"
    return (
        "--data",
        path,
        "--from",
        "2025-08-25",
        "--to",
        "2025-11-30",
        *(f"--set={each}" for each in settings),
    )


def forks_of(*arguments):
    """Runs the command as its script does. Gives its output, its messages and how often it forked."""
    code = "import os; os.register_at_fork(before=lambda: os.write(2, b'fork\\n'))"
    code += "; import alpaca.__main__ as m; m.main()"
    done = subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = done.stderr.splitlines()
    return (
        done.stdout,
        sorted(line for line in lines if line != "fork" and "Wrote" not in line),
        lines.count("fork"),
    )


def test_a_backtest_is_the_same_with_forks(study, tmp_path):
    one, three = (forks_of("backtest", *study, "--jobs", jobs, "--out", tmp_path / jobs) for jobs in "13")
    assert (one[:2], one[2], three[2]) == (three[:2], 0, 4 * 2)  # Lost days add a fourth pass.
    assert alpaca.open_backtest(tmp_path / "3") == alpaca.open_backtest(tmp_path / "1")
    assert len(alpaca.open_backtest(tmp_path / "3").problems) == 31
    assert not (tmp_path / "3" / ".resume").exists()


def test_a_sweep_is_the_same_with_forks(study):
    one, two = (forks_of("sweep", *study, "--risk1", "0.2,0.4", "--jobs", jobs) for jobs in "12")
    assert (one[:2], one[2], two[2]) == (two[:2], 0, 3)


def test_the_months_that_copies_finish_are_resumed(study, installed, tmp_path):
    arguments = "backtest", *study, "--out", tmp_path
    (tmp_path / "areas.parquet").mkdir()
    installed(*arguments, "--jobs", 4, code=2)
    (tmp_path / "areas.parquet").rmdir()
    assert "Days resumed from an earlier run: 67." in installed(*arguments, "--jobs", 1).stderr


def test_a_program_that_calls_the_command_is_not_forked(study, command, monkeypatch):
    monkeypatch.setattr(Forks, "__init__", None)
    assert command("sweep", *study, "--risk1", "0.2", "--jobs", 2).stdout.startswith("risk1,")
