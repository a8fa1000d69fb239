from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import alpaca
from tests.small_market import TWO_WEEKS

FIRST, LAST = date(2025, 10, 24), date(2025, 11, 3)
STRICTER = {**TWO_WEEKS, "acceptable_risk": [{"risk1": 0.2, "risk3": 0.04}], "method": {"step_mw": 10}}

pytestmark = pytest.mark.filterwarnings("ignore:No core share")


@pytest.fixture(scope="module")
def pair(tables, inputs):
    return [
        alpaca.run_backtest(each, FIRST, LAST) for each in (inputs, alpaca.from_tables(STRICTER, **tables))
    ]


def test_it_names_what_differs_and_sums_what_came_of_it(pair):
    comparison = alpaca.compare_backtests(*pair)
    assert [tuple(row.values()) for row in comparison.differences.to_pylist()] == [
        ("acceptable_risk 1", "risk1 = 0.35, risk3 = 0.04", "risk1 = 0.2, risk3 = 0.04"),
        ("method.step_mw", "5", "10"),
    ]
    areas = comparison.areas.to_pandas().set_index("area")
    limits = comparison.limits.to_pandas().set_index(["direction", "product"]).sort_index()
    for side, backtest in zip("ab", pair, strict=True):
        for name in ("cost_eur", "saving_eur", "shortfall_mw"):
            sums = backtest.areas.to_pandas().groupby("area")[name].sum()
            assert areas[f"{name}_{side}"].to_dict() == {**sums, "all": sums.sum()}
        means = backtest.limits.to_pandas().groupby(["direction", "product"]).mel_mw.mean()
        assert limits[f"mean_mel_mw_{side}"].tolist() == pytest.approx(means.tolist())
        for name in ("realised_risk", "realised_risk_high", "verdict"):
            assert comparison.risks[f"{name}_{side}"].equals(backtest.risk_summary()[name])
    assert areas.cost_eur_change["all"] == -areas.saving_eur_change["all"] > 0
    a, b = (each.limits["mel_mw"].to_numpy() for each in pair)
    assert limits.blocks_changed.sum() == (a != b).sum()
    risks = comparison.risks.to_pandas()
    assert risks.risk_change.tolist() == pytest.approx(
        (risks.realised_risk_b - risks.realised_risk_a).tolist()
    )


def test_only_the_days_that_both_have_count(inputs, pair):
    shorter = alpaca.run_backtest(inputs, "2025-10-30", "2025-11-02")
    with pytest.warns(alpaca.AlpacaWarning, match="4, of 11 in A and 4 in B|48 auctions"):
        comparison = alpaca.compare_backtests(pair[0], shorter)
    assert comparison.differences["name"].to_pylist() == ["first_day", "last_day"]
    for table, name in (("areas", "cost_eur_change"), ("limits", "blocks_changed"), ("risks", "risk_change")):
        assert set(getattr(comparison, table)[name].to_pylist()) == {0}
    with pytest.raises(alpaca.InputError, match="no day in common"):
        alpaca.compare_backtests(shorter, alpaca.run_backtest(inputs, LAST, LAST))


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_other_data_and_other_areas_are_noticed(tables, pair):
    settings = {**TWO_WEEKS, "cooperation": {"areas": ["AT", "CZ"]}}
    fewer = {name: table for name, table in tables.items() if name not in ("allocations", "security_limits")}
    other = alpaca.run_backtest(alpaca.from_tables(settings, **fewer), FIRST, LAST)
    with pytest.warns(alpaca.AlpacaWarning, match="The cooperations differ"):
        comparison = alpaca.compare_backtests(pair[0], other)
    assert {"cooperation.areas", "inputs.allocations"} <= set(comparison.differences["name"].to_pylist())
    assert "inputs.bids" not in comparison.differences["name"].to_pylist()
    assert comparison.areas["area"].to_pylist() == ["AT", "CZ", "all"]
    assert comparison.areas["cost_eur_a"][:2].equals(alpaca.compare_backtests(*pair).areas["cost_eur_a"][:2])
    assert set(comparison.limits["blocks_changed"].to_pylist()) == {0}


def test_the_command_prints_and_writes_the_tables(pair, tmp_path, command):
    for name, backtest in zip("ab", pair, strict=True):
        alpaca.save_backtest(backtest, tmp_path / name)
    printed = command("compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "out").stdout
    assert all(word in printed for word in ("method.step_mw", "Realised Risk 3", "cost eur a"))
    assert pd.read_csv(tmp_path / "out/compared_areas.csv").area.tolist() == ["AT", "CZ", "DE", "all"]
    assert "holds no finished backtest" in command("compare", tmp_path / "a", tmp_path, code=2).stderr


def test_a_released_backtest_can_be_compared(command):
    stored = Path(__file__).parents[1] / "stored/format1/backtest"
    assert "No setting, option or input differs" in command("compare", stored, stored).stdout
