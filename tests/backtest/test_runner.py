import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pytest

import alpaca
from alpaca.backtest.result import TABLES
from tests.small_market import TWO_WEEKS, importer_of, with_day_and_block, write_folder

FIRST, LAST = date(2025, 10, 23), date(2025, 11, 3)


@pytest.fixture(scope="module")
def backtest(inputs):
    return alpaca.run_backtest(inputs, FIRST, LAST, seed=7)


def on(table, day):
    return table.filter(pc.field("day") == day)


def assert_same(one, other):
    assert [name for name in TABLES if not getattr(one, name).equals(getattr(other, name))] == []


@pytest.mark.parametrize("day", [FIRST, date(2025, 10, 26), date(2025, 11, 1)])
def test_a_day_of_a_backtest_equals_the_run_of_that_day(inputs, backtest, day):
    run = alpaca.run_chain(inputs, day, seed=7)
    assert on(backtest.limits, day).equals(run.limits)
    assert on(backtest.exchanges, day).equals(run.exchanges)
    assert on(backtest.areas, day).select(run.areas.column_names).equals(run.areas)
    assert on(backtest.risks, day).drop_columns("tool").equals(alpaca.forecast_risks(inputs, day))


def test_two_threads_give_what_one_gives(inputs, backtest):
    steps = []
    with ThreadPoolExecutor(2) as threads:
        options = {"executor": threads, "progress": lambda *step: steps.append(step)}
        assert_same(alpaca.run_backtest(inputs, FIRST, LAST, seed=7, **options), backtest)
    assert (steps[0], steps[-1]) == ((0, 4), (4, 4))


@pytest.mark.parametrize(("mw", "suffix"), [("mel_mw", ""), ("exchanged_mw", "_exchanged")])
def test_realised_risks_equal_a_count_by_hand(tables, backtest, mw, suffix):
    day = date(2025, 10, 26)
    series = (with_day_and_block(tables[name]) for name in ("demand", "czc"))
    demand, czc = (each[each.day == pd.Timestamp(day)] for each in series)
    in_force = czc.loc[czc.index.repeat(225)]
    dimensioned = tables["dimensioning"].set_index(["day", "block", "product", "area"]).mw
    risks = on(backtest.risks, day).to_pandas().set_index(["block", "direction", "product"]).sort_index()
    outcomes = on(backtest.outcomes, day).to_pylist()
    for row in outcomes:
        block, direction, product = key = row["block"], row["direction"], row["product"]
        importer, in_block = importer_of(direction, product), (demand.block == block).to_numpy()
        needed = demand[importer].to_numpy()[in_block] * (1 if product == "POS" else -1)
        capacity = in_force[direction].to_numpy()[in_block]
        short, above = (
            capacity.clip(0) < row[mw],
            needed.clip(0) > dimensioned[day, block, product, importer] - row[mw],
        )
        risk1, risk2 = short[~np.isnan(capacity)].mean(), above[~np.isnan(needed)].mean()
        together = (short & above)[~np.isnan(capacity + needed)].mean()
        found = [row[f"realised_{name}{suffix}"] for name in ("risk1", "risk2", "risk3", "coincidence")]
        assert found == [risk1, risk2, risk1 * risk2, together]
        forecast = risks.loc[key][risks.loc[key].scenario_mw >= row[mw]].iloc[0]
        assert [row[f"forecast_risk{n}{suffix}"] for n in "123"] == [
            forecast.risk1,
            forecast.risk2,
            forecast.risk3,
        ]
    assert len(outcomes) == 48
    assert any(row["realised_coincidence" + suffix] > 0 for row in outcomes)


def test_the_coincidence_shows_what_independence_hides(tables):
    czc, demand = tables["czc"].copy(), tables["demand"].copy()
    for series, column, calm, stressed in ((czc, "CZ>DE", 500, 0), (demand, "DE", 0, 999)):
        series[column] = np.where(series.time.dt.hour == 9, stressed, calm)
    inputs = alpaca.from_tables(
        {**TWO_WEEKS, "acceptable_risk": {"risk1": 1, "risk3": 1}}, **{**tables, "czc": czc, "demand": demand}
    )
    outcomes = alpaca.run_backtest(inputs, LAST, LAST).outcomes.to_pandas()
    row = outcomes.query("block == 3 and direction == 'CZ>DE' and product == 'POS'").iloc[0]
    assert (row.realised_risk3, row.realised_coincidence) == (1 / 16, 1 / 4)


def test_the_saving_is_against_each_areas_own_cheapest_bids(tables, backtest):
    day = date(2025, 10, 26)
    bids = tables["bids"].query("day == @day").set_index(["block", "product", "area"]).sort_index()
    areas = on(backtest.areas, day).to_pylist()
    for row in areas:
        own = bids.loc[row["block"], row["product"], row["area"]]
        cents = np.sort(np.repeat(np.rint(100 * own.price), own.mw))[: row["demand_mw"]].sum()
        assert 100 * row["national_cost_eur"] == int(cents) * (5 if row["block"] == 1 else 4)
        assert row["saving_eur"] == row["national_cost_eur"] - row["cost_eur"]
    assert sum(row["saving_eur"] for row in areas) > 0


def test_there_is_no_baseline_where_own_bids_do_not_cover_the_demand(tables):
    bids = tables["bids"].query("area != 'CZ' or bid_id <= 'CZ1'")
    with pytest.warns(alpaca.AlpacaWarning, match="No baseline"):
        areas = alpaca.run_backtest(
            alpaca.from_tables(TWO_WEEKS, **{**tables, "bids": bids}), LAST, LAST
        ).areas
    assert areas["saving_eur"].is_null().to_pylist() == [area == "CZ" for area in areas["area"].to_pylist()]


def test_without_bids_it_gives_limits_and_risks_alone(tables, backtest):
    inputs = alpaca.from_tables(
        TWO_WEEKS, **{name: table for name, table in tables.items() if name != "bids"}
    )
    with pytest.warns(alpaca.AlpacaWarning, match="Days without an auction: 12"):
        bare = alpaca.run_backtest(inputs, FIRST, LAST)
    assert bare.limits.equals(backtest.limits)
    assert bare.outcomes["realised_coincidence"].equals(backtest.outcomes["realised_coincidence"])
    assert len(bare.areas) == len(bare.exchanges) == 0
    assert bare.outcomes["exchanged_mw"].null_count == len(bare.outcomes)


def test_a_day_that_fails_is_reported_and_the_rest_go_on(tables, backtest):
    dimensioning = tables["dimensioning"].copy()
    bad_day = date(2025, 11, 2)
    dimensioning.loc[dimensioning.day == bad_day, "mw"] = 900_000
    inputs = alpaca.from_tables(TWO_WEEKS, **{**tables, "dimensioning": dimensioning})
    with pytest.warns(alpaca.AlpacaWarning, match="Failed days: 1, the first on 2025-11-02"):
        partial = alpaca.run_backtest(inputs, FIRST, LAST, seed=7)
    assert partial.problems.select(["day", "lost"]).to_pylist() == [{"day": bad_day, "lost": "day"}]
    assert partial.areas.equals(backtest.areas.filter(pc.field("day") != bad_day))
    with pytest.raises(alpaca.InputError, match="Every day of the backtest failed"):
        alpaca.run_backtest(inputs, bad_day, bad_day)


def test_applied_limits_take_the_place_of_the_forecast(inputs, backtest):
    applied = backtest.limits.to_pandas().assign(mel_mw=17)[
        ["day", "block", "direction", "product", "mel_mw"]
    ]
    replay = alpaca.run_backtest(inputs, FIRST, LAST, limits=applied)
    assert set(replay.outcomes["mel_mw"].to_pylist()) == {17}
    assert pc.max(replay.exchanges["mw"]).as_py() == 17


class StoppedError(Exception):
    pass


def interrupted(inputs, checkpoints, **options):
    def stop_after_october(done, _total):
        if done == 3:
            raise StoppedError

    with pytest.raises(StoppedError):
        alpaca.run_backtest(
            inputs, FIRST, LAST, checkpoints=checkpoints, progress=stop_after_october, **options
        )


def test_an_interrupted_backtest_resumes(inputs, backtest, tmp_path):
    interrupted(inputs, tmp_path, seed=7)
    resumed = alpaca.run_backtest(inputs, FIRST, LAST, seed=7, checkpoints=tmp_path)
    assert resumed.record["resumed_days"] == 9
    assert_same(resumed, backtest)


@pytest.mark.parametrize(
    "change",
    ["demand", "czc", "dimensioning", "bids", "allocations", "security_limits", "levels", "seed", "damage"],
)
def test_work_is_not_reused_once_anything_it_rests_on_changed(tables, inputs, tmp_path, change):
    interrupted(inputs, tmp_path)
    settings, tables = dict(TWO_WEEKS), dict(tables)
    if change in tables:
        table = tables[change] = tables[change].copy()
        # For a series, the oldest sample that the first day's window holds.
        row = 0 if "time" in table else table.index[table.day == FIRST][0]
        table.iloc[row, -1] = 1
    elif change == "levels":
        settings["acceptable_risk"] = {"risk1": 0.35, "risk3": 0.041}
    elif change == "damage":
        [part] = tmp_path.glob("*.part")
        part.write_bytes(part.read_bytes()[:-9] + b"123456789")
    changed = alpaca.from_tables(settings, **tables)
    again = alpaca.run_backtest(changed, FIRST, LAST, seed=int(change == "seed"), checkpoints=tmp_path)
    assert again.record["resumed_days"] == 0


def test_the_command_stores_what_the_function_gives(folder, backtest, tmp_path, command):
    arguments = ("--data", folder, "--from", FIRST, "--to", LAST, "--seed", 7, "--jobs", 2, "--out", tmp_path)
    printed = command("backtest", *arguments, "--strict").stdout
    assert_same(alpaca.open_backtest(tmp_path), backtest)
    assert {path.name for path in tmp_path.iterdir()} == {
        "backtest.json",
        *(f"{name}.parquet" for name in TABLES),
    }
    saving = backtest.areas.to_pandas().groupby("area").saving_eur.sum()
    assert [line.split(",")[-1] for line in printed.splitlines()[1:]] == [
        f"{amount:.2f}" for amount in saving
    ]


def test_a_strict_backtest_is_flagged_by_a_fallback(tables, tmp_path, command):
    folder = write_folder(tmp_path / "data", {"czc": tables["czc"]})
    command(
        "backtest",
        "--data",
        folder,
        "--from",
        LAST,
        "--to",
        LAST,
        "--out",
        tmp_path / "out",
        "--strict",
        code=3,
    )
    assert len(pd.read_parquet(tmp_path / "out/comparison.parquet")) == 48


def test_a_mixed_damaged_or_newer_backtest_is_refused(backtest, tmp_path):
    alpaca.save_backtest(backtest, tmp_path)
    (tmp_path / "areas.parquet").write_bytes((tmp_path / "limits.parquet").read_bytes())
    with pytest.raises(alpaca.InputError, match=r"areas\.parquet is not the file"):
        alpaca.open_backtest(tmp_path)
    for text, message in ((json.dumps({"format": 2}), "Upgrade"), ("{", "damaged"), ("[]", "damaged")):
        (tmp_path / "backtest.json").write_text(text)
        with pytest.raises(alpaca.InputError, match=message):
            alpaca.open_backtest(tmp_path)


def test_a_fault_in_a_series_costs_only_the_days_whose_window_holds_it(tables, tmp_path):
    folder = write_folder(tmp_path / "data", tables)
    (folder / "czc").mkdir()
    (folder / "czc/other.csv").write_text("time,AT>CZ\n2025-10-27 00:00,9999\n2025-10-27 00:15,9999\n")
    with pytest.warns(alpaca.AlpacaWarning, match="Limits that fell back"):
        limits = alpaca.run_backtest(alpaca.open_folder(folder), FIRST, LAST).limits.to_pandas()
    lost = limits[limits.fell_back]
    assert (lost.day.min(), set(lost.direction)) == (date(2025, 10, 29), {"AT>CZ"})
    assert lost.reason.str.contains("disagree").all()


def test_stale_data_is_warned_of_and_flags_a_strict_backtest(tables, tmp_path, command):
    czc = tables["czc"].copy()
    czc.loc[czc.time.dt.date == date(2025, 11, 1), "AT>CZ"] = np.nan
    study = ("--data", write_folder(tmp_path / "data", {**tables, "czc": czc}), "--from", LAST, "--to", LAST)
    noted = command("backtest", *study, "--out", tmp_path / "out", "--strict", code=3).stderr
    assert "Stale data: 12 of 72 limits" in noted
    assert "fell back" not in noted
    assert "Stale data: 12 of 48 limits" in command("sweep", *study, "--risk1", 1, "--risk3", 1).stderr


def test_the_value_of_one_more_mw_is_that_of_a_backtest_with_it(inputs, backtest):
    marginal = alpaca.run_backtest(inputs, LAST, LAST, seed=7, marginal=True)
    assert marginal.exchanges.drop_columns("next_mw_saving_eur").equals(on(backtest.exchanges, LAST))
    limits = marginal.limits.to_pandas()[["day", "block", "direction", "product", "mel_mw"]]
    raised = limits.assign(mel_mw=limits.mel_mw + (limits.direction == "AT>DE"))
    costs = [
        each.areas.to_pandas().groupby(["block", "product"]).cost_eur.sum()
        for each in (marginal, alpaca.run_backtest(inputs, LAST, LAST, seed=7, limits=raised))
    ]
    values = marginal.exchanges.to_pandas().set_index(["block", "product"])
    values = values[values.exporter.isin(["AT", "DE"]) & values.importer.isin(["AT", "DE"])]
    values = values[(values.exporter == "AT") == (values.index.get_level_values("product") == "POS")]
    assert values.next_mw_saving_eur.to_dict() == (costs[0] - costs[1]).to_dict()
    assert values.next_mw_saving_eur.sum() > 0
