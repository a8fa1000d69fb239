import csv
import json
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

import alpaca
from tests.small_market import TWO_WEEKS, write_folder

DAY = date(2025, 11, 2)
FILES = {
    "limits.csv",
    "awards.csv",
    "areas.csv",
    "exchanges.csv",
    "settlement.csv",
    "rejected.csv",
    "run.json",
}


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def one_auction(folder, day="2025-06-02", importer="CZ", exporter="AT", extra_bid=""):
    """The importer needs 10 MW and has them at 20 EUR. The exporter has 4 MW to spare at 3.33 EUR."""
    folder.mkdir()
    key = f"{day},1,POS"
    (folder / "dimensioning.csv").write_text(
        f"day,block,product,area,mw\n{key},{importer},10\n{key},{exporter},5\n"
    )
    bids = [f"{key},{importer},dear,10,20", f"{key},{exporter},own,5,1", f"{key},{exporter},spare,4,3.33"]
    bids += [f"{key},{exporter},{extra_bid}"] if extra_bid else []
    (folder / "bids.csv").write_text("\n".join(["day,block,product,area,bid_id,mw,price", *bids]))
    limits = folder.with_name("given.csv")
    limits.write_text(f"day,block,direction,product,mel_mw\n{day},1,{exporter}>{importer},POS,3\n")
    return "--data", folder, "--day", day, "--limits", limits, "--out", folder.with_name("out")


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 3), ("2025-06-02", 4), ("2025-10-26", 5)])
def test_money_follows_the_hours_of_the_block(tmp_path, command, day, hours):
    command("run", *one_auction(tmp_path / "data", day), "--strict")
    paid = {row["bid_id"]: Decimal(row["payment_eur"]) for row in read(tmp_path / "out/awards.csv")}
    assert paid == {"dear": 140 * hours, "own": 5 * hours, "spare": Decimal("9.99") * hours}
    [settled] = read(tmp_path / "out/settlement.csv")
    assert list(settled.values()) == [day, "1", "POS", "CZ", "AT", "3", str(Decimal("9.99") * hours)]


def test_given_limits_need_no_settings_even_for_other_areas(tmp_path, command):
    command("run", *one_auction(tmp_path / "data", importer="PL", exporter="SK"), "--strict")
    flows = {(row["exporter"], row["importer"]): row["mw"] for row in read(tmp_path / "out/exchanges.csv")}
    assert flows == {("SK", "PL"): "3", ("PL", "SK"): "0"}


def test_a_given_limit_on_no_border_is_refused_and_nothing_is_written(tmp_path, command):
    arguments = one_auction(tmp_path / "data")
    (tmp_path / "given.csv").write_text("day,block,direction,product,mel_mw\n2025-06-02,1,AT>CX,POS,3\n")
    assert "AT>CX" in command("run", *arguments, code=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_given_limit_above_the_security_limit_is_pointed_out(tmp_path, command):
    arguments = one_auction(tmp_path / "data")
    (tmp_path / "data/security_limits.csv").write_text("day,direction,mw\n2025-06-02,AT>CZ,2\n")
    assert "above the security limit: 1." in command("run", *arguments).stderr


def test_a_rejected_bid_is_listed_as_text_and_flags_a_strict_run(tmp_path, command):
    arguments = one_auction(tmp_path / "data", extra_bid="=1+1,0.5,1")
    command("run", *arguments)
    command("run", *arguments, "--strict", code=3)
    assert [row["bid_id"] for row in read(tmp_path / "out/rejected.csv")] == ["'=1+1"]


def test_a_publication_does_not_outlive_its_run(tmp_path, command):
    arguments = one_auction(tmp_path / "data")
    command("run", *arguments, "--publish")
    assert len({path.name for path in (tmp_path / "out").iterdir()} - FILES) == 4
    command("run", *arguments)
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES | {"earlier"}


def test_a_failed_write_leaves_the_earlier_results_whole(tmp_path, command, monkeypatch):
    arguments = one_auction(tmp_path / "data")
    command("run", *arguments)
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def full_disk(_record, path):
        raise OSError(28, "No space left on device", str(path))

    monkeypatch.setattr("alpaca.outputs.run_files.save_record", full_disk)
    (tmp_path / "given.csv").write_text("day,block,direction,product,mel_mw\n2025-06-02,1,AT>CZ,POS,0\n")
    assert "No space left" in command("run", *arguments, code=2).stderr
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_the_recorded_seed_repeats_the_run_with_either_solver(folder, tmp_path, command):
    arguments = ("run", "--data", folder, "--day", DAY, "--strict")
    command(*arguments, "--out", tmp_path / "first")
    seed = json.loads((tmp_path / "first/run.json").read_text())["seed"]
    command(*arguments, "--seed", seed, "--solver", "kernel", "--out", tmp_path / "again")
    for name in FILES - {"run.json"}:
        assert (tmp_path / "first" / name).read_text() == (tmp_path / "again" / name).read_text()
    assert alpaca.run_chain(alpaca.open_folder(folder), DAY, solver="kernel").seed != seed


def test_the_auction_keeps_to_the_forecast_limits_and_some_bind(inputs):
    result = alpaca.run_chain(inputs, DAY, seed=1)
    limits = result.limits.to_pandas()
    both = result.exchanges.to_pandas().merge(limits, on=["block", "product", "exporter", "importer"])
    assert len(both) == 72
    assert (both.mel_mw_x == both.mel_mw_y).all()
    assert (both.mw <= both.mel_mw_y).all()
    assert ((both.mw == both.mel_mw_y) & (both.mw > 0)).any()
    assert sum(result.areas["cost_eur"].to_pylist()) == sum(result.awards["payment_eur"].to_pylist())


def test_a_runs_own_limits_file_repeats_it(folder, tmp_path, command):
    arguments = ("run", "--data", folder, "--day", DAY, "--seed", 3, "--solver", "kernel")
    command(*arguments, "--out", tmp_path / "first")
    command(*arguments, "--limits", tmp_path / "first/limits.csv", "--out", tmp_path / "again")
    assert (tmp_path / "first/awards.csv").read_text() == (tmp_path / "again/awards.csv").read_text()


def test_the_digests_tell_which_input_changed(tables, inputs):
    bids = tables["bids"].copy()
    bids.loc[bids.day == DAY, "price"] += 0.01
    changed = alpaca.from_tables(TWO_WEEKS, **{**tables, "bids": bids})
    before, after = (
        alpaca.run_chain(each, DAY, solver="kernel").record["inputs"] for each in (inputs, changed)
    )
    assert [name for name in before if before[name] != after[name]] == ["bids"]


def test_without_series_the_auction_goes_on_at_0_mw(tables, tmp_path, command):
    folder = write_folder(tmp_path / "data", {name: tables[name] for name in ("bids", "dimensioning")})
    assert "Article 3(4)" in command("run", "--data", folder, "--day", DAY, "--out", tmp_path / "out").stderr
    assert set(pd.read_csv(tmp_path / "out/exchanges.csv").mw) == {0}


def test_a_day_without_bids_is_refused_with_the_days_there_are(inputs):
    with pytest.raises(alpaca.InputError, match=r"no rows for 2025-11-04.*covers 2025-10-08 to 2025-11-03"):
        alpaca.run_chain(inputs, "2025-11-04")


def test_results_may_not_land_among_the_inputs(folder, command):
    assert (
        "holds the input data"
        in command("run", "--data", folder, "--day", DAY, "--out", folder, code=2).stderr
    )


def test_given_limits_of_another_day_are_pointed_out(tmp_path, command):
    arguments = one_auction(tmp_path / "data")
    (tmp_path / "given.csv").write_text("day,block,direction,product,mel_mw\n2025-06-01,1,AT>CZ,POS,3\n")
    assert "no row for 2025-06-02" in command("run", *arguments).stderr
    (tmp_path / "given.csv").write_text("day,block,direction,product,mel_mw\n02/06/2025,1,AT>CZ,POS,3\n")
    assert "Write days as YYYY-MM-DD" in command("run", *arguments, code=2).stderr


def test_arguments_of_a_wrong_type_are_named(inputs, tmp_path):
    for save, kind in ((alpaca.save_run, "RunResult"), (alpaca.save_backtest, "Backtest")):
        with pytest.raises(TypeError, match=kind):
            save(None, tmp_path)
    with pytest.raises(TypeError, match="Executor"):
        alpaca.run_backtest(inputs, DAY, DAY, executor=2)
