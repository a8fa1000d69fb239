"""A TSO's morning: its own limits, under the levels of the day."""

import io
import logging
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import alpaca
from tests.chain.routine import DAY, record, table
from tests.small_market import TOML, TWO_WEEKS, write_folder


def test_a_tso_needs_only_its_own_demand_and_levels(tables, inputs):
    own = {**tables, "demand": tables["demand"][["time", "CZ"]], "allocations": None}
    settings = {**TWO_WEEKS, "acceptable_risk": [{"importer": "CZ", "risk1": 0.35, "risk3": 0.04}]}
    limits = alpaca.exchange_limits(alpaca.from_tables(settings, **own), DAY, importer="cz")
    assert limits.to_pylist() == [
        row for row in alpaca.exchange_limits(inputs, DAY).to_pylist() if row["importer"] == "CZ"
    ]
    assert len(limits) == 24


def test_an_unknown_importer_is_refused(inputs):
    with pytest.raises(alpaca.InputError, match='importer: "PL" is not known'):
        alpaca.exchange_limits(inputs, DAY, importer="PL")


def test_the_morning_is_saved_with_its_record(folder, command, tmp_path):
    words = ["limits", "--data", str(folder), "--day", str(DAY), "--importer", "AT", "--out", str(tmp_path)]
    printed = command(*words, "--strict").stdout
    assert (tmp_path / "limits.csv").read_text() == printed
    saved = record(tmp_path)
    assert saved["command"] == ["alpaca", *words, "--strict"]
    assert abs(datetime.fromisoformat(saved["time"]) - datetime.now(ZoneInfo("UTC"))) < timedelta(hours=1)
    assert (saved["importer"], saved["fallbacks"], saved["warnings"]) == ("AT", 0, [])
    assert set(table(tmp_path, "risks").importer) == {"AT"}


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])  # Never on the same date.
def test_today_and_tomorrow_are_those_of_the_cooperation(zone, tmp_path, command):
    write_folder(tmp_path, {}, f'{TOML}timezone = "{zone}"\n')
    before = datetime.now(ZoneInfo(zone)).date()
    printed = command("limits", "--day", "today", "--to", "Tomorrow", "--data", tmp_path).stdout
    with pytest.warns(alpaca.AlpacaWarning):
        from_python = alpaca.exchange_limits(alpaca.open_folder(tmp_path), "tomorrow")["day"][0].as_py()
    if datetime.now(ZoneInfo(zone)).date() == before:
        assert sorted(set(pd.read_csv(io.StringIO(printed)).day)) == [str(before), str(before + timedelta(1))]
        assert from_python == before + timedelta(1)


def test_levels_hold_from_and_to_their_days_both_included(tables):
    def mels(*entries):
        inputs = alpaca.from_tables({**TWO_WEEKS, "acceptable_risk": entries}, **tables)
        return alpaca.exchange_limits(inputs, "2025-10-30", "2025-11-02").to_pandas().set_index("day").mel_mw

    usual, strict = {"risk1": 0.35, "risk3": 0.04}, {"risk1": 0.15, "risk3": 0.04}
    dated = mels(usual, {**strict, "from": date(2025, 10, 31), "to": "2025-11-01"})
    inside = dated.index.isin([date(2025, 10, 31), date(2025, 11, 1)])
    assert dated[inside].equals(mels(strict)[inside])
    assert dated[~inside].equals(mels(usual)[~inside])
    assert dated[inside].sum() < mels(usual)[inside].sum()


def test_a_day_outside_every_level_gets_0_mw_and_flags(tables, tmp_path, command):
    write_folder(tmp_path, tables, TOML.replace("risk1", "to = 2025-11-01\nrisk1"))
    command("limits", "--data", tmp_path, "--day", "2025-11-01", "--strict")
    result = command("limits", "--data", tmp_path, "--day", DAY, "--strict", code=3)
    assert "No acceptable level" in result.stderr


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ({"from": "2025-11-02", "to": "2025-11-01"}, "to, 2025-11-01, is before from, 2025-11-02"),
        ({"from": "02.11.2025"}, 'from: "02.11.2025" is not a day'),
        ({"to": 2025}, 'to: "2025" is not a day'),
    ],
)
def test_bad_dates_of_a_level_are_named(dates, message):
    with pytest.raises(alpaca.InputError, match=message):
        alpaca.Settings.from_dict({"acceptable_risk": [{"risk1": 0.1, **dates}]})


@pytest.mark.parametrize(("kept", "state"), [(0, "is missing or empty"), (3, "has no row for 2025-11-02")])
def test_missing_allocations_are_pointed_out(tables, kept, state):
    inputs = alpaca.from_tables(
        TWO_WEEKS, **{**tables, "allocations": tables["allocations"][:kept] if kept else None}
    )
    with pytest.warns(alpaca.AlpacaWarning, match=f"The table allocations {state}"):
        alpaca.exchange_limits(inputs, DAY)


def test_steps_are_logged_only_on_request(folder, inputs, command, tmp_path, caplog):
    arguments = ("run", "--data", folder, "--day", DAY, "--solver", "kernel", "--out", tmp_path)
    for words in (("-v", *arguments), (*arguments, "-v")):
        assert command(*words).stderr.count("Z Clearing 288 bids") == 1
    assert "Clearing" not in command(*arguments).stderr
    with caplog.at_level(logging.INFO, "alpaca"):
        alpaca.exchange_limits(inputs, DAY)
    assert "Set 72 limits, of which 0 fell back" in caplog.messages
