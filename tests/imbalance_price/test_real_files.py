"""Elia's own rows. Expected values are read with the standard library, not with the project's readers."""

import csv
import io
import json
import math
from datetime import datetime, timedelta

import pytest
from python_calamine import CalamineWorkbook

from alpaca import imbalance
from alpaca.market.errors import AlpacaWarning
from tests.imbalance_price.tables import column, piped


def published(path, delimiter=","):
    rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig")), delimiter=delimiter))
    return rows[::-1]


def numbers(rows, name):
    return [float(row[name]) for row in rows]


def test_the_price_equals_elias_on_every_minute_row(real_data, installed):
    path = real_data / "elia/ods161.csv"
    rows, elia = piped(installed("imbalance", "price", path)), published(path, ";")
    assert len(rows) == 1137
    assert [datetime.fromisoformat(row["time"]) for row in rows] == [
        datetime.fromisoformat(row["Datetime"]) for row in elia
    ]
    assert numbers(rows, "price") == numbers(elia, "Imbalance Price")
    assert {(row["main_source"], row["alpha_source"]) for row in rows} == {("published", "published")}


def test_mip_and_mdp_equal_elias_from_their_components(real_data, command):
    path = real_data / "elia/ods175_records.json"
    rows, elia = piped(command("imbalance", "price", path)), json.loads(path.read_text())["results"][::-1]
    assert len(rows) == 30
    assert numbers(rows, "mip") == numbers(elia, "marginalincrementalprice")
    assert numbers(rows, "mdp") == numbers(elia, "marginaldecrementalprice")
    assert {row["main_source"] for row in rows} == {"computed"}
    assert {row["set_by"] for row in rows} == {"afrr", "floor", "cap", "deadband"}


def test_alpha_is_within_a_cent_on_minute_rows_but_for_some_first_minutes(real_data, command):
    path = real_data / "elia/ods161.csv"
    rows = piped(command("imbalance", "price", path, "--compute-alpha"))
    pairs = zip(rows, numbers(published(path, ";"), "Alpha"), strict=True)
    missed = [row for row, alpha in pairs if abs(float(row["alpha"]) - alpha) > 0.01]
    assert len(missed) == 12
    for row in missed:  # Elia took the quarter-hour before as 0 MW.
        time = datetime.fromisoformat(row["time"])
        assert time.minute % 15 == 0
        table = {name: [0, row[name]] for name in ("si_mw", "mip", "mdp")}
        again = imbalance.price({**table, "time": [time - timedelta(minutes=15), time]})
        assert column(again, "alpha")[1] == pytest.approx(float(row["published_alpha"]), abs=0.001)


def test_alpha_and_price_are_within_a_cent_on_quarter_hours_of_2023(real_data, command):
    path = real_data / "elia/SI_data_qh_2023_01_01.csv"
    rows, elia = piped(command("imbalance", "price", path)), published(path)
    assert rows[0]["computed_alpha"] == ""  # The quarter-hour before is not in the file.
    assert numbers(rows[1:], "computed_alpha") == pytest.approx(numbers(elia[1:], "Alpha"), abs=0.01)
    assert numbers(rows, "price") == pytest.approx(numbers(elia, "Positive imbalance price"), abs=0.010001)


def test_of_elias_imbalance_forecasts_the_last_one_in_time_is_used(real_data):
    path = real_data / "elia/volume_ods147.csv"
    expected = {}
    for row in published(path):
        start = datetime.fromisoformat(row["Quarter hour"])
        if start - datetime.fromisoformat(row["Prediction Datetime"]) >= timedelta(minutes=1):
            expected[start] = float(row["System imbalance forecast"])
    bids = {"time": list(expected), "mw": [9999] * len(expected), "price": [1] * len(expected)}
    with pytest.warns(AlpacaWarning, match="No IGCC"):
        result = imbalance.forecast(imbalance.read_elia(path), up_bids=bids, down_bids=bids)
    assert dict(zip(column(result, "time"), column(result, "si_mw"), strict=True)) == pytest.approx(expected)


def test_the_slides_reference_against_settled_prices(real_data, command):
    minutes, settled = real_data / "elia/ods161.csv", real_data / "elia/imbalance_actual.csv"
    final = {datetime.fromisoformat(f"{row['datetime_utc']}Z"): row for row in published(settled)}
    errors = [
        abs(
            float(row["Imbalance Price"])
            - float(final[datetime.fromisoformat(row["Datetime"])]["price_eur_mwh"])
        )
        for row in published(minutes, ";")
        if row["Datetime"] == row["Quarter hour"]
    ]
    row = piped(command("imbalance", "score", minutes, settled))[0]
    assert int(row["n"]) == len(errors) == 76
    assert float(row["mae_eur"]) == pytest.approx(sum(errors) / 76)
    assert float(row["perfect_pct"]) == pytest.approx(100 * sum(error < 1 for error in errors) / 76)
    assert float(row["p80_eur"]) == pytest.approx(sorted(errors)[60])


def test_alpha_is_within_a_cent_from_january_to_may_2023(real_data):
    path = real_data / "elia/ods047_2023.csv"
    elia = numbers(published(path, ";"), "Alpha")[1:]  # The first row has no quarter-hour before it.
    computed = column(imbalance.price(imbalance.read_elia(path)), "computed_alpha")[1:]
    gaps = sorted(abs(ours - theirs) for ours, theirs in zip(computed, elia, strict=True))
    assert (len(gaps), sum(alpha > 0 for alpha in elia), max(elia)) == (13_649, 3_943, 158.46)
    assert gaps[-2] <= 0.01 < gaps[-1] < 0.14


@pytest.mark.parametrize(
    ("group", "levels", "documented"),
    [
        ("all", (1, 2, 3), (100, 19, 51, 156, 730)),
        ("high", (1,), (14, 29, 72, 87, 581)),
        ("medium", (2,), (36, 14, 60, 108, 740)),
        ("low", (3,), (49, 19, 39, 212, 732)),
    ],
)
def test_elias_trial_forecast_against_settled_prices(trial, group, levels, documented):
    scores, errors_by_level = trial
    errors = sorted(error for level, error in errors_by_level if level in levels)
    expected = [
        100 * len(errors) / 5222,
        *(100 * sum(error < bound for error in errors) / len(errors) for bound in (1, 50)),
        *(errors[math.ceil(share * len(errors)) - 1] for share in (0.8, 0.99)),
    ]
    names = ("share_pct", "perfect_pct", "under_50_pct", "p80_eur", "p99_eur")
    assert [float(scores[group][name]) for name in names] == pytest.approx(expected)
    assert tuple(map(round, expected)) == documented


@pytest.fixture(scope="module")
def trial(real_data, command):
    """The score by group, and each forecast's confidence and absolute error."""
    path = real_data / "elia/ImbalancePriceForecast_historical_11112024.xlsx"
    settled = real_data / "elia/imbalance_actual.csv"
    final = {row["datetime_utc"]: float(row["price_eur_mwh"]) for row in published(settled)}
    _, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    errors = [
        (level, round(abs(price - final[f"{utc:%Y-%m-%d %H:%M:%S}"]), 6)) for utc, _, price, level in rows
    ]
    return {row["group"]: row for row in piped(command("imbalance", "score", path, settled))}, errors
