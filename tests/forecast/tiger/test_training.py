import pickle
from datetime import date

import lightgbm
import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.forecast.fox import FoxTool
from alpaca.forecast.past_czc import Past
from alpaca.forecast.quarter_hours import Grid
from alpaca.forecast.tiger import boosting
from alpaca.forecast.tiger.boosting import Column, Lessons
from alpaca.forecast.tiger.model import Recipe
from alpaca.forecast.tiger.recent_czc import RECENT_CZC, recent_czc
from alpaca.market.calendar import Days
from tests.forecast.tiger.border import (
    CALM,
    DAY,
    WINDY,
    after,
    assert_same,
    border,
    changed,
    inputs_of,
    tiger,
)
from tests.small_market import ZONE, with_day_and_block

KINDS = pytest.mark.parametrize("kind", ["from_fox", "exogenous"])


def realised(tables, first, last):
    czc = with_day_and_block(tables["czc"])
    shares = (czc["AT>CZ"] < 100).groupby([czc.day, czc.block]).mean()
    return shares[str(first) : str(last)].to_numpy().reshape(-1, 6)


@KINDS
@pytest.mark.parametrize("day", [DAY, date(2025, 3, 28)], ids=["autumn", "spring"])
def test_it_learns_what_wind_does_also_across_a_clock_change(kind, day):
    tables = border(day)
    forecast = tiger(inputs_of(tables, tiger={"model": kind}), day, after(4, day), retrain=True)
    assert forecast.has_result.all()
    assert np.abs(forecast.risk1[:, :, 0, -1] - realised(tables, day, after(4, day))).mean() < 0.1


@KINDS
@pytest.mark.parametrize(("mw", "risk"), [(500.0, 0), (-20.0, 1)], ids=["never", "always"])
def test_a_direction_that_was_never_or_always_short(tables, kind, mw, risk):
    inputs = inputs_of({**tables, "czc": tables["czc"].assign(**{"CZ>AT": mw})}, tiger={"model": kind})
    model = alpaca.train_tiger(inputs, DAY)
    np.testing.assert_allclose(tiger(inputs, model=model).risk1[:, :, CALM, 1:], risk, atol=1e-6)


def test_trees_that_never_saw_a_shortfall_follow_fox_into_one(tables, model):
    inputs = inputs_of(changed(tables, "czc", "CZ>AT", 0.0, DAY, after(2)))
    fox = FoxTool().forecast(inputs, Days.between(after(4))).risk1[:, :, CALM, -1]
    assert (fox > 0.09).all()
    np.testing.assert_allclose(tiger(inputs, after(4), model=model).risk1[:, :, CALM, -1], fox, atol=1e-6)


@KINDS
def test_later_data_changes_neither_model_nor_forecast(tables, kind):
    other = changed(tables, "czc", ["AT>CZ", "CZ>AT"], 7.0, after(-1), after(4))
    other = changed(other, "demand", ["AT", "CZ"], 900.0, after(-1), after(4))
    other = changed(other, "features", ["wind_de_mw", "new_column"], 1.0, after(1), after(4))
    one, two = (inputs_of(each, tiger={"model": kind}) for each in (tables, other))
    with pytest.warns(alpaca.AlpacaWarning, match='leaves out .*"new_column"'):
        assert alpaca.train_tiger(one, DAY) == alpaca.train_tiger(two, DAY)
    assert_same(tiger(one, retrain=True), tiger(two, retrain=True))


def test_the_czc_of_d_minus_2_does_count(tables, inputs, model):
    other = inputs_of(changed(tables, "czc", "AT>CZ", 0.0, after(-2)))
    assert (tiger(other, model=model).risk1[..., 0, -1] != tiger(inputs, model=model).risk1[..., 0, -1]).any()


def test_each_days_recent_czc_is_what_was_known_two_days_before(tables):
    tables = changed(tables, "czc", "AT>CZ", np.nan, after(-7))
    inputs, czc = inputs_of(tables), with_day_and_block(tables["czc"]).dropna()
    czc = czc.assign(mw=czc["AT>CZ"].clip(lower=0), short=czc["AT>CZ"] < 100)
    days = Days(after(-1), after(4))
    columns = recent_czc(Past(inputs, Days(after(-70), after(4))), days, Recipe.of(inputs.settings), 0.8)[
        "AT>CZ"
    ].columns
    for (index, block), _ in np.ndenumerate(columns[..., 0]):
        known = czc.assign(lag=(pd.Timestamp(after(index - 1)) - czc.day).dt.days).query("2 <= lag <= 57")
        own, whole_day = known[known.block == block + 1], known[known.lag == 2]
        newest, week, d7 = own[own.lag == 2], own[own.lag <= 8], own[own.lag == 7]
        fox = np.average(own.short, weights=8 - (own.lag - 2) // 7)
        expected = {
            "fox_risk1": fox,
            "short_share_d2": newest.short.mean(),
            "short_share_d2_whole_day": whole_day.short.mean(),
            "short_share_d2_above_fox": newest.short.mean() - fox,
            "short_share_d2_whole_day_above_fox": whole_day.short.mean() - fox,
            "short_share_week": week.short.mean(),
            "short_share_d7": (d7 if len(d7) else week).short.mean(),
            "short_share_same_weekday": own[own.lag.isin([7, 14, 21, 28])].short.mean(),
            "mean_czc_d2_mw": newest.mw.mean(),
            "mean_czc_week_mw": week.mw.mean(),
            "last_czc_mw": whole_day.mw.iloc[-1],
        }
        assert dict(zip(RECENT_CZC, columns[index, block], strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_the_calendar_follows_the_local_clock(day):
    grid = Grid(Days.between(day).shifted(-1, 1), ZONE)
    clock = pd.date_range(pd.Timestamp(grid.days.first, tz=ZONE), periods=len(grid), freq="15min")
    assert list(grid.hours()) == list(clock.hour)
    assert list(grid.weekdays()) == list(clock.day_of_week + 1)


def test_retraining_equals_training_and_a_day_does_not_depend_on_its_range(inputs, model):
    whole = tiger(inputs, DAY, after(4), retrain=True)
    for day in whole.days:
        assert_same(whole.cut(Days(day, day)), tiger(inputs, day, model=model))


def test_the_order_of_columns_and_pickling_change_nothing(tables, model):
    reversed_tables = {name: table[table.columns[::-1]] for name, table in tables.items()}
    assert pickle.loads(pickle.dumps(alpaca.train_tiger(inputs_of(reversed_tables), DAY))) == model


def test_the_score_is_that_of_an_earlier_model_on_the_newest_days(tables):
    inputs = inputs_of(tables, fox={"weights": [2, 1]})
    model = alpaca.train_tiger(inputs, DAY)
    assert (model.day, model.period, model.features) == (
        DAY,
        (after(-80), after(-2)),
        ("noise", "wind_de_mw"),
    )
    windy, calm = model.validation.to_pylist()
    unseen = Days(after(-1 - windy["validation_days"]), after(-2))
    shares = realised(tables, unseen.first, unseen.last)
    forecasts = tiger(inputs, unseen.first, unseen.last, retrain=True), FoxTool().forecast(inputs, unseen)
    mse_tiger, mse_fox = (np.mean((each.risk1[:, :, 0, -1] - shares) ** 2) for each in forecasts)
    figures = {"mse_tiger": mse_tiger, "mse_fox": mse_fox, "skill": 1 - mse_tiger / mse_fox}
    assert windy == pytest.approx({"direction": "AT>CZ", "validation_days": 76 // 4, **figures})
    assert calm["skill"] is None


def test_it_warns_when_it_is_worse_than_fox(tables):
    features = tables["features"].copy()
    features.loc[features.time >= pd.Timestamp(after(-20), tz=ZONE), "wind_de_mw"] *= -1
    with pytest.warns(alpaca.AlpacaWarning, match="worse than FOX for AT>CZ"):
        alpaca.train_tiger(inputs_of({**tables, "features": features}), DAY)


def test_it_warns_when_it_is_stale(tables, model):
    inputs = inputs_of(tables, tiger={"stale_after_days": 5})
    assert tiger(inputs, after(3), model=model).has_result.all()
    with pytest.warns(alpaca.AlpacaWarning, match=f"stale: its data ends on {after(-2)}"):
        assert tiger(inputs, after(4), model=model).has_result.all()
    with pytest.warns(alpaca.AlpacaWarning, match=f"stale: its data ends on {after(4)}"):
        alpaca.train_tiger(inputs, after(10))


def test_missing_czc_is_not_learned_as_capacity(tables):
    czc = tables["czc"].assign(**{"CZ>AT": 0.0})
    czc.loc[czc.index % 8 == 0, "CZ>AT"] = np.nan
    forecast = tiger(inputs_of({**tables, "czc": czc}), retrain=True)
    np.testing.assert_allclose(forecast.risk1[:, :, CALM, -1], 1, atol=1e-6)


def test_features_may_have_gaps_in_training_and_any_name(tables):
    names = {"wind_de_mw": 'Wind [MW], "Süd": {x}', "noise": "hour"}
    gappy = changed(tables, "features", "wind_de_mw", np.nan, after(-15), after(-6))
    inputs = inputs_of({**gappy, "features": gappy["features"].rename(columns=names)})
    model = alpaca.train_tiger(inputs, DAY)
    assert set(model.features) == set(names.values())
    assert model.validation["skill"][0].as_py() > 0.7


def test_it_trains_without_features(tables):
    inputs = inputs_of({**tables, "features": None})
    with pytest.warns(alpaca.AlpacaWarning) as caught:
        model = alpaca.train_tiger(inputs, DAY)
    assert "There are no features" in str(caught[0].message)
    assert tiger(inputs, model=model).has_result.all()


def test_a_direction_without_czc_does_not_stop_the_other(tables, inputs, model):
    lacking = inputs_of({**tables, "czc": tables["czc"].drop(columns="CZ>AT")})
    with pytest.warns(alpaca.AlpacaWarning, match="not trained for CZ>AT"):
        forecast = tiger(lacking, model=alpaca.train_tiger(lacking, DAY))
    np.testing.assert_array_equal(forecast.risk1[:, :, WINDY], tiger(inputs, model=model).risk1[:, :, WINDY])
    assert forecast.why_not[0, 0, 2].startswith('czc "CZ>AT" gives 0 days to learn from')


@pytest.mark.parametrize(("day", "cause"), [(after(-65), "days to learn from"), (after(-79), "no CZC")])
def test_too_little_history_is_refused(inputs, day, cause):
    with pytest.raises(alpaca.InputError, match=cause):
        alpaca.train_tiger(inputs, day)
    assert cause in tiger(inputs, day, retrain=True).why_not[0, 0, 0]


def test_an_hour_of_equal_inputs_is_one_row():
    values = np.repeat([[1.0, np.nan], [2.0, np.nan], [3.0, 0.0]], [4, 4, 1], axis=0)
    lessons = Lessons.of([], values, np.array([1.0, 1, 0, 0, 1, 0, 1, 0, 1]), np.full(9, 0.5))
    assert list(lessons.hours) == [1, 1, 0.25]
    assert list(lessons.label) == pytest.approx([0.5, 0.5, 0.98])


@pytest.mark.parametrize("rows", [2, 300, 3_000])
@pytest.mark.parametrize("kind", ["dense", "mostly 0", "mostly missing", "mostly equal", "constant"])
def test_the_model_is_that_of_earlier_releases_which_summed_by_column(kind, rows):
    rng = np.random.default_rng(rows)
    values = rng.normal(size=(rows, 12))
    shares = {"dense": 0, "constant": 1}.get(kind, np.linspace(0.3, 0.99, 12))
    values[rng.random(values.shape) < shares] = {"mostly 0": 0, "mostly missing": np.nan}.get(kind, 1)
    short = (np.nansum(values, axis=1) + rng.normal(size=rows) > np.nanmean(values) * 12).astype(float)
    columns = [Column("czc", str(at), trend=at % 3 - 1) for at in range(12)]
    lessons = Lessons.of(columns, values, short, rng.random(rows))
    then = {**lessons.parameters, "force_col_wise": True}
    del then["force_row_wise"]
    data = lightgbm.Dataset(
        lessons.values, lessons.label, weight=lessons.hours, init_score=lessons.start_logit
    )
    assert (
        boosting.fit(lessons) == lightgbm.train(then, data, 80, keep_training_booster=True).model_to_string()
    )
