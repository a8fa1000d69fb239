import tomllib
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import alpaca
from alpaca.backtest.frontier import on_frontier
from tests.small_market import LEVELS, TWO_WEEKS

FIRST, LAST = date(2025, 10, 25), date(2025, 11, 2)
RISK1, RISK3 = [0.1, 0.2, 0.45], [0.005, 0.02, 0.2]


@pytest.fixture(scope="module")
def sweep(inputs):
    return alpaca.sweep_risk_levels(inputs, FIRST, LAST, RISK1, RISK3)


@pytest.mark.parametrize("importer", [None, "CZ"])
def test_each_point_equals_a_backtest_at_its_levels(tables, inputs, importer):
    options = {"importer": importer, "weights": [[2, 1], [1]]}
    points = alpaca.sweep_risk_levels(inputs, FIRST, LAST, RISK1[1:], RISK3[:2], **options).points.to_pylist()
    assert len({point["saving_eur"] for point in points}) > 4
    for point in points:
        entry = {
            "risk1": point["risk1"],
            "risk3": point["risk3"],
            **({"importer": importer} if importer else {}),
        }
        weights = [float(weight) for weight in point["weights"].split(",")]
        settings = {
            **TWO_WEEKS,
            "acceptable_risk": [*LEVELS["acceptable_risk"], entry],
            "fox": {"weights": weights},
        }
        backtest = alpaca.run_backtest(alpaca.from_tables(settings, **tables), FIRST, LAST)
        outcomes = backtest.outcomes.to_pandas().rename(columns={"mel_mw": "mean_mel_mw"})
        outcomes = outcomes[outcomes.importer == importer] if importer else outcomes
        for name in ("mean_mel_mw", "realised_risk1", "realised_risk3", "realised_coincidence"):
            assert point[name] == pytest.approx(outcomes[name].mean(), rel=1e-12)
        assert point["saving_eur"] == sum(backtest.areas["saving_eur"].to_pylist())


def test_threads_and_solver_change_nothing(inputs, sweep):
    with ThreadPoolExecutor(2) as threads:
        assert alpaca.sweep_risk_levels(inputs, FIRST, LAST, RISK1, RISK3, executor=threads).points.equals(
            sweep.points
        )
    highs, kernel = (
        alpaca.sweep_risk_levels(inputs, LAST, LAST, RISK1, RISK3, solver=s) for s in ("highs", "kernel")
    )
    assert highs.points.equals(kernel.points)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=12))
def test_the_frontier_is_what_no_other_point_beats(points):
    def is_beaten(at, benefit, risk):
        rivals = [other for other in points if other[0] >= benefit and other[1] <= risk]
        return any(rival != (benefit, risk) for rival in rivals) or points.index((benefit, risk)) < at

    benefit, risk = np.array(points, dtype=float).T
    assert on_frontier(benefit, risk).tolist() == [
        not is_beaten(at, *point) for at, point in enumerate(points)
    ]


def test_the_best_point_saves_most_within_the_budget(sweep):
    points = sweep.points.to_pandas()
    budget = points.realised_coincidence.sort_values().iloc[4]
    assert sweep.best(budget)["saving_eur"] == points[points.realised_coincidence <= budget].saving_eur.max()
    with pytest.raises(alpaca.InputError, match="No point meets the risk budget"):
        sweep.best(0)


def test_without_bids_the_benefit_is_the_mean_mel(tables):
    inputs = alpaca.from_tables(
        TWO_WEEKS, **{name: table for name, table in tables.items() if name != "bids"}
    )
    with pytest.warns(alpaca.AlpacaWarning, match="without an auction"):
        sweep = alpaca.sweep_risk_levels(inputs, FIRST, LAST, RISK1, RISK3)
    assert sweep.points["saving_eur"].null_count == 9
    assert sweep.best(1)["mean_mel_mw"] == max(sweep.points["mean_mel_mw"].to_pylist())


def test_the_command_writes_tables_a_plot_and_a_block_to_paste(folder, tmp_path, command):
    grid = ("--risk1", "0.1:0.5:5", "--risk3", "0.01,0.05", "--importer", "cz", "--weights", "1,1")
    result = command(
        "sweep", "--data", folder, "--from", FIRST, "--to", LAST, *grid, "--budget", 0.02, "--out", tmp_path
    )
    points = pd.read_csv(tmp_path / "points.csv")
    assert sorted(set(points.risk1)) == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert result.stdout == (tmp_path / "frontier.csv").read_text()
    assert (tmp_path / "frontier.png").read_bytes().startswith(b"\x89PNG")
    best = (
        points[points.realised_coincidence <= 0.02]
        .sort_values("saving_eur", ascending=False, kind="stable")
        .iloc[0]
    )
    block = (tmp_path / "best.toml").read_text()
    assert block in result.stderr
    assert tomllib.loads(block) == {
        "acceptable_risk": [{"importer": "CZ", "risk1": best.risk1, "risk3": best.risk3}],
        "fox": {"weights": [1, 1]},
    }


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--risk1", "55", "For 55 % write 0.55"),
        ("--risk1", "0.1:0.5:0.1", "FIRST:LAST:COUNT"),
        ("--risk3", "low", "not numbers"),
        ("--risk3", "0:1:40000", "points"),
        ("--weights", "0,0", "not all 0"),
        ("--importer", "PL", "Choose from"),
        ("--budget", "nan", "not a usable number"),
    ],
)
def test_a_wrong_grid_is_named(folder, command, option, value, message):
    result = command("sweep", "--data", folder, "--from", FIRST, "--to", LAST, option, value, code=2)
    assert message in result.stderr
