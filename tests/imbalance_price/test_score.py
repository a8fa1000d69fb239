import numpy as np
import pytest

from alpaca.imbalance import error_curve, score
from alpaca.market.errors import AlpacaWarning, InputError
from tests.imbalance_price.tables import START, column, minute, quarter_hours

CLASSES = ("cautious_pct", "exaggerated_pct", "wrong_side_pct", "no_risk_pct")


def prices(values, **more):
    return {"time": quarter_hours(len(values)), "price": values, **more}


def groups(*tables, **options):
    return {row.pop("group"): row for row in score(*tables, **options).to_pylist()}


def test_a_hand_worked_score():
    errors = [0, 0.99, -1, 1, -49.99, 50, -50, 100, -200, 700]
    confidence = ["High", 1, "2", "medium", 2.0, "LOW", 3, 3, 3, None]
    result = groups(prices([100 + error for error in errors], confidence=confidence), prices([100] * 10))
    assert list(result) == ["all", "high", "medium", "low", "persistence", "persistence_30min"]
    assert result["all"] == {
        "n": 10,
        "share_pct": 100,
        "perfect_pct": 20,
        "under_50_pct": 50,
        "p80_eur": 100,
        "p99_eur": 700,
        "mae_eur": 115.298,
        "underestimated_pct": 40,
        "overestimated_pct": 40,
        "direction_hit_pct": None,
        **dict.fromkeys(CLASSES),
    }
    figures = [(row["n"], row["share_pct"], row["mae_eur"]) for row in result.values()]
    assert figures[1:4] == [(2, 20, 0.495), (3, 30, 17.33), (4, 40, 100)]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_binary_noise_moves_no_error_across_a_boundary(dtype):
    assert 128.2 - 78.2 < 50
    assert 1.15 - 0.15 < 1
    forecast, actual = (prices(np.array(values, dtype)) for values in ([128.2, 1.15], [78.2, 0.15]))
    row = groups(forecast, actual)["all"]
    assert (row["perfect_pct"], row["under_50_pct"], row["overestimated_pct"]) == (0, 50, 100)


@pytest.mark.parametrize(
    ("count", "p80", "p99"), [(1, 1, 1), (5, 4, 5), (6, 5, 6), (100, 80, 99), (101, 81, 100)]
)
def test_a_percentile_is_the_smallest_error_that_enough_stay_within(count, p80, p99):
    row = groups(prices(list(range(count, 0, -1))), prices([0] * count))["all"]
    assert (row["p80_eur"], row["p99_eur"]) == (p80, p99)


def test_a_level_without_forecasts_has_no_figures():
    row = groups(prices([1], confidence=["low"]), prices([1]))["high"]
    assert (row["n"], row["share_pct"], row["mae_eur"]) == (0, 0, None)


def test_the_direction_is_the_forecasts_side_or_else_the_sign_of_its_imbalance():
    actual = prices([0] * 5, si_mw=[0, 0.1, -50, 50, None])
    by_sign = prices([0] * 5, si_forecast_mw=[-9, 0, 9, 9, 9])
    assert groups(by_sign, actual)["all"]["direction_hit_pct"] == 50
    assert (
        groups({**by_sign, "side": [None, None, "mip", "mdp", "mip"]}, actual)["all"]["direction_hit_pct"]
        == 75
    )


@pytest.mark.parametrize(
    ("price", "side", "actual", "si_mw", "expected"),
    [
        (250, "mip", 300, -200, (100, 0, 0, 100)),
        (-10, "mdp", -100, 200, (100, 0, 0, 100)),
        (60, "mdp", 20, 200, (100, 0, 0, 100)),
        (301, "mip", 300, -200, (0, 100, 0, 0)),
        (-150, "mdp", -100, 200, (0, 100, 0, 0)),
        (50, "mdp", 300, -200, (0, 0, 100, 0)),
        (90.5, "mdp", 90, -10, (0, 0, 0, 100)),  # Both sides have one price in the deadband.
    ],
)
def test_each_forecast_is_in_one_of_the_slides_classes(price, side, actual, si_mw, expected):
    row = groups(prices([price], side=[side]), prices([actual], si_mw=[si_mw]))["all"]
    assert tuple(row[name] for name in CLASSES) == expected
    assert row["perfect_pct"] + sum(expected[:3]) == 100


def test_the_classes_leave_out_quarter_hours_without_a_side():
    forecast = prices([-10, 50, 7], side=["mdp"] * 3)
    row = groups(forecast, prices([-100, 300, 7], si_mw=[200, -200, None]))["all"]
    assert [row[name] for name in CLASSES] == [50, 0, 50, 50]


def test_persistence_goes_by_time_and_not_by_row():
    actual = prices([10, 30, None, 100, 107])
    with pytest.warns(AlpacaWarning, match="the price is empty in 2 rows"):
        result = groups(prices([None, 0, None, 0, 0]), actual)
    assert (result["persistence"]["n"], result["persistence"]["mae_eur"]) == (2, (20 + 7) / 2)
    assert (result["persistence_30min"]["n"], result["persistence_30min"]["mae_eur"]) == (1, 70)


MINUTES = {"time": [minute(at) for at in range(33)], "price": [10.0 * at for at in range(33)]}


def test_minute_rows_settle_on_their_last_minute_and_give_the_reference():
    with pytest.warns(AlpacaWarning, match=r"no price for 1 quarter-hour \(2025-03-03T12:30:00Z\)"):
        result = groups(prices([140, 280, 320]), MINUTES)
    assert (result["all"]["n"], result["all"]["mae_eur"]) == (2, 5)
    assert (result["reference"]["n"], result["reference"]["mae_eur"]) == (2, 140)


def test_a_reference_of_its_own_is_scored_on_the_forecasts_quarter_hours():
    row = groups({"time": [minute(15)], "price": [0]}, prices([5, 160, 7]), reference=MINUTES)["reference"]
    assert (row["n"], row["mae_eur"]) == (1, 10)


def test_minute_rows_as_the_forecast_are_scored_by_their_first_minute():
    with pytest.warns(AlpacaWarning, match="first minute"):
        assert groups(MINUTES, prices([0, 150, 300]))["all"]["perfect_pct"] == 100


def test_the_latest_forecast_issued_before_the_start_is_scored():
    forecast = {
        "Datetime": [minute(-5), minute(-1), minute(2)],
        "Quarter hour": [START] * 3,
        "price": [1, 2, 3],
    }
    with pytest.warns(AlpacaWarning, match="issued after"):
        assert groups(forecast, prices([0]))["all"]["mae_eur"] == 2


def test_the_actual_price_is_the_published_one_where_a_table_has_both():
    both = {"time": [START], "forecast": [10], "actual": [14]}
    assert groups(both, both)["all"]["mae_eur"] == 4


def test_tables_without_a_common_quarter_hour_are_refused():
    with pytest.raises(
        InputError, match=r"both forecast \(2025-03-03T12:00:00Z .* actual \(2025-03-03T13:00"
    ):
        score(prices([1]), {"time": [minute(60)], "price": [1]})


def test_the_error_curve():
    curve = error_curve(prices([5, -5, 0, 20]), prices([0] * 4))
    assert column(curve, "group")[:4] == ["all", "all", "all", "persistence"]
    assert (column(curve, "error_eur")[:3], column(curve, "share_pct")[:3]) == ([0, 5, 20], [25, 75, 100])
