"""The report from saved runs, against those runs' own CSV files read with pandas."""

import json
import shutil
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import alpaca
from tests import small_market
from tests.report.pages import Page, amount, assert_shows, page_of

KEY = ["day", "block", "direction", "product"]
CHANGE, OWN, HANDED, NONE, MORNING = (f"2025-10-{day}" for day in range(26, 31))


@pytest.fixture(scope="module")
def saved(command, folder, tmp_path_factory):
    """Two runs with their own forecast, one from three mornings, an empty day, and a lone morning."""
    runs, data = (
        tmp_path_factory.mktemp("runs"),
        shutil.copytree(folder, tmp_path_factory.mktemp("data") / "d"),
    )

    def run(name, day, out, *more):
        seeded = ("--seed", 0, "--solver", "kernel") if name == "run" else ()
        command(name, "--data", data, "--day", day, "--out", runs / out, *seeded, *more)

    run("run", CHANGE, CHANGE)
    (data / "alpaca.toml").write_text((folder / "alpaca.toml").read_text().replace("0.35", "0.3"))
    run("run", OWN, OWN)
    for area in ("AT", "CZ", "DE"):
        run("limits", HANDED, f"mornings/{area}", "--importer", area)
    run("run", HANDED, HANDED, "--iel", runs / "mornings")
    run("limits", MORNING, "mornings/CZ", "--importer", "CZ")  # Moves its earlier day aside.
    return runs


@pytest.fixture
def runs(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "runs")


def reviewed(runs, inputs, *days):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return alpaca.review_runs(runs, inputs, *days), " ".join(str(each.message) for each in caught)


def own(runs, name, *folders, **options):
    return pd.concat(pd.read_csv(runs / each / f"{name}.csv", **options) for each in folders)


def edit_record(folder, drop=(), **changes):
    record = {**json.loads((folder / "run.json").read_text()), **changes}
    (folder / "run.json").write_text(json.dumps({key: record[key] for key in record if key not in drop}))


def test_the_figures_are_those_of_the_runs_files(saved, tables):
    # Bids and levels as they are today must change nothing.
    today = {**tables, "bids": tables["bids"].assign(price=99.0)}
    result, said = reviewed(saved, alpaca.from_tables({"acceptable_risk": [{"risk1": 0.9}]}, **today))
    page = page_of(result)
    limits = own(saved, "limits", CHANGE, OWN, HANDED, "mornings/CZ").query("source != 'allocation'")
    hours = np.where((limits.day == CHANGE) & (limits.block == 1), 5, 4)
    shown = page.table("limit-means")["All"]
    assert amount(shown["Blocks"]) == len(limits) == 3 * 48 + 24
    assert_shows(shown["Mean IEL, MW"], np.average(limits.iel_mw, weights=hours))
    assert_shows(shown["Mean MEL, MW"], np.average(limits.mel_mw, weights=hours))
    assert amount(page.table("bounds")["All"]["Security limit"]) == sum(limits.mel_mw < limits.iel_mw) > 0

    outcomes = result.outcomes.to_pandas().astype({"day": str})
    exchanges = own(saved, "exchanges", CHANGE, OWN, HANDED)
    paired = outcomes.merge(limits[[*KEY, "exporter"]]).merge(exchanges.drop(columns="mel_mw"))
    assert (len(paired), paired.exchanged_mw.tolist()) == (3 * 48, paired.mw.tolist())
    assert outcomes.query("day == @MORNING").exchanged_mw.isna().all()
    costs = (
        own(saved, "areas", CHANGE, OWN, HANDED, converters={"cost_eur": Decimal}).groupby("area").cost_eur
    )
    assert {
        area: amount(page.table("accounts")[area]["Cost, EUR"]) for area in costs.groups
    } == costs.sum().to_dict()
    assert outcomes.groupby("day").acceptable_risk1.max().tolist() == [0.35, 0.3, 0.3, 0.3]
    assert [row[1:3] for row in page.rows("risk1-levels")[1:3]] == [
        [CHANGE, "35 %"],
        [f"{OWN} to {HANDED} and {MORNING}", "30 %"],
    ]
    assert '"risk1": 0.35' in dict(page.rows("other-settings"))[CHANGE]

    assert "none is simulated" in page.text("origin")
    assert page.text().count("simulated") == 1
    assert "3 runs and 4 morning results" in page.text("runs")
    assert (page.rows("gaps-day")[1][1], page.rows("gaps-auction")[1][1]) == (NONE, MORNING)
    assert f"Days without a run: 1, the first on {NONE}" in said


def test_forecasts_outcomes_and_baselines_equal_a_backtests_under_the_same_settings(
    saved, inputs, tables, tmp_path
):
    settings = {**small_market.TWO_WEEKS, "acceptable_risk": [{"risk1": 0.3, "risk3": 0.04}]}
    twin = alpaca.run_backtest(alpaca.from_tables(settings, **tables), OWN, HANDED)
    result, said = reviewed(saved, inputs, OWN, HANDED)
    assert said == ""
    for name in ("limits", "outcomes", "areas"):
        pd.testing.assert_frame_equal(getattr(result, name).to_pandas(), getattr(twin, name).to_pandas())
    assert len(result.risks) == len(twin.risks)
    alpaca.save_backtest(result, tmp_path)
    assert alpaca.render_report(alpaca.open_backtest(tmp_path)) == alpaca.render_report(result)


def test_without_its_mornings_a_run_has_verdicts_but_no_forecast(runs, inputs):
    shutil.rmtree(runs / "mornings")
    page = page_of(reviewed(runs, inputs, HANDED)[0])
    assert page.table("risk1-mel")["All"]["Forecast"] == "–"
    assert page.table("risk1-exchanged")["All"]["Realised"] != "–"
    assert "none was saved with its run" in page.text("item-a")


def test_a_morning_calculated_again_later_does_not_rewrite_the_day(runs, inputs):
    """`inputs` has other levels than the morning had."""
    before = reviewed(runs, inputs, HANDED, HANDED)[0].outcomes
    alpaca.save_run(alpaca.run_limits(inputs, HANDED, importer="DE"), runs / "mornings/DE")
    edit_record(runs / "mornings/DE", time="2099-01-01T00:00:00Z")
    assert reviewed(runs, inputs, HANDED, HANDED)[0].outcomes.equals(before)


def test_mornings_alone_give_a_report(saved, inputs):
    result, said = reviewed(saved / "mornings", inputs, None, HANDED)
    page = page_of(result)
    assert page.table("limit-means")["All"]["Blocks"] == "48"
    assert "No run with an auction was found" in page.text("savings")
    assert "Days with a morning result but no run: 1" in said


@pytest.mark.parametrize(
    ("out", "time", "why", "counts"),
    [
        (OWN, None, "kept aside", True),
        ("again", "2099-01-01T00:00:00Z", "a later run with another result", True),
        ("again", "2000-01-01T00:00:00Z", "a later run with another result", False),
        ("again", "same", "do not say which is later", True),
    ],
)
def test_of_two_runs_of_a_day_the_later_counts(runs, inputs, out, time, why, counts):
    second = alpaca.run_chain(inputs, OWN, seed=0, solver="kernel")
    alpaca.save_run(second, runs / out)
    if time:
        first_time = json.loads((runs / OWN / "run.json").read_text())["time"]
        edit_record(runs / out, time=first_time if time == "same" else time)
    result, said = reviewed(runs, inputs, OWN, OWN)
    assert result.limits["mel_mw"].equals(second.limits["mel_mw"]) == counts
    [[_, folders, shown]] = page_of(result).rows("left-out")[1:]
    assert folders == f"{f'{OWN}/earlier/1' if out == OWN else OWN if counts else out} ({OWN})"
    assert why in shown
    assert (why in said) == (out != OWN)


def test_an_altered_run_is_left_out_and_no_earlier_one_stands_in(command, runs, folder, inputs, tmp_path):
    alpaca.save_run(alpaca.run_chain(inputs, OWN, seed=0, solver="kernel"), runs / OWN)
    areas = runs / OWN / "areas.csv"
    areas.write_text(areas.read_text().replace(",AT,", ",CZ,", 1))
    (runs / "broken").mkdir()
    (runs / "broken/run.json").write_text("{")
    flags = ("--runs", runs, "--data", folder, "--out", tmp_path / "r.html", "--strict")
    said = command("report", *flags, "--to", HANDED, code=3).stderr
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert "areas.csv is missing, or does not match its digest" in page.rows("gaps-day")[1][2]
    assert ["1", "broken", "run.json is damaged."] in page.rows("left-out")
    assert page.table("limit-means")["All"]["Blocks"] == "96"
    assert str(tmp_path) not in page.html
    assert f'"{OWN}" is left out' in said
    shutil.rmtree(runs / "broken")
    command("report", *flags, "--to", CHANGE, code=0)


def test_a_run_without_digests_counts_unless_it_was_edited_into_nonsense(runs, inputs):
    (runs / OWN / "risks.csv").unlink()
    edit_record(runs / OWN, drop=("files", "time", "limits_from"))
    page = page_of(reviewed(runs, inputs, OWN, OWN)[0])
    assert "For 1 of them the record has no digests" in page.text("runs")
    assert "FOX set 48" in page.text("fell-back")
    limits = runs / OWN / "limits.csv"
    limits.write_text(limits.read_text().replace("AT>CZ", "AT>XX", 1))
    assert 'its column "direction" has changed' in reviewed(runs, inputs)[1]


def test_a_run_that_the_first_release_wrote():
    stored = Path(__file__).parents[1] / "stored/format1/run"
    result, said = reviewed(stored / "out", alpaca.open_folder(stored / "data"))
    costs = own(stored, "areas", "out", converters={"cost_eur": Decimal}).cost_eur
    assert amount(page_of(result).table("accounts")["Sum"]["Cost, EUR"]) == costs.sum() > 0
    assert "left out" not in said


def test_days_that_were_not_measured_are_named(saved, tables):
    result, said = reviewed(saved, alpaca.from_tables(czc=tables["czc"]), OWN, OWN)
    assert f"to judge them by: {sum(result.outcomes.to_pandas().mel_mw > 0)}, the first on {OWN}" in said
    assert "could not be measured" in page_of(result).text("verdict").split("Risk 3")[1]


def test_runs_with_other_borders_and_scenarios_are_each_measured_by_their_own(runs, inputs, tables):
    method = {"max_mw": 120, "step_mw": 8, "comparison": "inclusive"}
    cooperation = {"probabilistic_borders": ["DE-CZ"], "allocated_borders": ["AT-DE"]}
    settings = {**small_market.TWO_WEEKS, "method": method, "cooperation": cooperation}
    other = alpaca.from_tables(settings, **{**tables, "czc": tables["czc"].drop(columns=["AT>CZ", "CZ>AT"])})
    alpaca.save_run(alpaca.run_chain(other, NONE, seed=0, solver="kernel"), runs / NONE)
    result = reviewed(runs, inputs)[0]
    found = result.outcomes.to_pandas().astype({"day": str}).query("day == @NONE").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        found, alpaca.run_backtest(other, NONE, NONE).outcomes.to_pandas().astype({"day": str})
    )
    table = page_of(result).table("limit-means")
    assert (table["AT→CZ POS (CZ)"]["Blocks"], table["DE→CZ POS (CZ)"]["Blocks"]) == ("24", "30")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--runs {runs}", "needs --data too"),
        ("--runs {runs} --data {data} --limits x.csv", "have their own limits"),
        ("--runs {runs}/absent --data {data}", "is no folder"),
        ("--runs {data} --data {data}", "holds no result of"),
        ("--runs {runs} --data {data} --from 2025-11-02", f"for {CHANGE} to {MORNING} only"),
        (f"--runs {{runs}} --data {{data}} --from {NONE} --to {NONE}", "no usable result"),
        ("--runs {runs} --data {data} --set cooperation.timezone=UTC", "has its days in Europe/Berlin"),
    ],
)
def test_refusals(command, saved, folder, tmp_path, arguments, message):
    words = (word.format(runs=saved, data=folder) for word in arguments.split())
    assert message in command("report", "--out", tmp_path / "r.html", *words, code=2).stderr
