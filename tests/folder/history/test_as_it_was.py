"""A folder opens again as a run saw it."""

import json
import pickle
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import alpaca
from alpaca.folder import model_files
from alpaca.folder.history import kept
from alpaca.folder.history.imports import forget_history, undo_import
from alpaca.folder.history.past_folder import open_as_it_was
from alpaca.folder.history.state import keep_state
from alpaca.folder.models import stored_model_digests, stored_shelf
from alpaca.market.calendar import Days
from alpaca.market.digest import input_digest
from alpaca.market.errors import AlpacaWarning, InputError
from tests.folder.helpers import contents, series_csv, write

DAYS = Days.between("2025-01-31", "2025-02-01")
NEEDS = dict.fromkeys(("czc", "prices", "dimensioning", "security_limits", "allocations"), DAYS)
MODELS = Path(__file__).parents[2] / "stored" / "format1" / "models"


def fill(folder, value):
    rows = "".join(f"{day},1,POS,AT,{value}\n" for day in DAYS)
    files = [
        write(folder.parent / "czc.csv", series_csv("2025-01-31 23:45", 900, [value, value])),
        write(folder.parent / "dimensioning.csv", f"day,block,product,area,mw\n{rows}"),
    ]
    alpaca.import_files(files, folder)
    write(folder / "security_limits.csv", f"day,direction,mw\n2025-02-01,AT>CZ,{value}\n")
    write(folder / "prices" / "a.csv", series_csv("2025-01-31 22:00", 900, [value] * 8, "AT"))


def seen(inputs):
    series = [inputs.series(table, column, DAYS) for table, column in (("czc", "AT>CZ"), ("prices", "AT"))]
    rows = [inputs.rows(table, DAYS)["mw"].to_pylist() for table in ("dimensioning", "security_limits")]
    return [value for values in series for value in values[~np.isnan(values)]] + rows[0] + rows[1]


def answers(inputs):
    """Errors count as answers."""
    found = [input_digest(inputs, table, DAYS) for table in NEEDS]
    for table in NEEDS:
        try:
            found.append(inputs.extent(table))
        except InputError as error:
            found.append(str(error))
    return found


def recorded(inputs, needs=NEEDS, models=False):
    return json.loads(json.dumps(keep_state(inputs, needs, models)))


def again(folder, state):
    return open_as_it_was(folder, state, alpaca.Settings())


@pytest.fixture
def data(tmp_path):
    fill(tmp_path / "data", 1)
    return tmp_path / "data"


@pytest.fixture
def read_only(monkeypatch):
    def refuse(path):
        raise OSError(30, "Read-only file system", str(path))

    monkeypatch.setattr(kept, "staged_file", refuse)
    return monkeypatch


def test_each_state_comes_back_after_corrections_undos_and_a_move(data):
    states = {}
    for value in (1, 2, 3):
        fill(data, value)
        inputs = alpaca.open_folder(data)
        states[value] = recorded(inputs), answers(inputs)
    undo_import(data)
    undo_import(data)
    fill(data, 4)
    undo_import(data)
    undo_import(data)
    (data / "security_limits.csv").unlink()
    write(data / "allocations.csv", "day,direction,mw\n2025-02-01,AT>DE,80\n")
    moved = shutil.copytree(data, data.with_name("moved"), copy_function=shutil.copyfile)
    shutil.rmtree(data)
    for value, (state, then) in states.items():
        inputs = pickle.loads(pickle.dumps(again(moved, state)))
        assert seen(inputs) == [value] * 13
        assert answers(inputs) == then
        assert keep_state(inputs, NEEDS, False) == state


def test_changes_during_the_run_are_not_in_its_state(data):
    inputs = alpaca.open_folder(data)
    inputs.rows("security_limits", DAYS), inputs.columns("prices")
    fill(data, 2)
    assert seen(again(data, recorded(inputs))) == [1] * 13


def test_what_was_unreadable_fails_again_in_the_same_words(data):
    month = data / "czc" / "2025-02.alpaca.arrow"
    month.write_bytes(month.read_bytes().replace(np.float32(1).tobytes(), np.float32(7).tobytes()))
    write(data / "dimensioning" / "2025-02.alpaca.arrow", "cut off")
    write(data / "prices" / "a.csv", series_csv("2025-01-31 22:00", 900, [1, "x"], "AT"))
    write(data / "security_limits.csv", "day,direction,mw\n2025-02-01,AT>CZ,many\n")
    write(data / "allocations.xlsx", b"%PDF-")

    def errors(inputs):
        texts = []
        for table, column in zip(NEEDS, ("AT>CZ", "AT", None, None, None), strict=True):
            with pytest.raises(InputError) as error:
                inputs.series(table, column, DAYS) if column else inputs.rows(table, DAYS)
            texts.append(str(error.value))
        return texts

    inputs = alpaca.open_folder(data)
    then, state = errors(inputs), recorded(inputs)
    moved = data.rename(data.with_name("moved"))
    for table in ("czc", "dimensioning"):
        (moved / table / "2025-02.alpaca.arrow").unlink()
    fill(moved, 2)
    assert errors(again(moved, state)) == then


def test_only_the_tables_needed_are_read_and_no_other_passes_for_empty(data, monkeypatch):
    monkeypatch.setattr("alpaca.tables.table_files.read_dropped", None)
    inputs = again(data, recorded(alpaca.open_folder(data), {"czc": Days.between("2025-01-31")}))
    with pytest.raises(InputError, match="did not read security_limits"):
        inputs.rows("security_limits", DAYS)
    with pytest.raises(InputError, match="did not read 2025-02"):
        inputs.series("czc", "AT>CZ", DAYS)


def test_days_read_beyond_the_needs_are_kept_too(data):
    inputs = alpaca.open_folder(data)
    seen(inputs)
    state = recorded(inputs, dict.fromkeys(NEEDS, Days.between("2025-03-05")))
    fill(data, 2)
    assert seen(again(data, state)) == [1] * 13


def test_a_state_that_is_gone_is_refused_by_name(data, tmp_path):
    state = recorded(alpaca.open_folder(data))
    fill(tmp_path / "other", 2)
    fill(data, 2)
    assert forget_history(data, "2000-01-01") == 0
    assert seen(again(data, state)) == [1] * 13
    assert forget_history(data, "2099-01-01") == 2
    for folder in (data, tmp_path / "other"):
        with pytest.raises(InputError, match=r"read: czc of 2025-01, czc of 2025-02, dim.*a\.csv\. Either"):
            again(folder, state)
    with pytest.raises(InputError, match="record of its data is damaged"):
        again(data, {"format": 1})


def test_a_read_only_folder_warns_only_of_what_cannot_be_kept(data, read_only):
    before, inputs = contents(data), alpaca.open_folder(data)
    recorded(inputs, {table: DAYS for table in NEEDS if table != "prices"})
    with pytest.warns(AlpacaWarning, match=r"No copy of .*a\.csv can be kept"):
        state = recorded(inputs)
    assert contents(data) == before
    prices = (data / "prices" / "a.csv").read_bytes()
    fill(data, 2)
    with pytest.raises(InputError, match=r"a\.csv"):
        again(data, state)
    write(data / "prices" / "renamed.csv", prices)
    assert seen(again(data, state)) == [1] * 13


@pytest.mark.parametrize("is_read_only", [False, True])
def test_a_model_that_was_trained_again_comes_back(data, request, is_read_only):
    shutil.copytree(MODELS, data / "models")
    first, day = date(2025, 6, 1), date(2025, 6, 2)
    inputs, days = alpaca.open_folder(data), Days(day, day)
    model, digests = stored_shelf(inputs)[day](), stored_model_digests(inputs, days)
    patch = request.getfixturevalue("read_only") if is_read_only else None
    state = recorded(inputs, {"dimensioning": days}, models=True)
    if patch:
        patch.undo()
        model_files.write_model(data, day, {}, {"AT>CZ": "other trees"})
    else:
        shutil.rmtree(data / "models")
    past = again(data, state)
    assert list(stored_shelf(past)) == [first, day]
    assert stored_shelf(past)[day]() == model
    assert stored_model_digests(past, days) == digests


def test_a_table_passed_to_open_folder_wins_and_survives_pickling_and_replay(data):
    czc = {"time": ["2025-02-01T00:00Z", "2025-02-01T00:15Z"], "AT>CZ": [5.0, 6.0]}
    inputs = pickle.loads(pickle.dumps(alpaca.open_folder(data, czc=czc, bids=None)))
    assert seen(inputs) == seen(again(data, recorded(inputs))) == [5, 6, *[1] * 11]
    with pytest.raises(InputError, match='Did you mean "czc"'):
        alpaca.open_folder(data, cz=czc)


def test_unpickling_opens_nothing(data):
    sent = pickle.dumps(alpaca.open_folder(data))
    shutil.rmtree(data)
    received = pickle.loads(sent)
    for use in (received.open, lambda: received.rows("bids", DAYS), lambda: stored_shelf(received)):
        with pytest.raises(InputError, match="does not exist"):
            use()


def test_a_model_is_read_whole_while_another_is_saved(tmp_path, monkeypatch):
    day, read_bytes = date(2025, 6, 2), Path.read_bytes
    model_files.write_model(tmp_path, day, {}, {"AT>CZ": "old trees"})

    def overtaken(path):
        monkeypatch.undo()
        content = read_bytes(path)
        model_files.write_model(tmp_path, day, {}, {"AT>CZ": "new trees"})
        return content

    monkeypatch.setattr(Path, "read_bytes", overtaken)
    files = model_files.read_files(tmp_path, day)
    entry = model_files.read_manifest(files, day)["files"]["AT>CZ"]
    assert model_files.read_trees(files, day, entry) == "new trees"
