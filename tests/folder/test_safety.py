"""An import that is killed, cannot write, or races another. These use real processes."""

import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pyarrow as pa
import pytest

from alpaca.folder.data_folder import open_folder
from alpaca.folder.exporting import export_table
from alpaca.folder.history.imports import forget_history, import_history, undo_import
from alpaca.folder.history.past_folder import open_as_it_was
from alpaca.folder.history.state import keep_state
from alpaca.folder.importing import import_files
from alpaca.market.calendar import Days
from alpaca.market.errors import AlpacaWarning, InputError
from alpaca.outputs import sharing
from alpaca.outputs.lock import locked
from tests.folder.helpers import contents, series_csv, write
from tests.killing import killed_copies, needs_fork

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs resource limits")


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


def outcomes_when_killed(tmp_path, work, look):
    """What each death leaves. The next import clears up and changes none of it."""
    other = write(tmp_path / "other.csv", series_csv("2025-01-01", 900, [5], "AT"))
    outcomes = []
    for folder in killed_copies(tmp_path / "data", work):
        outcomes.append(look(folder))
        import_files(other, folder, table="prices")
        assert look(folder)[0] == outcomes[-1][0]
        assert {path.name for path in (folder / ".alpaca").iterdir()} == {"epoch", "history"}
        yield folder, outcomes[-1]


def values_and_steps(folder):
    return seen(open_folder(folder)), len(set(import_history(folder)["number"].to_pylist()))


@needs_fork
def test_an_import_killed_at_any_step_is_whole_or_absent(tmp_path):
    import_files(version(tmp_path, 1), tmp_path / "data")
    files, outcomes = version(tmp_path, 2), []
    for folder, outcome in outcomes_when_killed(tmp_path, partial(import_files, files), values_and_steps):
        outcomes.append(outcome)
        if outcome[1] == 2:
            undo_import(folder)  # That of the prices.
            undo_import(folder)
            assert seen(open_folder(folder)) == [1] * 4
    absent = outcomes.count(([1] * 4, 1))
    assert outcomes == [([1] * 4, 1)] * absent + [([2] * 4, 2)] * (len(outcomes) - absent)
    assert min(absent, len(outcomes) - absent) > 8


@needs_fork
def test_an_undo_killed_at_any_step_is_whole_or_absent(tmp_path):
    """It restores one month and removes another."""
    import_files(write(tmp_path / "1.csv", series_csv("2025-01-31 23:45", 900, [1])), tmp_path / "data")
    import_files(write(tmp_path / "2.csv", series_csv("2025-01-31 23:45", 900, [2, 2])), tmp_path / "data")
    inputs, outcomes = open_folder(tmp_path / "data"), []
    state = keep_state(inputs, {"czc": Days.between("2025-02-01")}, models=False)

    def czc(source):
        return export_table(source, "czc")["AT>CZ"].to_pylist()

    for folder, outcome in outcomes_when_killed(
        tmp_path, undo_import, lambda folder: (czc(folder), len(import_history(folder)))
    ):
        outcomes.append(outcome)
        assert czc(open_as_it_was(folder, state, inputs.settings)) == [2, 2]
    absent = outcomes.count(([2, 2], 2))
    assert outcomes == [([2, 2], 2)] * absent + [([1], 3)] * (len(outcomes) - absent)
    assert min(absent, len(outcomes) - absent) > 8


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


def test_an_open_folder_keeps_its_view_until_the_history_is_forgotten(tmp_path):
    import_files(version(tmp_path, 1), tmp_path / "data")
    inputs, unread = open_folder(tmp_path / "data"), open_folder(tmp_path / "data")
    import_files(version(tmp_path, 2), tmp_path / "data")
    import_files(version(tmp_path, 3), tmp_path / "data")
    assert seen(inputs) == [1] * 4
    forget_history(tmp_path / "data", "2099-01-01")
    with pytest.raises(InputError, match="Open it again"):
        seen(unread)


def test_a_month_that_windows_holds_open_is_named_and_nothing_is_lost(tmp_path, monkeypatch):
    import_files(version(tmp_path, 1), tmp_path / "data")
    held, replace = tmp_path / "data" / "czc" / "2025-02.alpaca.arrow", Path.replace

    def refusing(source, target):
        if target == held:
            raise PermissionError(13, "The file is being used by another process", str(source))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refusing)
        with pytest.warns(AlpacaWarning, match=re.escape(f"{held} is open in another program")):
            import_files(version(tmp_path, 2), tmp_path / "data")
        with pytest.raises(
            InputError, match=re.escape(f"{held} cannot be replaced") + ".*Nothing was imported"
        ):
            import_files(version(tmp_path, 3), tmp_path / "data")
        assert values_and_steps(tmp_path / "data") == ([2] * 4, 2)
    undo_import(tmp_path / "data")
    assert values_and_steps(tmp_path / "data") == ([1] * 4, 3)


def test_a_reader_waits_out_a_sharing_violation(tmp_path, monkeypatch):
    import_files(version(tmp_path, 1), tmp_path / "data")
    memory_map, refused = pa.memory_map, set()

    def refusing_once(path):
        if path not in refused:
            refused.add(path)
            raise PermissionError(13, "The file is being used by another process", path)
        return memory_map(path)

    monkeypatch.setattr(pa, "memory_map", refusing_once)
    monkeypatch.setattr(sharing, "PAUSES_S", (0,))
    assert seen(open_folder(tmp_path / "data")) == [1] * 4
