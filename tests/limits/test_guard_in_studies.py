"""With the guard, a day has one set of limits, whichever way it is reached."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import alpaca
from tests.forecast.own_tools import latest_shares
from tests.small_market import write_folder

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

TOOLS = {"latest": latest_shares}
TOML = """
priority = {CZ = "lynx", AT = ["latest", "lynx"]}
guard = {since = 2025-10-23}
fox = {weights = [1]}
acceptable_risk = [{risk1 = 0.5, risk3 = 0.1}, {risk1 = 0.4, from = 2025-10-27, importer = "CZ"}]
"""


@pytest.fixture(scope="module")
def inputs(tables, tmp_path_factory):
    return alpaca.open_folder(write_folder(tmp_path_factory.mktemp("guarded"), tables, TOML))


@pytest.fixture(scope="module")
def limits(inputs):
    return alpaca.exchange_limits(inputs, "2025-11-03", tools=TOOLS)


def test_a_backtest_with_three_tools_has_the_day_s_limits(inputs, limits):
    with ThreadPoolExecutor(2) as pool:
        backtest = alpaca.run_backtest(inputs, "2025-10-30", "2025-11-03", tools=TOOLS, executor=pool)
    assert backtest.limits[-len(limits) :].equals(limits)
    assert {"fox", "lynx", "latest"} <= set(limits["source"].to_pylist())
    assert any("The guard lowered" in reason for reason in limits["reason"].to_pylist())


def test_a_run_under_a_deadline_has_them_too_and_replays(inputs, limits, tmp_path):
    result = alpaca.run_limits(inputs, "2025-11-03", tools=TOOLS, deadline=600)
    assert result.limits.equals(limits)
    alpaca.save_run(result, tmp_path)
    assert alpaca.replay_run(tmp_path, inputs.path, tools=TOOLS).result.limits.equals(limits)
