"""A task may take several months. Results, faults and checkpoints still go by month."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import alpaca
from alpaca.backtest import tasks
from alpaca.backtest.outcomes import realised_risks
from alpaca.demo.folder import fill
from alpaca.demo.tables import days_up_to_last
from alpaca.market.calendar import Days
from tests.backtest.test_runner import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

DAYS = Days.between("2025-08-30", "2025-11-02")
SETTINGS = {"fox": {"weights": [1]}, "acceptable_risk": {"risk1": 0.3, "risk3": 0.01}}
GUARDED = {**SETTINGS, "guard": {"since": "2025-08-29"}, "priority": {"CZ": "lynx"}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """November's demand is damaged, and its bids too."""
    path = tmp_path_factory.mktemp("months")
    fill(path, days_up_to_last(105), 20)
    for table in ("demand", "bids"):
        stored = path / table / "2025-11.alpaca.arrow"
        content = bytearray(stored.read_bytes())
        content[len(content) // 2] ^= 1
        stored.write_bytes(content)
    return path


def backtest(folder, settings=SETTINGS, **options):
    return alpaca.run_backtest(alpaca.open_folder(folder, settings), DAYS.first, DAYS.last, **options)


@pytest.mark.parametrize("months", range(1, 40))
def test_spans_cover_the_months_and_only_threads_join_many(months):
    each = list(Days.between("2020-01-15", "2029-01-01").by_month())[:months]
    days = Days(each[0].first, each[-1].last)
    with ThreadPoolExecutor(2) as threads:
        spans = [list(span.by_month()) for span in tasks.task_spans(days, threads)]
    assert [month for span in spans for month in span] == each
    assert set(map(len, spans)) <= ({1} if months < 8 else {2, 3})
    assert tasks.task_spans(days, None, may_join=False) == each
    assert tasks.task_spans(days, ProcessPoolExecutor.__new__(ProcessPoolExecutor)) == each


@pytest.mark.parametrize("settings", [SETTINGS, GUARDED], ids=["fox", "guarded"])
def test_joined_months_give_the_same_even_around_damage(folder, monkeypatch, settings):
    by_month = backtest(folder, settings)
    monkeypatch.setattr(tasks, "_FEWEST_MONTHS_TO_JOIN", 2)
    joined = backtest(folder, settings)
    assert_same(joined, by_month)
    assert joined.record == by_month.record
    assert joined.problems["lost"].to_pylist() == ["day", "day"]


def test_only_the_month_with_damaged_demand_is_unmeasured(folder):
    inputs, days = alpaca.open_folder(folder, SETTINGS), Days.between("2025-10-31", "2025-11-01")
    risk2 = realised_risks(inputs, days, np.full((2, 6, 8, 1), 50.0)).risk2
    assert np.isnan(risk2).any(axis=(1, 2, 3)).tolist() == [False, True]


def test_one_month_of_a_task_is_kept_by_itself(folder, monkeypatch, tmp_path):
    def stop(_done, _total):
        if any(tmp_path.iterdir()):
            raise KeyboardInterrupt

    monkeypatch.setattr(tasks, "_FEWEST_MONTHS_TO_JOIN", 2)
    with pytest.raises(KeyboardInterrupt):
        backtest(folder, checkpoints=tmp_path, progress=stop)
    resumed = backtest(folder, checkpoints=tmp_path)
    assert resumed.record["resumed_days"] == 2
    assert_same(resumed, backtest(folder))
