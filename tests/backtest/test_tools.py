"""Every tool, and the guard, in backtests and sweeps."""

import pickle
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import alpaca
from tests.backtest.test_runner import StoppedError, assert_same, on
from tests.small_market import DIRECTIONS, LEVELS, write_folder

FIRST, LAST = date(2025, 10, 29), date(2025, 11, 3)
GUARDED = {**LEVELS, "fox": {"weights": [1]}, "guard": {"since": "2025-10-18"}}

pytestmark = pytest.mark.filterwarnings("ignore:No core share")


class Elsewhere(Executor):
    """Runs each task from its pickle, as another process would."""

    def __init__(self):
        self.sizes = []

    def submit(self, task):
        content, future = pickle.dumps(task), Future()
        self.sizes.append(len(content))
        future.set_result(pickle.loads(pickle.dumps(pickle.loads(content)())))
        return future


def hopeful(known):
    return [
        {"block": block, "direction": direction, "scenario_mw": mw, "risk1": mw / (500 + known.day.day)}
        for block in range(1, 7)
        for direction in DIRECTIONS
        for mw in range(0, 101, 5)
    ]


OWN = {"hopeful": hopeful}


@pytest.mark.parametrize("tool", ["fox", "lynx", "hopeful"])
def test_a_guarded_day_is_that_of_limits_whatever_the_range_or_executor(tables, tool):
    inputs = alpaca.from_tables({**GUARDED, "priority": dict.fromkeys(["AT", "CZ", "DE"], tool)}, **tables)
    backtest = alpaca.run_backtest(inputs, FIRST, LAST, tools=OWN)
    assert any("The guard lowered" in reason for reason in backtest.limits["reason"].to_pylist())
    assert set(backtest.outcomes["source"].to_pylist()) == {tool}
    assert set(backtest.comparison["tool"].to_pylist()) == {"fox", tool}
    assert on(backtest.limits, LAST).equals(alpaca.exchange_limits(inputs, LAST, tools=OWN))
    assert on(backtest.limits, LAST).equals(alpaca.run_backtest(inputs, LAST, LAST, tools=OWN).limits)
    assert_same(alpaca.run_backtest(inputs, FIRST, LAST, tools=OWN, executor=Elsewhere()), backtest)


@pytest.mark.parametrize("since", ["2025-10-31", "2025-11-02", "2025-11-04"])
def test_the_guard_may_start_within_the_days_or_after_them(tables, since):
    inputs = alpaca.from_tables({**GUARDED, "guard": {"since": since}}, **tables)
    steps = []
    backtest = alpaca.run_backtest(inputs, FIRST, LAST, progress=lambda *step: steps.append(step))
    assert backtest.limits.equals(alpaca.exchange_limits(inputs, FIRST, LAST))
    assert steps[-1][0] == steps[-1][1]
    [point] = alpaca.sweep_risk_levels(inputs, FIRST, LAST, 0.35, 0.04).points.to_pylist()
    assert point["saving_eur"] == sum(backtest.areas["saving_eur"].to_pylist())


def test_a_guarded_backtest_resumes_unless_the_guards_past_changed(tables, tmp_path):
    def stop_before_the_last_month(done, total):
        if done == total - 1:
            raise StoppedError

    inputs = alpaca.from_tables(GUARDED, **tables)
    with pytest.raises(StoppedError):
        alpaca.run_backtest(inputs, FIRST, LAST, checkpoints=tmp_path, progress=stop_before_the_last_month)
    resumed = alpaca.run_backtest(inputs, FIRST, LAST, checkpoints=tmp_path)
    assert resumed.record["resumed_days"] == 3
    assert_same(resumed, alpaca.run_backtest(inputs, FIRST, LAST))
    czc = tables["czc"].copy()
    czc.loc[czc.time.dt.day == 12, "AT>CZ"] = 0  # Only the guard's first forecasts see it.
    changed = alpaca.from_tables(GUARDED, **{**tables, "czc": czc})
    assert alpaca.run_backtest(changed, FIRST, LAST, checkpoints=tmp_path).record["resumed_days"] == 0


@pytest.mark.parametrize("tool", ["fox", "lynx"])
def test_each_guarded_point_equals_a_backtest_at_its_levels(tables, tool):
    options = {"importer": "CZ", "weights": [[1], [1, 1]], "tool": tool, "executor": Elsewhere()}
    settings = {**GUARDED, "guard": {"since": "2025-10-24"}}
    sweep = alpaca.sweep_risk_levels(
        alpaca.from_tables(settings, **tables), FIRST, LAST, [0.25, 0.5], 0.02, **options
    )
    assert len(set(sweep.points["saving_eur"].to_pylist())) > 2
    for point in sweep.points.to_pylist():
        levels = [*LEVELS["acceptable_risk"], {"importer": "CZ", "risk1": point["risk1"], "risk3": 0.02}]
        fox = {"weights": [1] * point["weights"].count("1")}
        inputs = alpaca.from_tables({**settings, "acceptable_risk": levels, "fox": fox}, **tables)
        areas = alpaca.run_backtest(inputs, FIRST, LAST, tool=tool).areas.to_pandas()
        assert point["saving_eur"] == areas.saving_eur.sum()
        assert point["importer_saving_eur"] == areas.query("area == 'CZ'").saving_eur.sum()


def test_a_table_of_risks_is_a_tool_and_is_scored_over_all_scenarios(tables, tmp_path, command):
    own = pd.DataFrame(hopeful(SimpleNamespace(day=LAST))).assign(tool="mine", day=LAST)
    folder = write_folder(tmp_path / "data", {**tables, "own_risks": own})
    study = ("--data", folder, "--from", LAST, "--to", LAST)
    command("backtest", *study, "--tool", "Mine", "--out", tmp_path / "out")
    scored = alpaca.open_backtest(tmp_path / "out").comparison.to_pandas()
    row = scored.query("tool == 'mine' and block == 6 and direction == 'CZ>DE'").iloc[0]
    czc, scenarios = tables["czc"]["CZ>DE"][-16:].dropna().to_numpy(), np.arange(5, 101, 5)
    assert row.squared_error == pytest.approx(
        np.mean((scenarios / 503 - (czc[:, None] < scenarios).mean(0)) ** 2)
    )
    assert 'Did you mean "mine"' in command("sweep", *study, "--tool", "mien", code=2).stderr


def test_a_python_tool_is_never_resumed_and_must_be_able_to_travel(inputs, tmp_path):
    alpaca.run_backtest(inputs, LAST, LAST, tools=OWN, tool="hopeful", checkpoints=tmp_path)
    assert list(tmp_path.iterdir()) == []
    with ProcessPoolExecutor(1) as processes, pytest.raises(alpaca.InputError, match="top level of a module"):
        alpaca.run_backtest(inputs, LAST, LAST, tools={"mine": lambda known: None}, executor=processes)


def test_a_task_carries_only_the_days_that_it_reads(tables):
    inputs, executor = alpaca.from_tables({**LEVELS, "fox": {"weights": [1]}}, **tables), Elsewhere()
    backtest = alpaca.run_backtest(inputs, LAST, LAST, executor=executor)
    assert_same(backtest, alpaca.run_backtest(inputs, LAST, LAST))
    assert max(executor.sizes) < 0.65 * len(pickle.dumps(inputs))  # At most 15 of the 27 days.
