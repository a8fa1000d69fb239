import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import alpaca
from alpaca.chain.tools import checked_tool, compared_tools, tools_for, unknown_priority_tools
from alpaca.market.calendar import Days
from tests.forecast.own_tools import curves, latest_shares
from tests.small_market import DIRECTIONS, TWO_WEEKS, ZONE

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

DAY = date(2025, 10, 28)  # The clocks changed on D-2.
KEY = ["block", "direction", "product"]
MINE = dict.fromkeys(("AT", "CZ", "DE"), "mine")
ROWS = curves([DAY], DIRECTIONS)
LEVELS = [{"risk1": 0.2, "risk3": 0.05}]


def inputs_of(tables, rows=None, **settings):
    settings = {**TWO_WEEKS, "acceptable_risk": LEVELS, "priority": MINE, **settings}
    return alpaca.from_tables(settings, **tables, own_risks=rows)


def limits_of(tables, rows=None, tools=None, **settings):
    limits = alpaca.exchange_limits(inputs_of(tables, rows, **settings), DAY, tools=tools).to_pandas()
    return limits[limits.direction.isin(DIRECTIONS)].set_index(KEY).sort_index()


def at(rows, mw=50):
    return (rows.block == 2) & (rows.direction == "AT>CZ") & (rows.scenario_mw == mw)


def test_a_table_with_both_risks_needs_no_other_data():
    rows = pd.concat([ROWS.assign(risk2=0.5), ROWS.assign(tool="other", risk1=1.0, risk2=1.0)])
    limits = limits_of({}, rows, method={"max_stale_days": 0})
    assert set(limits.source) == {"mine"}
    assert limits.iel_mw.groupby("block").agg(set).tolist() == [{100}, {50}, {30}, {25}, {20}, {15}]
    assert limits.reason[2, "AT>CZ", "NEG"] == "Risk 3 at 55 MW is 5.5 % > 5 %"


def test_without_risk2_it_is_fox_s(tables):
    inputs = inputs_of(tables, ROWS)
    own, fox = (alpaca.forecast_risks(inputs, DAY, tool=tool).to_pandas() for tool in ("Mine", "fox"))
    assert own.risk2.tolist() == fox.risk2.tolist()
    assert own.risk1.tolist() == (own.scenario_mw * own.block / 1000).tolist()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows[~at(rows)], "its risk1 at 50 MW is missing"),
        (lambda rows: rows.assign(risk1=rows.risk1.mask(at(rows))), "its risk1 at 50 MW is missing"),
        (
            lambda rows: rows.assign(risk1=rows.risk1.mask(at(rows), 1.2)),
            "its risk1 at 50 MW is 1.2, outside",
        ),
        (
            lambda rows: rows.assign(risk1=rows.risk1.mask(at(rows), -0.1)),
            "its risk1 at 50 MW is -0.1, outside",
        ),
        (lambda rows: rows.assign(risk2=np.where(at(rows), np.nan, 0.1)), "its risk2 at 50 MW is missing"),
        (lambda rows: rows.assign(risk2=np.where(at(rows), 7, 0.1)), "its risk2 at 50 MW is 7.0, outside"),
        (lambda rows: rows[~at(rows, rows.scenario_mw)], "it gives no risk1 for this block"),
    ],
)
@pytest.mark.parametrize("from_python", [False, True])
def test_a_flaw_costs_its_own_curve_and_is_named(spoil, cause, from_python):
    rows, second = spoil(ROWS.assign(risk2=0.1)), ROWS.assign(tool="second", risk2=0.1)
    tools = {"mine": lambda known: rows.drop(columns="tool")} if from_python else None
    table = second if from_python else pd.concat([rows, second])
    priority = {importer: ["mine", "second"] for importer in MINE}
    lost = limits_of({}, table, tools, priority=priority).query("source != 'mine'")
    assert lost.index.tolist() == [(2, "AT>CZ", "NEG"), (2, "AT>CZ", "POS")]
    assert (set(lost.source), set(lost.fell_back)) == ({"second"}, {True})
    assert lost.reason.str.startswith(f"MINE has no result: {cause}").all()


def test_of_two_rows_that_apply_the_higher_risk_counts_and_a_curve_never_falls():
    both = ROWS.assign(product=None, risk2=0.0)
    rows = pd.concat(
        [both, both[at(both)].assign(product="POS", risk1=0.9), both[at(both)].assign(product="NEG", risk1=0)]
    )
    with pytest.warns(alpaca.AlpacaWarning, match="risks of MINE fall as the scenario grows"):
        assert limits_of({}, rows).iel_mw[2, "AT>CZ"].to_dict() == {"NEG": 100, "POS": 45}


def test_a_list_of_two_names_the_fallback_and_no_other_tool_is_set_up(tables):
    priority = {"CZ": ["mine", "second"], "AT": "lynx"}
    rows = pd.concat([ROWS[ROWS.block > 2], ROWS[ROWS.block > 1].assign(tool="second")])
    limits = limits_of(tables, rows, priority=priority)
    assert limits.source[:, "AT>CZ", "POS"].tolist() == ["none", "second", *["mine"] * 4]
    assert limits.groupby("importer").source.first().to_dict() == {"AT": "lynx", "CZ": "none", "DE": "fox"}
    inputs = inputs_of({}, rows, priority=priority)
    assert list(tools_for(inputs, importer="CZ")) == ["mine", "second"]
    assert alpaca.Settings.from_dict(inputs.settings.to_dict()) == inputs.settings
    assert compared_tools(inputs, Days(DAY, DAY), None, None, False) == ("fox", "mine", "lynx")
    everything = compared_tools(inputs, Days(DAY, DAY), {"code": latest_shares}, None, True)
    assert everything == ("fox", "tiger", "lynx", "mine", "code", "second")


@pytest.mark.parametrize(("typed", "meant"), [("lnyx", "lynx"), ("mien", "mine")])
def test_a_mistyped_name_gets_a_suggestion(tables, typed, meant):
    limit = limits_of(tables, ROWS, priority={"CZ": typed}).loc[1, "AT>CZ", "POS"]
    assert (limit.source, limit.fell_back) == ("fox", True)
    assert f'(did you mean "{meant}"?)' in limit.reason
    inputs = inputs_of({}, ROWS, priority={"CZ": typed, "AT": ["mine", "lynx"]})
    assert [message.endswith(f'Did you mean "{meant}"?') for message in unknown_priority_tools(inputs)] == [
        True
    ]
    with pytest.raises(alpaca.InputError, match=f'Did you mean "{meant}"'):
        checked_tool(inputs, typed)


def test_a_forecaster_sees_copies_that_end_where_its_knowledge_does(tables):
    features, seen = tables["czc"].rename(columns={"AT>CZ": "wind"})[["time", "wind"]], {}

    def look(known):
        seen.update({name: known.table(name) for name in ("czc", "features", "dimensioning")})
        seen["demand"] = known.table("demand", days=1)
        return latest_shares(known)

    assert set(limits_of({**tables, "features": features}, tools={"mine": look}).source) == {"mine"}
    newest = {name: max(table["day"].unique().to_pylist()) for name, table in seen.items()}
    d2 = DAY - timedelta(days=2)
    assert newest == {"czc": d2, "demand": d2, "features": DAY, "dimensioning": DAY}
    assert len(seen["demand"]) == 25 * 900
    czc = seen["czc"].to_pandas()
    np.testing.assert_array_equal(czc["CZ>DE"], tables["czc"]["CZ>DE"][: len(czc)])
    assert (czc.time == tables["czc"].time[: len(czc)]).all()
    assert (czc.block == czc.time.dt.tz_convert(ZONE).dt.hour // 4 + 1).all()
    for name, column in {"czc": "CZ>DE", "features": "wind", "dimensioning": "mw"}.items():
        assert seen[name][column].chunk(0).buffers()[1].size == 8 * len(seen[name])


@pytest.mark.parametrize(
    ("forecaster", "cause"),
    [
        (lambda known: 1 / 0, "it raised ZeroDivisionError (division by zero)"),
        (lambda known: sys.exit(), "it raised SystemExit."),
        (lambda known: None, "it returned no rows"),
        (lambda known: 0.5, "its result"),
        (lambda known: known.table("bids"), '"bids" is not known'),
        (lambda known: known.table("czc", days=-2), "days: -2 is not a whole number"),
        (lambda known: pa.table({"block": [1]}), 'its result has no column "direction"'),
        (lambda known: ROWS.drop(columns="tool").assign(day=date(2025, 1, 1)), "it gives no risk1"),
    ],
)
def test_a_forecaster_that_fails_has_no_result(forecaster, cause):
    limits = limits_of({}, tools={"Mine": forecaster})
    assert (limits.mel_mw == 0).all()
    assert all(cause in reason.split("FOX has")[0] for reason in limits.reason)


def test_stale_czc_counts_only_against_a_forecaster_that_read_it(tables):
    old = {**tables, "czc": tables["czc"][tables["czc"].time < "2025-10-25"]}
    blind = limits_of(old, tools={"mine": lambda known: ROWS.drop(columns="tool")})
    assert not blind.reason.str.contains("Stale").any()

    def reading(known):
        known.table("czc")
        return ROWS.drop(columns="tool")

    assert limits_of(old, tools={"mine": reading}).reason.str.contains("Stale data").all()


@pytest.mark.parametrize(
    ("tools", "error", "message"),
    [
        ({"lynx": latest_shares}, alpaca.InputError, "built-in"),
        ({"mine": latest_shares, "MINE": latest_shares}, alpaca.InputError, "listed twice"),
        ({"mine": "module.function"}, TypeError, "cannot be called"),
        (latest_shares, TypeError, "Give a dict"),
    ],
)
def test_wrong_tools_are_refused(tools, error, message):
    with pytest.raises(error, match=message):
        limits_of({}, tools=tools)


def test_a_stored_table_and_its_settings_still_open():
    """Its Risk 1 is the scenario times the block over 2,000, and the guard halves a level of 22 %."""
    inputs = alpaca.open_folder(Path(__file__).parents[1] / "stored/own_tool1")
    limits = alpaca.exchange_limits(inputs, "2025-11-30").to_pandas()
    assert limits.groupby("block").mel_mw.agg(set).tolist() == [{100}, {100}, {50}, {50}, {0}, {0}]
    assert set(limits.source) == {"mine"}
