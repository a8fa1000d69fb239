import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import alpaca
from tests.forecast.tiger.border import DAY, assert_same, tiger


def python(script, *arguments):
    result = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=120,
        env={**os.environ, "OMP_NUM_THREADS": "4"},
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_threads_give_the_same_forecast(inputs, model):
    with ThreadPoolExecutor(4) as pool:
        for forecast in pool.map(lambda _: tiger(inputs, retrain=True), range(4)):
            assert_same(forecast, tiger(inputs, model=model))


def test_lightgbm_is_not_imported_unless_a_model_is_used(folder):
    script = """
import sys, alpaca
inputs = alpaca.open_folder(sys.argv[1])
alpaca.forecast_risks(inputs, sys.argv[2], tool="fox")
alpaca.exchange_limits(inputs, "2025-10-01")
print("lightgbm" in sys.modules)
"""
    assert python(script, folder, DAY) == "False\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_forecasts_and_trains_and_nothing_is_printed(folder):
    script = """
import os, signal, sys, alpaca
inputs, day = alpaca.open_folder(sys.argv[1]), sys.argv[2]
def work():
    return alpaca.forecast_risks(inputs, day, tool="tiger"), alpaca.train_tiger(inputs, day)
expected = work()
if os.fork() == 0:
    signal.alarm(60)
    os._exit(work() != expected)
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert python(script, folder, DAY) == ""


def test_a_wrong_kind_of_argument_is_named(inputs, model, tmp_path):
    with pytest.raises(TypeError, match="model is a str"):
        alpaca.forecast_risks(inputs, DAY, tool="tiger", model="models")
    with pytest.raises(TypeError, match=r"model is a \w+Path"):
        alpaca.save_model(tmp_path, model)
    with pytest.raises(alpaca.InputError, match="does not exist"):
        alpaca.save_model(model, tmp_path / "absent")
