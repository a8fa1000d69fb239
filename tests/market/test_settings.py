import pickle
from dataclasses import replace

import pytest

from alpaca import InputError, Settings, from_tables


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"acceptable_risk": [{"risk1": 55}]}, "entry 1, risk1: 55 is above 1. For 55 % write 0.55."),
        ({"acceptable_risk": [{"risk3": "5 %"}]}, "Write 0.05."),
        ({"acceptable_risk": [{"risk3": float("nan")}]}, "not a usable number"),
        ({"acceptable_risk": [{"risk3": True}]}, "not a usable number"),
        ({"acceptable_risk": [{"risk3": 10**400}]}, "not a usable number"),
        ({"acceptable_risk": [{"risk_1": 0.5}]}, 'Did you mean "risk1"?'),
        ({"acceptable_risk": [{"importer": "CZ"}]}, "give risk1, risk3 or both"),
        ({"acceptable_risk": [{"risk1": 0.5, "importer": "CH"}]}, '"CH" is not an area'),
        ({"acceptable_risk": [{"risk1": 0.5, "block": 0}]}, "from 1 to 6"),
        ({"acceptable_risk": [{"risk1": 0.5, "direction": "AT>DE"}]}, "no probabilistic border"),
        ({"acceptable_risk": [{"risk1": 0.5, "direction": "AT>CZ", "importer": "DE"}]}, "match nothing"),
        ({"acceptable_risks": []}, 'Did you mean "acceptable_risk"?'),
        ({"risk1": 0.5}, "Put it under [[acceptable_risk]]."),
        ({"weights": [1]}, "Put it under [fox]."),
        ({"method": {"max_mw": 102}}, "not a multiple of step_mw"),
        ({"method": {"max_mw": 100_000}}, "scenarios"),
        ({"method": {"comparison": "inclusiv"}}, 'Did you mean "inclusive"?'),
        ({"method": "strict"}, "expected a section"),
        ({"fox": {"weights": [0, 0]}}, "not all 0"),
        ({"fox": {"weights": 8}}, "not a list"),
        ({"priority": {"CZ": "a lion"}}, "is not a tool's name"),
        ({"priority": {"CZ": "none"}}, "reserved word"),
        ({"priority": {"CZ": ["lynx"]}}, "name one tool"),
        ({"priority": {"CZ": ["lynx", "LYNX"]}}, "listed twice"),
        ({"guard": {"since": "soon"}}, "is not a day"),
        ({"priority": {"PL": "fox"}}, '"PL" is not an area'),
        ({"cooperation": {"probabilistic_borders": ["AT-CH"]}}, 'needs "CH" in areas'),
        ({"cooperation": {"probabilistic_borders": ["AT-CZ", "CZ-AT"]}}, "listed twice"),
        ({"cooperation": {"allocated_borders": ["AT-AT"]}}, "not a border"),
        ({"cooperation": {"timezone": "Berlin"}}, "not a time zone"),
    ],
)
def test_a_wrong_setting_is_named_with_its_fix(given, message):
    with pytest.raises(InputError) as error:
        Settings.from_dict(given, "alpaca.toml")
    assert str(error.value).startswith("alpaca.toml, ")
    assert message in str(error.value)


def test_every_problem_is_named_at_once():
    with pytest.raises(InputError) as error:
        Settings.from_dict({"fox": {"weigths": [1]}, "method": {"step_mw": 0}, "priorty": {}})
    assert len(str(error.value).splitlines()) == 3


@pytest.mark.parametrize(
    ("given", "probabilistic", "allocated"),
    [
        ({"areas": ["CH", "DE"], "probabilistic_borders": ["CH-DE"]}, ("CH-DE",), ()),
        ({"areas": ["AT", "DE"]}, (), ("AT-DE",)),
        ({"probabilistic_borders": ["DE-AT"]}, ("DE-AT",), ()),
    ],
)
def test_default_borders_yield_to_what_the_user_states(given, probabilistic, allocated):
    cooperation = Settings.from_dict({"cooperation": given}).cooperation
    assert (cooperation.probabilistic_borders, cooperation.allocated_borders) == (probabilistic, allocated)


def test_spellings_are_standardised_and_settings_survive_a_round_trip():
    entry = {"Importer": "cz", "direction": "AT -> CZ", "product": "aFRR+", "risk1": 1}
    settings = Settings.from_dict({"Acceptable_Risk": entry, "priority": {"cz": "TIGER"}})
    plain = settings.to_dict()
    assert plain["acceptable_risk"] == [
        {"risk1": 1.0, "importer": "CZ", "direction": "AT>CZ", "product": "POS"}
    ]
    assert plain["priority"] == {"CZ": "tiger"}
    assert Settings.from_dict(plain) == settings == pickle.loads(pickle.dumps(settings))


def test_settings_that_were_changed_by_hand_are_checked_before_use():
    with pytest.raises(InputError, match="lion"):
        from_tables(replace(Settings(), priority={"CZ": "a lion"}))
