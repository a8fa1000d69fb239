import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import alpaca
from alpaca.forecast.tiger import boosting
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


def test_the_host_s_lightgbm_goes_on_logging(inputs, capsys):
    import lightgbm

    def host_logs(**level):
        values = np.arange(200.0)
        lightgbm.train({"num_threads": 1, **level}, lightgbm.Dataset(values[:, None], values), 1)
        return "[LightGBM] [Info]" in capsys.readouterr().out

    assert host_logs(verbosity=1)  # Another test may have left this thread silent.
    tiger(inputs, retrain=True)
    assert capsys.readouterr().out == ""
    assert host_logs()


@pytest.mark.parametrize(
    ("platform", "error", "advice"),
    [
        (
            "win32",
            "FileNotFoundError('Could not find module lib_lightgbm.dll (or a dependency)')",
            "Visual C++",
        ),
        ("darwin", "OSError('Library not loaded: @rpath/libomp.dylib')", "brew install libomp"),
        ("win32", "ModuleNotFoundError('No module named lightgbm')", "the package lightgbm"),
        ("linux", "ImportError('built with an incompatible NumPy')", "the package lightgbm"),
    ],
)
def test_the_advice_for_a_missing_library_suits_the_system(platform, error, advice, tmp_path, monkeypatch):
    (tmp_path / "lightgbm.py").write_text(f"raise {error}", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "lightgbm", raising=False)
    monkeypatch.setattr(boosting, "sys", SimpleNamespace(platform=platform))
    with pytest.raises(alpaca.InputError, match=re.escape(advice)):
        boosting.require_lightgbm()


def test_a_model_shows_itself_briefly(model):
    assert repr(model).startswith(f"<TigerModel for {DAY}, learned_from=")
    assert "<td>AT&gt;CZ</td>" in model._repr_html_()
