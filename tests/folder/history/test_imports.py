"""Listing imports, taking them back, what that costs, and folders that the first release has a hand in."""

import csv
import json
import os
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import alpaca
from alpaca.folder.history.imports import forget_history, import_history, undo_import
from alpaca.folder.history.past_folder import open_as_it_was
from alpaca.folder.history.state import keep_state
from alpaca.folder.importing import store_tables
from alpaca.folder.store.snapshot import identity
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from tests.folder.helpers import contents, series_csv, write

STORED = Path(__file__).parents[2] / "stored"
DAY = Days.between("2025-03-01")


def put(folder, values, **flags):
    file = write(folder.parent / "capacity.csv", series_csv("2025-03-01", 900, values))
    alpaca.import_files(file, folder, step="15min", **flags)


def put_without_history(folder, values, keeps_replaced):
    """What the first release does. It deletes a replaced file at an import over an hour later."""
    other = shutil.copytree(folder, folder.with_name("other"), ignore=shutil.ignore_patterns(".alpaca"))
    put(other, values)
    month = folder / "czc" / "2025-03.alpaca.arrow"
    if keeps_replaced:
        (folder / ".alpaca" / "retired").mkdir(exist_ok=True)
        month.rename(folder / ".alpaca" / "retired" / f"czc.2025-03.{identity(month.stat())}")
    (other / "czc" / month.name).replace(month)
    write(folder / ".alpaca" / "epoch", os.urandom(8).hex())
    shutil.rmtree(other)


def czc(source):
    return alpaca.export_table(source, "czc")["AT>CZ"].to_pylist()


def state_of(folder):
    return keep_state(alpaca.open_folder(folder), {"czc": DAY}, models=False)


def czc_then(folder, state):
    return czc(open_as_it_was(folder, state, alpaca.Settings()))


def tables_in(folder):
    return {path: content for path, content in contents(folder).items() if path.parts[0] != ".alpaca"}


@pytest.fixture
def data(tmp_path):
    put(tmp_path / "data", [1, 2])
    return tmp_path / "data"


def test_the_commands_list_imports_and_take_them_back_one_by_one(data, command):
    first = tables_in(data)
    put(data, [1, 2])  # This changes nothing, and is no entry.
    put(data, [9, "", 3], replace=True)
    assert "Took back import 2" in command("undo", "--data", data).stderr
    assert tables_in(data) == first
    rows = list(csv.DictReader(command("history", "--data", data).stdout.splitlines()))
    assert [[row[name] for name in ("action", "added", "changed", "removed", "status")] for row in rows] == [
        ["import", "2", "0", "0", ""],
        ["import", "1", "1", "1", "taken back by 3"],
        ["undo", "1", "1", "1", "takes back 2"],
    ]
    assert (Path(rows[0]["file"]).name, rows[0]["table"], rows[0]["last_day"]) == (
        "capacity.csv",
        "czc",
        "2025-03-01",
    )
    assert datetime.now(UTC) - datetime.fromisoformat(rows[0]["time"]) < timedelta(minutes=10)
    command("undo", "--data", data)
    assert tables_in(data) == {}
    assert "no import in its history" in command("undo", "--data", data, code=2).stderr
    assert "removed: 4" in command("history", "--data", data, "--forget-before", "2099-01-01").stderr
    put(data, [4])
    assert import_history(data)["number"].to_pylist() == [5]


def test_a_folder_of_the_first_release_gets_every_byte_back(tmp_path):
    data = shutil.copytree(STORED / "format1" / "folder", tmp_path / "data")
    before = tables_in(data)
    assert len(import_history(data)) == 0
    for table in sorted(path.name for path in data.iterdir() if path.is_dir()):
        rows = alpaca.export_table(data, table).slice(0, 2)
        name = next(field.name for field in rows.schema if pa.types.is_floating(field.type))
        changed = rows.set_column(rows.column_names.index(name), name, pa.array([777.5] * len(rows)))
        store_tables(data, **{table: changed})
    assert import_history(data)["action"].to_pylist() == ["store"] * 9
    for _ in range(9):
        undo_import(data)
    assert {path: digests(content) for path, content in tables_in(data).items()} == {
        path: digests(content) for path, content in before.items()
    }


def digests(content):
    """The schema of a stored file holds the digest of each column's bytes."""
    if content and content.startswith(b"ARROW1"):
        return [(field.name, field.type, field.metadata) for field in pa.ipc.open_file(content).schema]
    return content


@pytest.mark.parametrize(
    ("values", "keeps_replaced"), [([1, 5, 3, 0.1], True), ([1, 2, 3, 0.1], False)], ids=["corrects", "adds"]
)
def test_runs_outlast_an_import_by_the_first_release_and_undo_stops_there(data, values, keeps_replaced):
    states = [state_of(data)]
    put(data, [7, 2, 3])
    states.append(state_of(data))
    put_without_history(data, [7, *values[1:]], keeps_replaced)
    for _ in range(2):
        assert [czc_then(data, state) for state in states] == [[1, 2], [7, 2, 3]]
        with pytest.raises(InputError, match="earlier version"):
            undo_import(data)
        put(data, [8, 8, 8, 8, 8])
        assert [czc_then(data, state) for state in states] == [[1, 2], [7, 2, 3]]
        undo_import(data)
        assert czc(data) == [7, *values[1:]]
    assert not (data / ".alpaca" / "retired").exists()
    assert import_history(data)["action"].to_pylist()[:4] == ["import", "import", "unrecorded", "import"]


def test_values_that_the_first_release_lost_are_never_made_up(data):
    state = state_of(data)
    put_without_history(data, [1, 5, 3], keeps_replaced=False)
    with pytest.raises(InputError, match="czc of 2025-03"):
        czc_then(data, state)


def test_undo_loses_no_file_that_was_put_there_by_hand(data, tmp_path):
    put(tmp_path / "other", [5])
    shutil.copy(tmp_path / "other" / "czc" / "2025-03.alpaca.arrow", data / "czc")
    with pytest.raises(InputError, match=r"2025-03\.alpaca\.arrow was replaced by hand"):
        undo_import(data)
    assert czc(data) == [5]


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
@pytest.mark.parametrize("at", [30, -3])
def test_damaged_history_is_named_and_stops_no_import(data, at):
    put(data, [3, 4])
    step = data / ".alpaca" / "history" / "steps" / "000002"
    content = bytearray(step.read_bytes())
    content[at] ^= 1
    step.write_bytes(content)
    with pytest.raises(InputError, match="000002 is damaged"):
        undo_import(data)
    put(data, [5, 6])
    undo_import(data)
    assert czc(data) == [3, 4]
    assert forget_history(data, "2099-01-01") == 4


@pytest.mark.parametrize(("dropped", "most"), [(False, 0.25), (True, 0.3)])
def test_each_day_costs_at_most_a_packed_copy_of_that_day(tmp_path, dropped, most):
    """Pure noise, which packs worst. A copy of the month for each day would be 13 times the table."""
    data, lines = tmp_path / "data", ["time,AT>CZ,CZ>AT,CZ>DE,DE>CZ\n"]
    for number, day in enumerate(Days.between("2025-03-01", "2025-03-25")):
        mw = np.random.default_rng(number).integers(0, 900, (96, 4))
        today = [
            f"{day}T{at // 4:02}:{at % 4 * 15:02}:00Z,{','.join(map(str, mw[at]))}\n" for at in range(96)
        ]
        if dropped:
            write(data / "czc.csv", "".join(lines := lines + today))
        else:
            alpaca.import_files(write(tmp_path / "day.csv", "".join(lines + today)), data)
        keep_state(alpaca.open_folder(data), {"czc": Days(day - timedelta(30), day)}, models=False)
    added, tables = (
        sum(map(len, filter(None, files.values()))) for files in (contents(data / ".alpaca"), tables_in(data))
    )
    assert added < most * tables


def test_the_stored_history_opens(tmp_path):
    data = shutil.copytree(STORED / "history1" / "folder", tmp_path / "data")
    state = json.loads((STORED / "history1" / "state.json").read_bytes())
    then = open_as_it_was(data, state, alpaca.Settings())
    assert czc(then) == [1.5, 2]
    assert then.rows("dimensioning", DAY)["mw"].to_pylist() == [200, 90]
    assert then.rows("security_limits", DAY)["mw"].to_pylist() == [40]
    assert alpaca.export_table(then, "prices")["AT"].to_pylist() == [80.25, 81]
    assert import_history(data)["action"].to_pylist() == ["import"] * 5 + ["undo"]
    assert czc(data) == [7, 2, 3]
    undo_import(data)
    assert czc(data) == [1.5, 2]
