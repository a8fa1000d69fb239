from datetime import timedelta

import pytest

from alpaca.imbalance import forecast
from alpaca.market.errors import AlpacaWarning, InputError
from tests.imbalance_price.tables import START, column, minute, offers, quarter_hours

# The floor is 100, the cap 60, and their mean 80.
BIDS = offers(
    ("up", 50, 200), ("up", 50, 100), ("up", 400, 300), ("down", 50, 0), ("down", 50, 60), ("down", 400, -100)
)
SECOND = timedelta(seconds=1)


def so_far(igcc_mw, afrr_mw):
    return {"time": [minute(-2)], "igcc_mw": [igcc_mw], "afrr_mw": [afrr_mw]}


def si(si_mw, availability=1.0):
    return {"time": [START], "si_forecast_mw": [si_mw], "availability": [availability]}


def one(si_mw, *mfrr, availability=1.0, volumes=None, bids=BIDS):
    volumes = volumes or so_far(0, 10)
    return forecast(si(si_mw, availability), bids, volumes=volumes, mfrr=offers(*mfrr)).to_pylist()[0]


@pytest.mark.parametrize(
    ("si_mw", "mfrr", "expected", "side", "set_by"),
    [
        (-25, [], 80, "mip", "deadband"),
        (0, [], 80, "mip", "deadband"),
        (25, [], 80, "mdp", "deadband"),
        (32.2 - 7.2, [], 80, "mdp", "deadband"),
        (-25.001, [], 100, "mip", "afrr"),
        (25.001, [], 60, "mdp", "afrr"),
        (-80, [], (50 * 100 + 30 * 200) / 80, "mip", "afrr"),
        (-200, [], (50 * 100 + 50 * 200 + 100 * 300) / 200, "mip", "afrr"),
        (80, [], (50 * 60 + 30 * 0) / 80, "mdp", "afrr"),
        (400, [], (50 * 60 + 50 * 0 - 300 * 100) / 400, "mdp", "afrr"),
        (-180, [("up", 100, 137.49)], 137.5, "mip", "afrr"),
        (-180, [("up", 60, 137.51), ("up", 40, 110)], 137.51, "mip", "mfrr"),
        (180, [("down", 100, 37.51)], 37.5, "mdp", "afrr"),
        (180, [("down", 60, 50), ("down", 40, 37.49)], 37.49, "mdp", "mfrr"),
        (-10, [("up", 0, 999)], 80, "mip", "deadband"),
    ],
)
def test_each_branch_of_the_formula(si_mw, mfrr, expected, side, set_by):
    row = one(si_mw, *mfrr)
    assert (row["price"], row["side"], row["set_by"]) == (expected, side, set_by)


@pytest.mark.parametrize(
    ("si_mw", "mfrr", "expected", "side"),
    [
        (200, [("up", 50, 250)], 250, "mip"),
        (-200, [("down", 50, -30)], -30, "mdp"),
        (10, [("up", 50, 250)], 250, "mip"),
        (-10, [("down", 50, -30)], -30, "mdp"),
        (30, [("up", 50.1, 250), ("down", 50, -30)], 250, "mip"),
        (-30, [("up", 50, 250), ("down", 50.1, -30)], -30, "mdp"),
        (0, [("up", 0.1, 250), ("up", 0.2, 250), ("down", 0.3, -30)], 250, "mip"),
        (1, [("up", 0.1, 250), ("up", 0.2, 250), ("down", 0.3, -30)], -30, "mdp"),
    ],
)
def test_mfrr_sets_the_side_and_lifts_the_deadband(si_mw, mfrr, expected, side):
    row = one(si_mw, *mfrr)
    assert (row["price"], row["side"]) == (expected, side)


@pytest.mark.parametrize(
    ("si_mw", "mfrr", "afrr_mw", "expected", "set_by"),
    [
        (-100, ("up", 100, 90), 0, 100, "floor"),
        (-100, ("up", 180, 90), -80, 100, "floor"),
        (100, ("down", 100, 70), 0, 60, "cap"),
        (100, ("down", 180, 70), 80, 60, "cap"),
    ],
)
def test_a_residual_of_zero_or_the_other_sign_gives_no_afrr_price(si_mw, mfrr, afrr_mw, expected, set_by):
    row = one(si_mw, mfrr)
    assert (row["afrr_mw"], row[f"afrr_{mfrr[0]}_price"]) == (afrr_mw, None)
    assert (row["price"], row["set_by"]) == (expected, set_by)


def test_floor_and_cap_hold_when_the_first_bids_cross():
    crossed = offers(("up", 99, 40), ("down", 99, 70))
    assert (one(-50, bids=crossed)["price"], one(50, bids=crossed)["price"]) == (70, 40)


@pytest.mark.parametrize(
    ("igcc_so_far", "afrr_so_far", "igcc_mw", "afrr_mw", "expected"),
    [
        (30, 20, 120, 80, 137.5),
        (-30, -20, 120, 80, 137.5),
        (40, 0, 200, 0, 100),
        (0, 0, 0, 200, 225),
        (0.3, -0.1 - 0.2, 0, 200, 225),
        (-10, 20, -200, 400, 262.5),
        (50, -10, 250, -50, 100),
    ],
)
def test_igcc_keeps_its_share(igcc_so_far, afrr_so_far, igcc_mw, afrr_mw, expected):
    row = one(-300, ("up", 100, 90), volumes=so_far(igcc_so_far, afrr_so_far))
    assert (row["mfrr_mw"], row["igcc_mw"], row["afrr_mw"], row["price"]) == (100, igcc_mw, afrr_mw, expected)


MINUTES = {
    "time": [minute(-16), minute(-15), minute(-2), minute(-1), minute(0)],
    "igcc_mw": [999, 10, 30, 999, 999],
    "afrr_mw": [0, 50, 10, 0, 0],
}


def test_minute_volumes_are_summed_up_to_the_last_minute_that_has_ended():
    assert one(-100, volumes=MINUTES)["igcc_mw"] == 40


def test_of_cumulative_volumes_the_last_minute_that_has_ended_counts():
    starts = [minute(-30), minute(-15), minute(-15), minute(-15), START]
    assert one(-100, volumes={**MINUTES, "quarter_hour": starts})["igcc_mw"] == 75


def test_the_running_quarter_hours_final_volumes_are_not_known_in_time():
    volumes = {"time": [minute(-30), minute(-15)], "igcc_mw": [10, 90], "afrr_mw": [90, 10]}
    with pytest.warns(AlpacaWarning, match="last complete one"):
        assert one(-100, volumes=volumes)["igcc_mw"] == 10


def test_volumes_with_a_time_of_issue_are_those_so_far():
    issued = [minute(-5), minute(-1), minute(-1) + SECOND]
    volumes = {"time": [minute(-15)] * 3, "issued": issued, "igcc_mw": [1, 2, 3], "afrr_mw": [9, 8, 7]}
    assert one(-100, volumes=volumes)["igcc_mw"] == 20


def test_without_volumes_afrr_covers_everything():
    with pytest.warns(AlpacaWarning, match="no volumes are known in time for 1 quarter-hour"):
        assert one(-80, volumes={**so_far(5, 5), "time": [minute(-1)]})["afrr_mw"] == 80
    with pytest.warns(AlpacaWarning, match="No IGCC and aFRR volumes"):
        assert column(forecast(si(-80), BIDS), "afrr_mw") == [80]


def test_too_few_bids_give_the_mean_of_all_and_the_uncovered_volume():
    assert one(-500)["uncovered_mw"] == 0
    with pytest.warns(AlpacaWarning, match="Too few aFRR bids"):
        row = one(-600)
    assert (row["price"], row["uncovered_mw"]) == (270, 100)


@pytest.mark.parametrize("si_mw", [-80, 10])
def test_no_bids_on_a_needed_side_give_no_forecast(si_mw):
    with pytest.warns(AlpacaWarning, match="bids it needs are missing"):
        row = one(si_mw, bids=offers(("down", 50, 60)))
    assert (row["price"], row["confidence"], row["rule"], row["side"]) == (None,) * 4


def test_only_available_frr_bids_count_and_mfrr_bids_only_as_the_first():
    bids = offers(("up", 9, 1), ("up", 9, 2), ("up", 0, 3), ("up", 90, 70), ("up", 90, 100), ("down", 9, 50))
    bids["product"] = ["aFRR", "Reserve sharing", "aFRR", "mFRR", "aFRR", "aFRR"]
    bids["available"] = [False, True, True, True, True, None]
    row = one(-50, bids=bids)
    assert (row["voaa_up"], row["voaa_down"], row["afrr_up_price"]) == (70, 50, 100)


@pytest.mark.parametrize(("late_by", "used"), [(timedelta(0), True), (timedelta(microseconds=500), False)])
def test_inputs_count_up_to_one_minute_before(late_by, used):
    issued = [minute(-1) + late_by, minute(-9)]
    forecasts = {"time": [START] * 2, "issued": issued, "si_mw": [-90, -40], "availability": [0.5, 1]}
    bids = {**offers(("up", 90, 10), ("up", 90, 20)), "issued": issued}
    mfrr = {**offers(("up", 5, 33), ("up", 7, 22)), "issued": issued}
    row = forecast(forecasts, bids, volumes=so_far(0, 1), mfrr=mfrr).to_pylist()[0]
    seen = [row[name] for name in ("si_mw", "availability", "voaa_up", "mfrr_mw", "mfrr_up_price")]
    assert seen == ([-90, 0.5, 10, 12, 33] if used else [-40, 1, 20, 7, 22])


def test_a_quarter_hour_with_only_late_imbalance_forecasts_has_no_price():
    with pytest.warns(AlpacaWarning, match="no imbalance forecast was issued"):
        result = forecast({**si(-80), "issued": [START]}, BIDS, volumes=so_far(0, 1))
    assert column(result, "price") == [None]


def test_one_quarter_hour_of_many():
    forecasts = {"time": quarter_hours(3), "si_mw": [-80, 5, 5], "availability": [1] * 3}
    result = forecast(forecasts, BIDS, volumes=so_far(0, 1), at="2025-03-03 13:00")
    assert (column(result, "time"), column(result, "price")) == ([START], [137.5])
    with pytest.raises(InputError, match="has nothing for 2025-03-03T11:45:00Z"):
        forecast(forecasts, BIDS, at=minute(-15))
    with pytest.raises(InputError, match=r"^at: the time is not the start of a quarter-hour"):
        forecast(forecasts, BIDS, at=minute(1))


WITH_IGCC = {"volumes": so_far(1, 1)}
UP, DOWN = ("up", 10, 120), ("down", 5, 0)


@pytest.mark.parametrize(
    ("si_mw", "mfrr", "options", "confidence", "rule"),
    [
        (90, [("up", 10, 350.01)], {"availability": 0}, "high", "price_above_350"),
        (90, [("up", 10, 350)], {}, "medium", "mfrr_up"),
        (-50, [], {"bids": offers(("up", 99, 350.01))}, "high", "price_above_350"),
        (-25.001, [UP], WITH_IGCC, "high", "mfrr_up_clear"),
        (-90, [UP], {**WITH_IGCC, "availability": 0.801}, "high", "mfrr_up_clear"),
        (-90, [UP], {**WITH_IGCC, "availability": 80.1}, "high", "mfrr_up_clear"),
        (-90, [UP], {**WITH_IGCC, "availability": 0.8}, "medium", "mfrr_up"),
        (-90, [UP], {**WITH_IGCC, "availability": 80}, "medium", "mfrr_up"),
        (-90, [UP], {**WITH_IGCC, "availability": 0.8000000000000002}, "medium", "mfrr_up"),
        (-90, [UP], {**WITH_IGCC, "availability": None}, "medium", "mfrr_up"),
        (-90, [UP], {}, "medium", "mfrr_up"),
        (-90, [("up", 90, 120)], WITH_IGCC, "medium", "mfrr_up"),
        (-25, [UP], WITH_IGCC, "medium", "mfrr_up"),
        (90, [UP], WITH_IGCC, "medium", "mfrr_up"),
        (-90, [UP, DOWN], WITH_IGCC, "medium", "mfrr_up"),
        (90, [("down", 10, -200.01)], {"availability": 0}, "medium", "mfrr_down_below_minus_200"),
        (90, [("down", 10, -200)], {}, "low", "other"),
        (-25.001, [], {}, "medium", "short_without_mfrr"),
        (-90, [], {"availability": 0.801}, "medium", "short_without_mfrr"),
        (-90, [], {"availability": 0.8}, "low", "other"),
        (-25, [], {}, "low", "other"),
        (-90, [DOWN], {}, "low", "other"),
        (90, [], {}, "low", "other"),
    ],
)
def test_each_confidence_rule_at_its_boundary(si_mw, mfrr, options, confidence, rule):
    row = one(si_mw, *mfrr, **options)
    assert (row["confidence"], row["rule"]) == (confidence, rule)


def test_a_mean_of_350_is_not_above_350_whatever_the_binary_noise():
    assert (10.1 * 350 + 20.2 * 350) / (10.1 + 20.2) > 350
    row = one(-30.3, bids=offers(("up", 10.1, 350), ("up", 20.2, 350)))
    assert (row["price"], row["uncovered_mw"], row["confidence"]) == (350, 0, "medium")


def test_an_empty_column_of_volumes_is_missing_data_and_not_0():
    with pytest.warns(AlpacaWarning, match="volumes"):
        assert one(-100, volumes={**MINUTES, "afrr_mw": [None] * len(MINUTES["time"])})["igcc_mw"] == 0
