"""Files of a few rows, which show little of their conventions."""

import pandas as pd
import pytest

import alpaca
from tests.folder.helpers import imported, series_csv


def test_an_hourly_series_with_a_gap_keeps_its_step(tmp_path):
    czc = imported(tmp_path, "czc", series_csv("2025-03-14", 3600, [1, 2, ..., 4, 5]))
    assert czc["AT>CZ"].to_pylist()[3::4] == [1, 2, None, 4, 5]


def test_pandas_unnamed_index_is_the_time(tmp_path):
    frame = pd.DataFrame(
        {"AT>CZ": [1.0, 2.0]}, pd.date_range("2025-03-14", periods=2, freq="15min", tz="UTC")
    )
    assert imported(tmp_path, "czc", frame.to_csv())["AT>CZ"].to_pylist() == [1, 2]


def test_stamps_that_a_program_wrote_without_a_zone_are_pointed_out(tmp_path):
    pd.DataFrame({"time": pd.date_range("2025-03-14", periods=3, freq="15min"), "AT>CZ": 1}).to_parquet(
        tmp_path / "czc.parquet"
    )
    with pytest.warns(alpaca.AlpacaWarning, match="no zone, and are read as Europe/Berlin"):
        alpaca.export_table(tmp_path, "czc")


@pytest.mark.parametrize(
    ("mw", "replace", "core_mw"), [(210, False, 150), (120, False, 120), (210, True, None)]
)
def test_dimensioning_without_core_shares_keeps_the_stored_ones(tmp_path, mw, replace, core_mw):
    imported(tmp_path, "dimensioning", "day,block,product,area,mw,core_mw\n2025-03-14,1,POS,AT,200,150")
    rows = imported(
        tmp_path, "dimensioning", f"day,block,product,area,mw\n2025-03-14,1,POS,AT,{mw}", replace=replace
    )
    assert rows.select(["mw", "core_mw"]).to_pylist() == [{"mw": mw, "core_mw": core_mw}]
