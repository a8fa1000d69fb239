"""An import that is killed, cannot write, or races another. These use real processes."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from alpaca.folder.data_folder import open_folder
from alpaca.folder.exporting import export_table
from alpaca.folder.importing import import_files
from alpaca.folder.store import transaction
from alpaca.market.errors import InputError
from alpaca.outputs.lock import locked
from tests.folder.helpers import contents, series_csv, write

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and resource limits")

# Each child is killed at one more of its file operations than the last, until one gets through.
KILLER = """
import itertools, json, os, shutil, signal, sys
from alpaca.folder.importing import import_files

original, *files = sys.argv[1:]
import_files(files, f"{original}-warm")
for count in itertools.count():
    folder = shutil.copytree(original, f"{original}-{count}")
    if not (child := os.fork()):
        events = itertools.count()
        def hook(event, arguments):
            changes = event in ("open", "os.rename", "os.mkdir", "os.remove", "os.rmdir")
            if changes and str(arguments[0]).startswith(folder) and next(events) == count:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(hook)
        import_files(files, folder)
        os._exit(0)
    if (code := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
        break
print(json.dumps([count, code]))
"""


def version(tmp_path, value):
    """Two tables over two months, all with one value."""
    rows = "".join(f"{day},1,POS,AT,{value}\n" for day in ("2025-01-31", "2025-02-01"))
    return [
        write(tmp_path / f"czc{value}.csv", series_csv("2025-01-31 23:45", 900, [value, value])),
        write(tmp_path / f"dimensioning{value}.csv", f"day,block,product,area,mw\n{rows}"),
    ]


def seen(inputs):
    return (
        export_table(inputs, "czc")["AT>CZ"].to_pylist()
        + export_table(inputs, "dimensioning")["mw"].to_pylist()
    )


@posix_only
def test_an_import_killed_at_any_step_is_whole_or_absent(tmp_path):
    import_files(version(tmp_path, 1), tmp_path / "data")
    arguments = [sys.executable, "-W", "ignore", "-c", KILLER, tmp_path / "data", *version(tmp_path, 2)]
    kills, code = json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)
    assert code == 0
    other = write(tmp_path / "other.csv", series_csv("2025-01-01", 4, [5], "AT"))
    outcomes = []
    for folder in (tmp_path / f"data-{count}" for count in range(kills)):
        outcomes.append(seen(open_folder(folder)))
        import_files(other, folder, table="demand")
        assert seen(open_folder(folder)) == outcomes[-1]
        assert {path.name for path in (folder / ".alpaca").iterdir()} <= {"epoch", "retired"}
    absent = outcomes.count([1] * 4)
    assert outcomes == [[1] * 4] * absent + [[2] * 4] * (kills - absent)
    assert min(absent, kills - absent) > 8


@posix_only
def test_an_import_that_cannot_write_changes_nothing(tmp_path):
    import_files(version(tmp_path, 1), tmp_path / "data")
    before = contents(tmp_path / "data")
    large = write(tmp_path / "large.csv", series_csv("2025-01-01", 4, range(5000), "AT"))
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000));"
        "from alpaca.cli.main import main; main()"
    )
    arguments = ["import", *version(tmp_path, 2), large, "--data", tmp_path / "data"]
    result = subprocess.run([sys.executable, "-B", "-c", limited, *arguments], capture_output=True, text=True)
    assert result.returncode == 2
    assert "File too large. Nothing was imported" in result.stderr
    assert contents(tmp_path / "data") == before


def test_racing_processes_lose_nothing(tmp_path):
    script = (
        "import sys; from alpaca.folder.importing import import_files\n"
        "print(flush=True); input()\n"
        "for file in sys.argv[2:]: import_files(file, sys.argv[1])"
    )
    files = [
        write(tmp_path / f"{at}.csv", series_csv("2025-01-01", 900, [*[...] * at, at])) for at in range(30)
    ]
    commands = [[sys.executable, "-c", script, tmp_path / "data", *files[first::3]] for first in range(3)]
    processes = [subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for line in commands]
    for process in processes:
        process.stdout.readline()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda process: process.communicate(b"\n"), processes))
    assert [process.returncode for process in processes] == [0, 0, 0]
    assert export_table(tmp_path / "data", "czc")["AT>CZ"].to_pylist() == list(range(30))


def test_the_lock_admits_one_at_a_time(tmp_path):
    inside = []

    def enter(_):
        with locked(tmp_path / "new" / "work"):
            inside.append(1)
            time.sleep(0.001)
            count = len(inside)
            inside.pop()
        return count

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(enter, range(200))) == {1}


def test_readers_never_see_half_of_an_import(tmp_path):
    import_files(version(tmp_path, 0), tmp_path / "data")
    with ThreadPoolExecutor(2) as pool:
        imports = [
            pool.submit(import_files, version(tmp_path, value), tmp_path / "data") for value in range(1, 16)
        ]
        views = {tuple(seen(open_folder(tmp_path / "data")))}
        while not all(future.done() for future in imports):
            views.add(tuple(seen(open_folder(tmp_path / "data"))))
    assert all(future.result() for future in imports)
    assert len(views) > 1
    assert all(view == view[:1] * 4 for view in views)


def test_an_open_folder_keeps_its_view_until_replaced_files_are_cleared(tmp_path, monkeypatch):
    import_files(version(tmp_path, 1), tmp_path / "data")
    inputs, unread = open_folder(tmp_path / "data"), open_folder(tmp_path / "data")
    import_files(version(tmp_path, 2), tmp_path / "data")
    assert seen(inputs) == [1] * 4
    monkeypatch.setattr(transaction, "RETIRED_FOR_S", -1)
    import_files(version(tmp_path, 3), tmp_path / "data")
    with pytest.raises(InputError, match="Open it again"):
        seen(unread)
