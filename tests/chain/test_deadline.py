"""Article 3(4): there is a result by the deadline, whatever a tool does."""

import os
import shutil
import threading
from datetime import UTC, datetime, timedelta

import pytest

import alpaca
from tests.chain.routine import DAY, record, table
from tests.small_market import TOML, TWO_WEEKS

LATE = "has no result: it was not done by the deadline"


@pytest.fixture
def hanging():
    """A forecaster that does not return before the test ends."""
    released = threading.Event()
    yield lambda *_: released.wait()
    released.set()


def test_the_second_tool_stands_in_for_one_that_hangs(tables, inputs, hanging, tmp_path):
    slow = alpaca.from_tables({**TWO_WEEKS, "priority": {"CZ": "slow"}}, **tables)
    with pytest.warns(alpaca.AlpacaWarning, match=f"SLOW {LATE}"):
        result = alpaca.run_limits(slow, DAY, tools={"slow": hanging}, deadline=3)
    limits = result.limits.to_pandas()
    assert list(limits.mel_mw) == alpaca.exchange_limits(inputs, DAY)["mel_mw"].to_pylist()
    assert list(limits.fell_back) == list(limits.importer == "CZ")
    assert result.record["missed_deadline"] == ["slow"]

    alpaca.save_run(result, tmp_path)
    with pytest.warns(alpaca.AlpacaWarning, match=f"SLOW {LATE}"):
        assert len(alpaca.replay_run(tmp_path, slow, tools={"slow": hanging}).differences) == 0
    with pytest.raises(alpaca.InputError, match="made with tools from Python: slow"):
        alpaca.replay_run(tmp_path, slow)


@pytest.mark.parametrize("deadline", [0, "00:00", datetime(2025, 1, 1, tzinfo=UTC)])
def test_after_the_deadline_forecast_limits_are_0_mw_and_allocations_stand(inputs, deadline):
    with pytest.warns(alpaca.AlpacaWarning) as caught:
        limits = alpaca.exchange_limits(inputs, DAY, deadline=deadline).to_pandas()
    assert "has already passed" in str(caught[0].message)
    assert limits.groupby("source").mel_mw.max().to_dict() == {"allocation": 25, "none": 0}
    assert limits.reason[0].startswith(f"FOX {LATE}")


def test_a_deadline_that_is_kept_changes_nothing(inputs):
    for deadline in (600, "600", datetime.now(UTC) + timedelta(hours=1)):
        assert alpaca.exchange_limits(inputs, DAY, deadline=deadline) == alpaca.exchange_limits(inputs, DAY)


@pytest.mark.parametrize("deadline", ["8h", "0800", "8.30", "24:00", "-5", True, float("nan"), datetime.min])  # noqa: DTZ901
def test_an_unclear_deadline_is_refused(inputs, deadline):
    with pytest.raises(alpaca.InputError, match="neither seconds nor a time"):
        alpaca.exchange_limits(inputs, DAY, deadline=deadline)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="a named pipe stands in for a dead network drive")
def test_the_process_ends_with_its_output_though_tiger_hangs(folder, installed, tmp_path):
    data = shutil.copytree(folder, tmp_path / "data")
    (data / "alpaca.toml").write_text(f'{TOML}[priority]\nCZ = "tiger"\n')
    (data / "models/2025-11-01").mkdir(parents=True)
    os.mkfifo(data / "models/2025-11-01/manifest.json")
    out = tmp_path / "out"
    installed(
        "run", "--data", data, "--day", DAY, "--deadline", 5, "--out", out, "--strict", code=3, timeout=120
    )
    limits = table(out, "limits")
    assert list(limits.reason.str.contains(f"TIGER {LATE}")) == list(limits.importer == "CZ")
    assert set(limits.source) == {"fox", "allocation"}
    assert record(out)["missed_deadline"] == ["tiger"]
    installed("replay", out, "--data", data, timeout=120)
