"""Saving into a folder that already holds a run, and opening a run again."""

import shutil

import pandas as pd
import pytest
import xxhash

import alpaca
from alpaca.chain.results import RUN_TABLES
from alpaca.chain.saved_runs import find_runs
from tests.chain.routine import DAY, STORED, files, record
from tests.killing import killed_copies, needs_fork
from tests.small_market import TWO_WEEKS


@pytest.fixture
def run(folder, command, tmp_path):
    data = shutil.copytree(folder, tmp_path / "data")
    return lambda *more: command(
        "run", "--data", data, "--day", DAY, "--solver", "kernel", "--out", tmp_path / "out", *more
    )


def test_a_retry_leaves_the_published_auction_as_it_is(run, tmp_path):
    run("--publish")
    first = files(tmp_path / "out")
    assert str(record(tmp_path / "out")["seed"]) in run("--publish").stderr
    assert files(tmp_path / "out") == first
    assert not (tmp_path / "out/earlier").exists()


def test_a_retry_mends_a_damaged_file_with_the_same_awards(run, tmp_path):
    run()
    awards = (tmp_path / "out/awards.csv").read_bytes()
    (tmp_path / "out/awards.csv").write_text("damaged")
    run()
    assert (tmp_path / "out/awards.csv").read_bytes() == awards


def test_other_bids_get_a_new_seed_and_the_earlier_result_is_kept_whole(run, tmp_path):
    out = tmp_path / "out"
    run("--publish")
    first = files(out)
    (out / "notes.txt").write_text("mine")
    with (tmp_path / "data/bids.csv").open("a") as file:
        file.write(f"{DAY},1,POS,AT,50,late,0.5\n")
    run()
    assert files(out / "earlier/1") == first
    assert record(out)["seed"] != record(out / "earlier/1")["seed"]
    assert set(files(out)) == {*record(out)["files"], "run.json", "notes.txt"}
    assert "mels.csv" not in files(out)
    assert find_runs(tmp_path) == [out]


def test_the_record_has_the_digest_of_each_file(run, tmp_path):
    run("--publish")
    written = files(tmp_path / "out")
    del written["run.json"]
    assert record(tmp_path / "out")["files"] == {
        name: xxhash.xxh3_128_hexdigest(data) for name, data in written.items()
    }


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_a_saved_run_opens_as_it_was(tables, tmp_path):
    odd = pd.DataFrame(
        {"bid_id": ["=1+1", 'a,"b"\nc', "007", "x"], "mw": [1, 1, 1, 0.5], "bsp": ["NA", None, "'", "-x"]}
    ).assign(day=DAY, block=1, product="POS", area="AT", price=1.25)
    inputs = alpaca.from_tables(TWO_WEEKS, **{**tables, "bids": pd.concat([tables["bids"], odd])})
    result = alpaca.run_chain(inputs, DAY, marginal=True)
    alpaca.save_run(result, tmp_path)
    opened = alpaca.open_run(tmp_path)
    assert [name for name in RUN_TABLES if getattr(opened, name) != getattr(result, name)] == []
    assert opened.record == result.record
    assert len(opened.rejected) == 1

    (tmp_path / "areas.csv").write_text("day\n")
    with pytest.raises(alpaca.InputError, match=r"areas\.csv is missing, or is not the file"):
        alpaca.open_run(tmp_path)


def test_a_record_cannot_name_a_file_outside_its_folder(run, tmp_path):
    run()
    path = tmp_path / "out/run.json"
    path.write_text(path.read_text().replace('"awards.csv"', '"../data/bids.csv"'))
    with pytest.raises(alpaca.InputError, match="is damaged"):
        alpaca.open_run(tmp_path / "out")
    run()
    assert (tmp_path / "data/bids.csv").exists()


@needs_fork
def test_a_run_killed_at_any_write_or_rename_leaves_one_whole_result_and_loses_none(tmp_path):
    old, new = (alpaca.open_run(STORED / name / "out") for name in ("run1", "format1/run"))
    alpaca.save_run(old, tmp_path / "home/out")
    alpaca.save_run(new, tmp_path / "new")
    wholes = files(tmp_path / "home/out"), files(tmp_path / "new")
    seen = []
    for home in killed_copies(tmp_path / "home", lambda home: alpaca.save_run(new, home / "out")):
        seen.append(wholes.index(files(home / "out")))
        alpaca.save_run(new, home / "out")
        assert (files(home / "out/earlier/1"), files(home / "out")) == wholes
        assert find_runs(home) == [home / "out"]
    assert seen == sorted(seen)
    assert set(seen) == {0, 1}
