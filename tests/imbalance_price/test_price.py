import math

import pytest

from alpaca.imbalance import Alpha, price
from alpaca.market.errors import AlpacaWarning, InputError
from tests.imbalance_price.tables import START, column, minute, quarter_hours

COMPONENTS = {
    "afrr_up_price": 150,
    "afrr_down_price": 20,
    "mfrr_up_price": None,
    "mfrr_down_price": None,
    "voaa_up": 100,
    "voaa_down": 60,
    "alpha": 0,
}


def one_row(**values):
    cells = {"time": START, **COMPONENTS, **values}
    return price({name: [value] for name, value in cells.items()}).to_pylist()[0]


@pytest.mark.parametrize(
    ("values", "expected", "side", "set_by"),
    [
        ({"si_mw": -25.001}, 150, "mip", "afrr"),
        ({"si_mw": -25}, 80, "mip", "deadband"),
        ({"si_mw": 0}, 80, "mip", "deadband"),
        ({"si_mw": 0.001}, 80, "mdp", "deadband"),
        ({"si_mw": 25}, 80, "mdp", "deadband"),
        ({"si_mw": 32.2 - 7.2}, 80, "mdp", "deadband"),
        ({"si_mw": 25.001}, 20, "mdp", "afrr"),
        ({"si_mw": -10, "mfrr_up_price": 500}, 80, "mip", "deadband"),
        ({"si_mw": -90, "mfrr_up_price": 150.01}, 150.01, "mip", "mfrr"),
        ({"si_mw": -90, "mfrr_up_price": 149.99}, 150, "mip", "afrr"),
        ({"si_mw": -90, "mfrr_down_price": -900}, 150, "mip", "afrr"),
        ({"si_mw": -90, "afrr_up_price": 99.99}, 100, "mip", "floor"),
        ({"si_mw": -90, "afrr_up_price": None}, 100, "mip", "floor"),
        ({"si_mw": -90, "voaa_down": 170}, 170, "mip", "floor"),
        ({"si_mw": 90, "mfrr_down_price": 19.99}, 19.99, "mdp", "mfrr"),
        ({"si_mw": 90, "mfrr_down_price": 20.01}, 20, "mdp", "afrr"),
        ({"si_mw": 90, "afrr_down_price": 60.01}, 60, "mdp", "cap"),
        ({"si_mw": 90, "voaa_up": -5}, -5, "mdp", "cap"),
        ({"si_mw": -200, "alpha": 3.3}, 153.3, "mip", "afrr"),
        ({"si_mw": 200, "alpha": 3.3}, 16.7, "mdp", "afrr"),
    ],
)
def test_each_branch_of_the_formula(values, expected, side, set_by):
    row = one_row(**values)
    assert (row["price"], row["side"], row["set_by"], row["main_source"]) == (
        expected,
        side,
        set_by,
        "computed",
    )


def test_the_deadband_replaces_only_the_side_that_applies():
    short, long = one_row(si_mw=-1), one_row(si_mw=1)
    assert (short["mip"], short["mdp"], long["mip"], long["mdp"]) == (80, 20, 150, 80)


def test_published_values_are_compared_with_and_not_copied():
    row = one_row(si_mw=-90, mip=151, mdp=21, published_price=151.5)
    assert (row["price"], row["published_price"], row["difference"]) == (150, 151.5, -1.5)
    assert (row["mip"], row["mdp"], row["published_mip"], row["published_mdp"]) == (150, 20, 151, 21)


def test_published_marginal_prices_stand_in_for_missing_components_and_say_so():
    row = one_row(si_mw=-90, mip=151, mdp=21, voaa_up=None)
    assert (row["price"], row["main_source"], row["set_by"]) == (151, "published", None)


def test_some_components_give_a_price_with_a_warning():
    with pytest.warns(AlpacaWarning, match="rest on the other components"):
        result = price({"time": [START], "si_mw": [-90], "afrr_up_price": [150]})
    assert column(result, "price") == [150]


@pytest.mark.parametrize("values", [{"si_mw": None}, {"si_mw": 3, "voaa_up": None}])
def test_a_row_that_lacks_what_it_needs_has_no_price(values):
    with pytest.warns(AlpacaWarning, match=r"no price for 1 row \(2025-03-03T12:00:00Z\)"):
        row = one_row(**values)
    assert (row["price"], row["main_source"]) == (None, None)


@pytest.mark.parametrize("name", ["Alpha'", "price_intertso_i"])
def test_components_outside_the_formula_are_named(name):
    with pytest.warns(AlpacaWarning, match="not in the formula"):
        assert one_row(si_mw=-90, **{name: 700})["price"] == 150


def after(previous_si_mw, si_mw, mip=100, mdp=50, alpha=None):
    table = {
        "time": quarter_hours(3),
        "si_mw": [0, previous_si_mw, si_mw],
        "mip": [mip] * 3,
        "mdp": [mdp] * 3,
    }
    return price(table, alpha=alpha).to_pylist()[-1]


@pytest.mark.parametrize(
    ("arguments", "alpha", "expected"),
    [
        ({"previous_si_mw": 750, "si_mw": -150}, 0, 100),
        ({"previous_si_mw": 750, "si_mw": 150}, 0, 50),
        ({"previous_si_mw": 749.999, "si_mw": -150.001}, 100, 200),
        ({"previous_si_mw": -400, "si_mw": 500}, 100, -50),
        ({"previous_si_mw": 450, "si_mw": -450, "mip": 200}, 100, 300),
        ({"previous_si_mw": 450, "si_mw": -450, "mip": 350}, 25, 375),
        ({"previous_si_mw": 450, "si_mw": -450, "mip": 400}, 0, 400),
        ({"previous_si_mw": 450, "si_mw": -450, "mip": 900}, 0, 900),
        ({"previous_si_mw": 450, "si_mw": 450, "mdp": 0}, 100, -100),
        ({"previous_si_mw": 450, "si_mw": 450, "mdp": -150}, 25, -175),
        ({"previous_si_mw": 450, "si_mw": 450, "mdp": -200}, 0, -200),
        ({"previous_si_mw": 385, "si_mw": -385}, 200 / (1 + math.e), 100 + 200 / (1 + math.e)),
    ],
)
def test_alpha(arguments, alpha, expected):
    row = after(**arguments)
    assert (row["alpha"], row["price"]) == pytest.approx((alpha, expected), abs=1e-8)
    assert row["alpha_source"] == "computed"


@pytest.mark.parametrize(
    ("settings", "si_mw", "expected"),
    [
        ({"threshold_mw": 450}, -450, 0),
        ({"height_eur": 50}, -450, 25),
        ({"midpoint_mw": 450 + 10 * math.log(3), "width_mw": 10}, -450, 50),
        ({"mip_limit_eur": 150}, -450, 25),
        ({"mdp_limit_eur": 0}, 450, 25),
        ({"fade_eur": 600}, -450, 50),
        ({"midpoint_mw": 1e9, "width_mw": 0.001}, -450, 0),
    ],
)
def test_each_setting_of_alpha(settings, si_mw, expected):
    assert after(450, si_mw, alpha=Alpha(**settings))["alpha"] == pytest.approx(expected)


@pytest.mark.parametrize("settings", [{"width_mw": 0}, {"height_eur": -1}, {"midpoint_mw": math.nan}])
def test_unusable_settings_are_named(settings):
    with pytest.raises(InputError, match=f"alpha, {next(iter(settings))}:"):
        Alpha(**settings)


def test_the_tables_own_alpha_is_used_unless_settings_are_given():
    table = {"time": quarter_hours(2), "si_mw": [0, -900], "mip": [90] * 2, "mdp": [9] * 2, "alpha": [0, 7]}
    own, formula = price(table).to_pylist()[1], price(table, alpha=Alpha()).to_pylist()[1]
    assert (own["price"], own["alpha_source"], own["computed_alpha"]) == (97, "published", 100)
    assert (formula["price"], formula["alpha_source"], formula["published_alpha"]) == (190, "computed", 7)


def test_minute_rows_take_the_last_minute_of_the_quarter_hour_before():
    times = [minute(16), minute(15), minute(14), minute(13)]
    result = price({"time": times, "si_mw": [-800, -800, 100, 0], "mip": [100] * 4, "mdp": [0] * 4})
    assert column(result, "time") == times[::-1]
    assert column(result, "alpha") == [0, 0, 100, 100]


@pytest.mark.parametrize(("earlier", "si_mw"), [(minute(-30), -450), (minute(-5), -900)])
def test_alpha_is_an_estimate_without_the_end_of_the_quarter_hour_before(earlier, si_mw):
    table = {"time": [earlier, START], "si_mw": [0, si_mw], "mip": [100] * 2, "mdp": [0] * 2}
    with pytest.warns(AlpacaWarning, match="alpha is an estimate in 1 row"):
        row = price(table).to_pylist()[1]
    assert (row["alpha"], row["alpha_source"], row["computed_alpha"]) == (100, "estimated", None)
