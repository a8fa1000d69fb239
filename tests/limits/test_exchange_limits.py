import io
from datetime import date

import pandas as pd
import pytest

import alpaca
from tests.forecast.fox_twin import fox_risks
from tests.small_market import TWO_WEEKS, write_folder

DAY = date(2025, 11, 2)
KEY = ["block", "direction", "product"]


def limits_of(tables, **settings):
    inputs = alpaca.from_tables({**TWO_WEEKS, **settings}, **tables)
    return alpaca.exchange_limits(inputs, DAY).to_pandas().set_index(KEY).sort_index()


def test_later_levels_override_earlier_ones_where_they_select(tables):
    entries = [
        {"risk1": 0.35, "risk3": 0.04},
        {"importer": "CZ", "risk3": 0.01},
        {"direction": "AT>CZ", "product": "POS", "block": 2, "risk1": 1, "risk3": 0.1},
    ]
    risks = fox_risks(tables, DAY, [2, 1]).reset_index()
    limits = limits_of(tables, acceptable_risk=entries).query("source == 'fox'")
    for key, limit in limits.iterrows():
        level1, level3 = (
            (1, 0.1) if key == (2, "AT>CZ", "POS") else (0.35, 0.01 if limit.importer == "CZ" else 0.04)
        )
        own = risks[(risks[KEY] == list(key)).all(axis=1)]
        assert limit.iel_mw == own[(own.risk1 <= level1) & (own.risk3 <= level3)].scenario_mw.max()
    assert len(limits) == 48
    assert limits.iel_mw.nunique() > 5


@pytest.mark.filterwarnings("ignore:.*has no effect, because")
def test_the_lowest_security_limit_that_applies_caps_the_iel(tables):
    rows = [
        ("AT>CZ", None, None, 10),
        ("AT>CZ", 2, None, 50),
        ("AT>CZ", None, "NEG", 7.5),
        ("AT>DE", 6, "POS", 0),
    ]
    security = pd.DataFrame(rows, columns=["direction", "block", "product", "mw"]).assign(day=DAY)
    limits = limits_of({**tables, "security_limits": security}, acceptable_risk=[{"risk1": 1, "risk3": 1}])
    capped = limits.dropna(subset="security_limit_mw").mel_mw.to_dict()
    expected = {
        (block, "AT>CZ", product): mw for block in range(1, 7) for product, mw in (("POS", 10), ("NEG", 7.5))
    }
    assert capped == {**expected, (6, "AT>DE", "POS"): 0}
    assert limits.reason[1, "AT>CZ", "POS"].startswith(
        "The security limit is 10 MW, below the IEL of 100 MW."
    )
    assert limits.query("security_limit_mw.isna()").eval("mel_mw == iel_mw").all()


def test_on_an_allocated_border_the_allocation_stands_in_and_none_means_0(tables):
    limits = limits_of(
        {**tables, "allocations": pd.DataFrame({"day": [DAY], "direction": "DE>AT", "mw": 80})}
    )
    figures = limits.reset_index()[["direction", "source", "mel_mw", "fell_back"]].drop_duplicates()
    assert figures.query("source != 'fox'").to_numpy().tolist() == [
        ["AT>DE", "none", 0, False],
        ["DE>AT", "allocation", 80, False],
    ]


def test_fox_stands_in_for_a_priority_tool_without_result(tables):
    with pytest.warns(alpaca.AlpacaWarning, match="TIGER has no result: no model is trained"):
        limits = limits_of(tables, priority={"CZ": "tiger"})
    plain = limits_of(tables)
    assert limits[["source", "mel_mw"]].equals(plain[["source", "mel_mw"]])
    assert limits.fell_back.equals(limits.importer == "CZ")


def test_each_combination_falls_back_to_0_mw_on_its_own(tables):
    with pytest.warns(alpaca.AlpacaWarning, match='there is no demand "AT"'):
        limits = limits_of({**tables, "demand": tables["demand"].drop(columns="AT")})
    lost = limits.query("source == 'none'")
    assert {key[1:] for key in lost.index} == {("CZ>AT", "POS"), ("AT>CZ", "NEG")}
    assert set(lost.mel_mw) == {0}
    assert set(lost.reason) == {
        'FOX has no result: there is no demand "AT" from 2025-10-18 to 2025-10-31. '
        "TIGER has no result: no model is trained. Article 3(4) sets 0 MW"
    }
    assert limits.drop(lost.index).equals(limits_of(tables).drop(lost.index))


def test_there_is_no_default_risk_level(tables):
    with pytest.raises(alpaca.InputError, match="no default"):
        limits_of(tables, acceptable_risk=[])
    with pytest.warns(alpaca.AlpacaWarning, match="No acceptable level of risk3 is set for importer"):
        limits = limits_of(tables, acceptable_risk=[{"risk1": 1}, {"importer": "CZ", "risk3": 1}])
    assert limits.query("source != 'allocation'").groupby("importer").mel_mw.max().to_dict() == {
        "AT": 0,
        "CZ": 100,
        "DE": 0,
    }


def test_a_broken_series_gives_0_mw_in_limits_and_an_error_in_risks(tables, tmp_path, command):
    folder = write_folder(tmp_path, {name: tables[name] for name in ("demand", "dimensioning")})
    czc = tables["czc"].astype({"AT>CZ": object})
    czc.loc[1202, "AT>CZ"] = "12x"
    czc.to_csv(folder / "czc.csv", index=False)
    arguments = ("--data", folder, "--day", DAY)
    limits = pd.read_csv(io.StringIO(command("limits", *arguments).stdout)).query("direction == 'AT>CZ'")
    assert set(limits.mel_mw) == {0}
    assert limits.reason.str.contains('czc.csv, row 1,204, column "AT>CZ"', regex=False).all()
    command("limits", *arguments, "--strict", code=3)
    assert 'czc.csv, row 1,204, column "AT>CZ"' in command("risks", *arguments, code=2).stderr


def test_a_broken_security_limit_stops_the_limits(tables, tmp_path, command):
    folder = write_folder(tmp_path, {})
    (folder / "security_limits.csv").write_text("day,direction,mw\n2025-11-02,AT>CZ,thirty\n")
    assert "security_limits.csv, row 2" in command("limits", "--data", folder, "--day", DAY, code=2).stderr


def test_the_commands_print_csv_at_full_precision(tables, folder, command):
    printed = command("risks", "--data", folder, "--day", DAY, "--strict").stdout
    risks = pd.read_csv(io.StringIO(printed), converters=dict.fromkeys(["risk1", "risk2", "risk3"], float))
    assert set(risks.day) == {"2025-11-02"}
    found = risks.set_index([*KEY, "scenario_mw"]).sort_index()[["risk1", "risk2", "risk3"]]
    assert found.equals(fox_risks(tables, DAY, [2, 1]))
    assert len(command("limits", "--data", folder, "--day", DAY, "--strict").stdout.splitlines()) == 1 + 72
