import tomllib

import pytest

import alpaca
from alpaca.cli.what_if import changed

LEVELS = "[[acceptable_risk]]\nrisk1 = 0.3\nrisk3 = 0.04\n"
PRIORITY = '[priority]\nCZ = "tiger"\n'


def from_toml(text):
    return alpaca.Settings.from_dict(tomllib.loads(text))


@pytest.mark.parametrize(
    ("assignments", "toml"),
    [
        (["method.max_mw=150", "Method.Step_MW = 10"], "[method]\nmax_mw = 150\nstep_mw = 10"),
        (["method.comparison=inclusive"], '[method]\ncomparison = "inclusive"'),
        (["fox.weights=3,2.5"], "[fox]\nweights = [3, 2.5]"),
        (["fox.weights=[3, 2.5]"], "[fox]\nweights = [3, 2.5]"),
        (["fox.weights=1"], "[fox]\nweights = [1]"),
        (["cooperation.areas=[AT,CZ]"], '[cooperation]\nareas = ["AT", "CZ"]'),
        (["cooperation.label=2025"], '[cooperation]\nlabel = "2025"'),
        (["cooperation.label=a=b, c # d"], '[cooperation]\nlabel = "a=b, c # d"'),
        (["cooperation.core_share.CZ=0.25"], "[cooperation]\ncore_share = { CZ = 0.25 }"),
        (["priority.de=tiger"], 'DE = "tiger"'),
        (["risk1=0.1"], "[[acceptable_risk]]\nrisk1 = 0.1"),
        (["acceptable_risk.risk3=0.1"], "[[acceptable_risk]]\nrisk3 = 0.1"),
        (
            ["risk1=0.1", "acceptable_risk.importer=CZ", "acceptable_risk.from=2025-11-01"],
            '[[acceptable_risk]]\nrisk1 = 0.1\nimporter = "CZ"\nfrom = 2025-11-01',
        ),
        (["acceptable_risk={block=2, risk1=0.1}"], "[[acceptable_risk]]\nblock = 2\nrisk1 = 0.1"),
    ],
)
def test_an_assignment_equals_the_same_change_to_the_file(assignments, toml):
    assert changed(from_toml(LEVELS + PRIORITY), assignments) == from_toml(LEVELS + PRIORITY + toml)


def test_a_setting_is_replaced_or_taken_away():
    settings = from_toml(LEVELS + PRIORITY)
    assert changed(settings, ["priority.cz=fox"]) == from_toml(LEVELS + '[priority]\nCZ = "fox"')
    assert changed(settings, ["priority.CZ="]) == from_toml(LEVELS)
    assert changed(settings, ["acceptable_risk=[]"]) == from_toml(PRIORITY)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("method.max_mw", "is not KEY=VALUE"),
        ("max_mw=10", "Write method.max_mw or allocation.max_mw"),
        ("method.max_nw=10", 'Did you mean "max_mw"'),
        ("metod.max_mw=10", 'Did you mean "method"'),
        ("method.max_nw=", "none to take away"),
        ("method.max_mw.x=1", "has no parts"),
        ("method.max_mw=10\nstep_mw=2", "is text"),
        ("risk1=5", "For 5 % write 0.05"),
        ("risk1=0,05", "decimal point"),
        ("risk1=", "is text"),
        ("acceptable_risk.1.risk1=0.1", "acceptable_risk.importer=CZ"),
        ("acceptable_risk.importer=CZ", "give risk1, risk3 or both"),
        ("acceptable_risk=0.1", "expected a section"),
    ],
)
def test_a_wrong_assignment_is_named(assignment, message):
    with pytest.raises(alpaca.InputError, match=f"(?s)^--set.*{message}"):
        changed(from_toml(LEVELS), [assignment])


def test_a_backtest_takes_other_settings_and_leaves_the_folder_alone(folder, tmp_path, command):
    before = (folder / "alpaca.toml").read_bytes()
    (tmp_path / "other.toml").write_text(LEVELS + "[fox]\nweights = [1]")
    what_if = ("--settings", tmp_path / "other.toml", "--set", "method.max_mw=10")
    days = ("--from", "2025-11-03", "--to", "2025-11-03")
    command("backtest", "--data", folder, *days, *what_if, "--out", tmp_path / "out")
    backtest = alpaca.open_backtest(tmp_path / "out")
    expected = from_toml(LEVELS + "[fox]\nweights = [1]\n[method]\nmax_mw = 10")
    assert backtest.record["settings"] == expected.to_dict()
    assert max(backtest.outcomes["mel_mw"].to_pylist()) == 10
    assert (folder / "alpaca.toml").read_bytes() == before
