"""What is missing or damaged costs only its own cells, says why, and lets the other tool step in."""

import sys

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.market.calendar import Days
from tests.forecast.tiger.border import DAY, TOML, after, assert_same, changed, inputs_of, tiger
from tests.small_market import ZONE, write_folder


def test_a_missing_feature_is_not_read_as_no_wind(tables, model):
    features = tables["features"].copy()
    features.loc[features.time == pd.Timestamp(f"{after(1)} 09:00", tz=ZONE), "wind_de_mw"] = np.nan
    forecast = tiger(inputs_of({**tables, "features": features}), DAY, after(2), model=model)
    assert np.argwhere(~forecast.has_result.all(axis=2)).tolist() == [[1, 2]]
    assert np.isnan(forecast.risk1[1, 2]).all()
    assert set(forecast.why_not[1, 2]) == {f'features are missing on {after(1)}: "wind_de_mw"'}


def test_an_absent_column_is_named_and_a_new_one_ignored(tables, inputs, model):
    absent = inputs_of({**tables, "features": tables["features"].drop(columns="noise")})
    assert set(tiger(absent, model=model).why_not.flat) == {f'features are missing on {DAY}: "noise"'}
    added = inputs_of({**tables, "features": tables["features"].assign(aaa=1.0)})
    assert_same(tiger(added, model=model), tiger(inputs, model=model))


def test_the_default_model_needs_the_czc_of_d_minus_2(tables, model):
    forecast = tiger(
        inputs_of(changed(tables, "czc", "AT>CZ", np.nan, after(-2))), DAY, after(1), model=model
    )
    assert forecast.has_result[:, 0].tolist() == [[False, False, True, True], [True] * 4]
    assert forecast.why_not[0, 0, 0] == f'there is no czc "AT>CZ" in this block of {after(-2)}'


def test_only_the_default_model_needs_fox(tables):
    gappy = changed(tables, "czc", "AT>CZ", np.nan, after(-30), after(-10))
    assert "80 % is needed" in tiger(inputs_of(gappy), retrain=True).why_not[0, 0, 0]
    assert tiger(inputs_of(gappy, tiger={"model": "exogenous"}), retrain=True).has_result.all()


def test_a_model_is_not_used_before_its_day(inputs, model):
    forecast = tiger(inputs, after(-1), DAY, model=model)
    assert forecast.has_result.any(axis=(1, 2)).tolist() == [False, True]
    assert f"the earliest is for {DAY}" in forecast.why_not[0, 0, 0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": {"max_mw": 200}}, "max_mw = 100, and the settings say 200"),
        ({"method": {"comparison": "inclusive"}}, "comparison = strict"),
        ({"tiger": {"model": "exogenous"}}, "model = from_fox"),
    ],
)
def test_a_model_is_not_used_under_other_settings(tables, model, settings, cause):
    forecast = tiger(inputs_of(tables, **settings), model=model)
    assert np.isnan(forecast.risk1).all()
    assert cause in forecast.why_not[0, 0, 0]


def test_a_model_keeps_its_fox_weights(tables, inputs, model):
    assert_same(tiger(inputs_of(tables, fox={"weights": [1]}), model=model), tiger(inputs, model=model))


@pytest.mark.parametrize("name", ["czc", "features", "demand", "dimensioning"])
@pytest.mark.parametrize("retrain", [False, True])
def test_a_broken_table_is_named(folder, name, retrain):
    (path,) = folder.glob(f"{name}.*")
    path.write_text("nonsense\n1\n")
    forecast = tiger(alpaca.open_folder(folder), DAY, after(1), retrain=retrain)
    assert not forecast.has_result.any()
    assert all(path.name in cause and not cause.endswith(".") for cause in forecast.why_not.flat)


@pytest.mark.parametrize("name", ["features", "dimensioning"])
def test_files_that_disagree_on_one_day_cost_that_day(folder, tables, name):
    clash = tables[name].tail(12).assign(**{"noise" if name == "features" else "mw": 77})
    (folder / name).mkdir()
    clash.to_csv(folder / name / "more.csv", index=False)
    inputs = alpaca.open_folder(folder)
    whole = tiger(inputs, after(3), after(4))
    assert whole.has_result.any(axis=(1, 2)).tolist() == [True, False]
    for day in whole.days:
        assert_same(whole.cut(Days(day, day)), tiger(inputs, day))


def test_czc_that_cannot_be_read_costs_only_the_days_that_may_know_it(folder, tables):
    (folder / "czc").mkdir()
    clash = changed(tables, "czc", "AT>CZ", 77.5, after(1))["czc"]
    clash[clash["AT>CZ"] == 77.5].to_csv(folder / "czc" / "more.csv", index=False)
    forecast = tiger(alpaca.open_folder(folder), after(2), after(3))
    assert forecast.has_result[:, 0].tolist() == [[True] * 4, [False, False, True, True]]
    assert 'disagree on column "AT>CZ"' in forecast.why_not[1, 0, 0]


def test_without_libgomp_fox_steps_in(tables, model, tmp_path, monkeypatch, command):
    (tmp_path / "lightgbm.py").write_text("raise OSError('libgomp.so.1: cannot open shared object file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "lightgbm")
    folder = write_folder(
        tmp_path / "data", tables, f"{TOML}fox = {{weights = [1], dimensioning = 'delivery'}}"
    )
    alpaca.save_model(model, folder)
    with pytest.warns(alpaca.AlpacaWarning, match="Install .*OpenMP library"):
        limits = alpaca.exchange_limits(alpaca.open_folder(folder), DAY)
    assert set(limits["source"].to_pylist()) == {"fox"}
    assert "libgomp" in command("train", "--data", folder, "--day", DAY, code=2).stderr
