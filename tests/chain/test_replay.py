"""Answering for a run later."""

import shutil

import pandas as pd
import pytest

import alpaca
from tests.chain.routine import DAY, STORED, files, record, table, tables_in
from tests.forecast.tiger import border
from tests.small_market import TOML, write_folder


@pytest.fixture(scope="module")
def imported(tables, tmp_path_factory):
    """Series and bids are imported; the security limits are kept by hand."""
    home = tmp_path_factory.mktemp("imported")
    sources = write_folder(
        home / "files", {name: tables[name] for name in tables if name != "security_limits"}, ""
    )
    write_folder(home / "data", {"security_limits": tables["security_limits"]})
    alpaca.import_files(sorted(sources.iterdir()), home / "data")
    return home / "data"


@pytest.fixture
def data(imported, tmp_path):
    return shutil.copytree(imported, tmp_path / "data")


@pytest.fixture
def saved(data, command, tmp_path):
    command("run", "--data", data, "--day", DAY, "--publish", "--marginal", "--out", tmp_path / "run")
    return tmp_path / "run"


def change_everything(data, tables, scratch):
    corrected = {"czc": tables["czc"].assign(**{"AT>CZ": 0.0}), "bids": tables["bids"].assign(price=7)}
    alpaca.import_files(sorted(write_folder(scratch / "corrected", corrected, "").iterdir()), data)
    (data / "security_limits.csv").write_text(f"day,direction,mw\n{DAY},DE>CZ,0\n")
    (data / "alpaca.toml").write_text(TOML.replace("0.35", "0.1"))


def test_a_run_replays_to_the_same_bytes_after_everything_has_changed(saved, data, tables, command, tmp_path):
    change_everything(data, tables, tmp_path)
    command("run", "--data", data, "--day", DAY, "--seed", record(saved)["seed"], "--out", tmp_path / "today")
    assert files(tmp_path / "today")["limits.csv"] != files(saved)["limits.csv"]
    moved = data.rename(tmp_path / "archive")
    assert "byte for byte" in command("replay", saved, "--data", moved, "--out", tmp_path / "again").stderr
    assert tables_in(tmp_path / "again") == tables_in(saved)
    command("replay", tmp_path / "again", "--data", moved)


@pytest.mark.parametrize("flag", ["--iel", "--limits"])
def test_given_limits_replay_without_their_files(flag, data, tables, command, tmp_path):
    command("limits", "--data", data, "--day", DAY, "--importer", "CZ", "--out", tmp_path / "morning")
    command("run", "--data", data, "--day", DAY, flag, tmp_path / "morning", "--out", tmp_path / "run")
    change_everything(data, tables, tmp_path)
    command("replay", tmp_path / "morning", "--data", data)
    shutil.rmtree(tmp_path / "morning")
    command("replay", tmp_path / "run", "--data", data)


def test_an_altered_cell_is_named(saved, data, command):
    text = (saved / "awards.csv").read_text().splitlines(keepends=True)
    cells = text[2].split(",")
    text[2] = ",".join([*cells[:7], "999", *cells[8:]])
    (saved / "awards.csv").write_text("".join(text), newline="")
    (saved / "mels.xlsx").unlink()
    printed = command("replay", saved, "--data", data, code=3).stdout.splitlines()
    assert printed[:2] == ["file,row,column,saved,replayed", f"awards.csv,3,awarded_mw,999,{cells[7]}"]
    assert printed[2].startswith('mels.xlsx,,,"missing')
    assert len(printed) == 3


def test_another_folder_is_refused_and_the_run_is_never_overwritten(saved, data, folder, command):
    command("replay", saved, "--data", folder, code=2)
    assert "is the run itself" in command("replay", saved, "--data", data, "--out", saved, code=2).stderr
    assert "holds no run" in command("replay", data, "--data", data, code=2).stderr


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_models_replay_whether_stored_or_passed_in_memory(tmp_path):
    data = write_folder(tmp_path / "data", border.border(), border.TOML)
    first = alpaca.train_tiger(alpaca.open_folder(data), border.DAY)
    second = alpaca.train_tiger(border.inputs_of(border.border(seed=1)), border.DAY)
    alpaca.save_model(first, data)
    for name, model in (("stored", None), ("in memory", second)):
        alpaca.save_run(alpaca.run_limits(alpaca.open_folder(data), border.DAY, model=model), tmp_path / name)
        assert set(table(tmp_path / name, "limits").source) == {"tiger"}
    stored, in_memory = (
        record(tmp_path / name)["inputs"][f"model {border.DAY}"] for name in ("stored", "in memory")
    )
    assert stored != in_memory
    assert not table(tmp_path / "stored", "risks").equals(table(tmp_path / "in memory", "risks"))

    alpaca.save_model(alpaca.train_tiger(border.inputs_of(border.border(seed=2)), border.DAY), data)
    assert [
        len(alpaca.replay_run(tmp_path / name, data).differences) for name in ("stored", "in memory")
    ] == [0, 0]
    (tmp_path / "in memory/model.json").write_text("{}")
    with pytest.raises(alpaca.InputError, match="is not the model"):
        alpaca.replay_run(tmp_path / "in memory", data)


def test_a_run_of_the_first_release_opens_and_replays_on_todays_data(command, tmp_path):
    """Synthetic: CZ buys 3 of its 10 MW from AT, at 3.33 EUR/MW/h for 4 hours."""
    home = shutil.copytree(STORED / "format1/run", tmp_path / "home")
    assert [str(amount) for amount in alpaca.open_run(home / "out").settlement["amount_eur"].to_pylist()] == [
        "39.960000"
    ]
    assert "today's data is used" in command("replay", home / "out", "--data", home / "data").stderr
    pd.read_csv(home / "data/bids.csv").assign(price=5).to_csv(home / "data/bids.csv", index=False)
    assert "not as they were: bids" in command("replay", home / "out", "--data", home / "data", code=3).stderr


def test_a_stored_run_with_iels_replays_from_the_folders_history(command, tmp_path):
    """As above, with an IEL of 4 MW under a security limit of 2 MW. That and the bids have changed since."""
    home = shutil.copytree(STORED / "run1", tmp_path / "home")
    assert [str(amount) for amount in alpaca.open_run(home / "out").settlement["amount_eur"].to_pylist()] == [
        "26.640000"
    ]
    assert set(alpaca.export_table(alpaca.open_folder(home / "data"), "bids")["price"].to_pylist()) == {5}
    command("replay", home / "out", "--data", home / "data")
