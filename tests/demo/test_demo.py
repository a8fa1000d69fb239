import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.demo.demand import demand_mw
from alpaca.market.calendar import Days


def test_the_demo_shows_limits_auction_and_payments_and_says_it_is_synthetic(demo):
    for heading in ("Exchange limits", "synthetic data", "The day's auctions", "Who pays whom"):
        assert heading in demo.printed
    assert "synthetic" in (demo.folder / "alpaca.toml").read_text()


def test_limits_differ_by_block_and_some_bind(demo):
    limits, exchanges = (
        pd.read_csv(demo.folder / "results" / name) for name in ("limits.csv", "exchanges.csv")
    )
    assert limits.source.value_counts().to_dict() == {"fox": 48, "allocation": 24}
    assert (limits.groupby(["direction", "product"]).mel_mw.nunique() > 1).sum() >= 4
    assert ((exchanges.mw == exchanges.mel_mw) & (exchanges.mw > 0)).any()


def test_the_auctions_are_of_real_size(demo):
    awards, areas = (pd.read_csv(demo.folder / "results" / name) for name in ("awards.csv", "areas.csv"))
    assert (awards.awarded_mw > 0).groupby([awards.block, awards["product"]]).sum().between(350, 950).all()
    assert awards.mw.between(1, 126).all()
    assert awards.mw.sum() / areas.demand_mw.sum() == pytest.approx(2, abs=0.2)
    assert areas.query("area == 'DE'").demand_mw.between(1600, 2200).all()


def test_demand_has_the_real_autocorrelation_and_heavy_tails():
    demand = pd.Series(demand_mw("CZ", Days.between("2025-06-01", "2025-06-30")))
    assert [demand.autocorr(lag) for lag in (1, 15, 75)] == pytest.approx([0.99, 0.8, 0.2], abs=0.03)
    assert demand.kurt() > 1
    np.testing.assert_array_equal(demand_mw("CZ", Days.between("2025-06-30")), demand[-21600:])


def test_the_allocations_come_from_the_analysis(demo):
    week = alpaca.allocate_week(alpaca.open_folder(demo.folder), "2025-W48").volumes.to_pandas()
    limits = pd.read_csv(demo.folder / "results/limits.csv").query("source == 'allocation'")
    assert set(zip(limits.direction, limits.mel_mw, strict=True)) == set(
        zip(week.direction, week.mw, strict=True)
    )
    assert week.mw.max() > 0


def test_the_demo_is_clean_and_overwrites_nothing(demo, tmp_path, command):
    command("check", "--data", demo.folder)
    (tmp_path / "notes.txt").write_text("mine")
    assert "not empty" in command("demo", tmp_path, code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (
            ["limits", "--day", "2025-11-30"],
            {"lightgbm", "highspy", "pandas", "pyarrow.compute", "rich", "numba"},
        ),
        (
            ["backtest", "--from", "2025-11-01", "--to", "2025-11-30", "--out", "out"],
            {"lightgbm", "highspy", "pandas", "pyarrow.compute", "rich", "multiprocessing"},
        ),
    ],
)
def test_a_command_imports_no_more_than_it_needs(demo, tmp_path, arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "alpaca", *arguments, "--data", demo.folder]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "pyarrow" in imported
    assert not imported & unwanted
