"""Choosing levels honestly: upper bounds, the walk-forward check, and what the choice is written as."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.backtest.intervals import risk_interval
from alpaca.market.calendar import Days
from alpaca.plots.frontier import frontier_figure
from tests.small_market import LEVELS, market

FIRST, LAST = date(2025, 9, 17), date(2025, 11, 9)
RISK1, RISK3 = [0.1, 0.2, 0.3, 0.45], [0.005, 0.02, 0.2]
ONE_WEEK = {"fox": {"weights": [1]}, "cooperation": {"areas": ["AT", "CZ"]}}
RISKS = ("realised_risk1", "realised_risk3", "realised_coincidence")

pytestmark = pytest.mark.filterwarnings("ignore:No core share")


@pytest.fixture(scope="module")
def season():
    """Three calendar months on one border. CZC is scarcer in some weeks, and most of all in November."""
    tables = market(date(2025, 9, 8), LAST)
    czc = tables["czc"][["time", "AT>CZ", "CZ>AT"]].copy()
    czc["AT>CZ"] -= 15 * (czc.time.dt.isocalendar().week.to_numpy(int) % 3) + 60 * (czc.time.dt.month == 11)
    rows = {name: tables[name].query("area != 'DE'") for name in ("bids", "dimensioning")}
    return alpaca.from_tables(
        {**LEVELS, **ONE_WEEK}, czc=czc, demand=tables["demand"].drop(columns="DE"), **rows
    )


def swept(inputs, first=FIRST, last=LAST, risk1=RISK1, risk3=RISK3):
    return alpaca.sweep_risk_levels(inputs, first, last, risk1, risk3, importer="CZ")


@pytest.fixture(scope="module")
def sweep(season):
    return swept(season)


@pytest.fixture(scope="module")
def backtest(season):
    return alpaca.run_backtest(season, FIRST, LAST)


def test_a_points_intervals_are_those_of_its_backtests_blocks(season, backtest):
    """Two of the weeks lie in two months, and so in two tasks."""
    [point] = swept(season, risk1=0.35, risk3=0.04).points.to_pylist()
    outcomes = backtest.outcomes.to_pandas().query("importer == 'CZ'")
    days, is_open = Days(FIRST, LAST), outcomes.mel_mw > 0
    for name in RISKS:
        outage = is_open * (1.0 if name == "realised_risk1" else outcomes.realised_risk2)
        risk, outage = (each.to_numpy().reshape(len(days), -1) for each in (outcomes[name], outage))
        found = [point[name + end] for end in ("", "_low", "_high")]
        assert found == pytest.approx(risk_interval(days, risk, 1, outage), rel=1e-9)
        assert found[1] < found[0] < found[2]


def test_the_summary_weighs_the_hours_in_which_reserve_could_cross(backtest):
    outcomes = backtest.outcomes.to_pandas()
    assert (outcomes.mel_mw == 0).any()
    summary = backtest.risk_summary().to_pylist()
    for row in summary:
        own = outcomes.query("mel_mw > 0")
        if row["direction"] != "all":
            own = own[(own.direction == row["direction"]) & (own["product"] == row["product"])]
        assert row["blocks"] == len(own)
        assert row["realised_risk"] == pytest.approx(
            np.average(own[f"realised_{row['risk']}"], weights=own.hours)
        )
        assert row["acceptable_risk"] == pytest.approx(0.35 if row["risk"] == "risk1" else 0.04)
        level, low, high = (
            row[name] for name in ("acceptable_risk", "realised_risk_low", "realised_risk_high")
        )
        assert row["verdict"] == (
            "kept" if high <= level else "broken" if low > level else "cannot be told yet"
        )
    assert len(summary) == 15
    assert len({row["verdict"] for row in summary}) > 1


def test_with_confidence_the_upper_bound_must_be_within_the_budget(sweep):
    points = sweep.points.to_pandas()
    for budget in points.realised_coincidence_high:
        within = points[points.realised_coincidence_high <= budget]
        assert sweep.best(budget, confidence=0.95)["saving_eur"] == within.saving_eur.max()
    budget = sweep.best(1)["realised_coincidence_high"] * 0.999
    savings = [sweep.best(budget, confidence)["saving_eur"] for confidence in (None, 0.5, 0.95, 0.999)]
    assert savings[0] == savings[1] > savings[2] >= savings[3]
    with pytest.raises(alpaca.InputError, match="at 95 % confidence: the least upper bound"):
        sweep.best(points.realised_coincidence.min(), 0.95)
    for wrong, message in ((95, "write 0.95"), (1, "0.999"), (0.05, "0.5 to")):
        with pytest.raises(alpaca.InputError, match=message):
            sweep.best(1, wrong)


@pytest.mark.parametrize("confidence", [None, 0.8])
def test_walking_forward_equals_a_sweep_of_the_months_before_and_one_of_the_month(season, sweep, confidence):
    budget = 0.012
    months = [("2025-09-30", "2025-10-01", "2025-10-31"), ("2025-10-31", "2025-11-01", LAST)]
    walk = sweep.walk_forward(budget, confidence).to_pylist()
    for row, (known, first, last) in zip(walk, months, strict=True):
        chosen = swept(season, last=known).best(budget, confidence)
        expected = swept(season, first, last, chosen["risk1"], chosen["risk3"]).best(1)
        within = expected["realised_coincidence"] <= budget
        assert row == pytest.approx({"month": first[:7], **expected, "within_budget": within})


def test_a_month_without_a_choice_is_empty(season, sweep):
    for row in sweep.walk_forward(0).to_pylist():
        assert [name for name, value in row.items() if value is not None] == ["month"]
    assert len(swept(season, LAST, LAST).walk_forward(1)) == 0


def test_the_block_says_that_it_would_rewrite_the_past_or_has_a_date(sweep):
    undated, dated = sweep.settings_block(1), sweep.settings_block(1, valid_from="2026-01-01")
    assert "past days" in undated
    [entry] = tomllib.loads(undated)["acceptable_risk"]
    assert tomllib.loads(dated) == {"acceptable_risk": [{**entry, "from": date(2026, 1, 1)}]}
    alpaca.Settings.from_dict(tomllib.loads(dated))


def test_a_best_level_on_the_edge_is_pointed_out(season):
    def block(risk1):
        return " ".join(swept(season, "2025-10-01", "2025-10-03", risk1, 1).settings_block(1).split("\n# "))

    assert "The best risk1, 0.2, is on the edge of the grid: it is the highest" in block([0.1, 0.2])
    assert "edge" not in block([0.1, 1]) + block([0.2])


def test_the_plot_marks_the_chosen_point_and_labels_no_other_near_it(sweep):
    budget = float(np.median(sweep.frontier["realised_coincidence"].to_pylist()))
    best, [axes] = sweep.best(budget), frontier_figure(sweep, budget, "").axes
    [star] = [line for line in axes.lines if line.get_marker() == "*"]
    assert star.get_xydata().tolist() == [[best["realised_coincidence"], float(best["saving_eur"])]]
    nearest = min(axes.texts, key=lambda text: abs(text.xy[0] - budget))
    assert nearest.get_text() == f"{100 * best['risk1']:g} %, {100 * best['risk3']:g} %"
    assert "no point meets it" in str(frontier_figure(sweep, 0, "").axes[0].get_legend().texts[-1])


def test_results_show_themselves_briefly(sweep, backtest):
    for result in (sweep, backtest, alpaca.compare_backtests(backtest, backtest)):
        assert "2025-09-17 to 2025-11-09" in repr(result)
        assert len(repr(result)) < 300
        assert "<table" in result._repr_html_()


def test_the_commands_print_the_checks_beside_their_table(folder, tmp_path, command):
    study = ("--data", folder, "--from", "2025-10-25", "--to", "2025-11-03")
    choice = (
        "--risk1",
        "0.1,0.2",
        "--risk3",
        1,
        "--budget",
        1,
        "--confidence",
        0.9,
        "--valid-from",
        "2026-01-01",
    )
    noted = command("sweep", *study, *choice, "--out", tmp_path).stderr
    assert "Months over the budget: 0 of 1" in noted
    assert "Warning: The best risk1, 0.2, is on the edge" in noted
    assert "from = 2026-01-01" in (tmp_path / "best.toml").read_text()
    assert pd.read_csv(tmp_path / "walk_forward.csv").month.tolist() == ["2025-11"]
    assert "needs --budget" in command("sweep", *study, "--confidence", 0.9, code=2).stderr
    noted = command("backtest", *study, "--out", tmp_path / "backtest").stderr
    assert "Realised Risk 1 at a MEL above 0, in % (95 % interval)" in noted
