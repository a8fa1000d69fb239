from pathlib import Path

import pytest

import alpaca

STORED = Path(__file__).parents[1] / "stored/format1"


def test_a_stored_backtest_with_an_own_tool_and_marginal_values_opens_whole():
    """Synthetic: CZ buys 3 MW from AT at 2 instead of 9 EUR/MW/h, up to the security limit.

    CZC is always 60 MW, and the tool "mine" forecasts 10 % at 50 MW and 50 % at 100 MW.
    """
    backtest = alpaca.open_backtest(STORED / "backtest_own_tool")
    values = backtest.exchanges.to_pandas().groupby("importer").next_mw_saving_eur.unique()
    assert (list(values["CZ"]), list(values["AT"])) == ([7 * 4], [0])
    errors = backtest.comparison.to_pandas().groupby("tool").squared_error.mean()
    assert errors.to_dict() == pytest.approx({"fox": 0, "mine": (0.1**2 + 0.5**2) / 2})
    assert backtest.record["compared_tools"] == ["fox", "mine"]
    assert set(backtest.risk_summary()["verdict"].to_pylist()) == {"cannot be told yet"}
    differences = alpaca.compare_backtests(STORED / "backtest", backtest).differences.to_pylist()
    assert {"name": "guard.since", "a": "", "b": "2025-06-10"} in differences
