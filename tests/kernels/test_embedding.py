"""Inside a host program: its threads, its forks, its imports, and an installation that lacks something."""

import os
import platform
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal

from alpaca._kernels.counting import count_exceedances
from alpaca._kernels.paths import KernelError, available_paths, path_in_use
from tests.kernels import twins

NO_EXTENSION = "import sys; sys.modules['alpaca._kernels._counting'] = None\n"
NO_NUMBA = "import sys; sys.modules['numba'] = None\n"
COUNT = """
from alpaca._kernels.counting import count_exceedances
from alpaca._kernels.paths import KernelError, path_in_use
def count(demand=(7.0, -7.0, 9.0, 1.0), threads=1):
    return count_exceedances(demand, [0, 2, 4], [[8, 8]] * 2, [2], threads)[0].ravel().tolist()
"""


def python(script):
    environment = {name: value for name, value in os.environ.items() if name != "ALPACA_KERNEL"}
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment, timeout=300
    )
    assert result.returncode == 0, result.stderr
    return result


def case(seed):
    rng = np.random.default_rng(seed)
    demand = rng.normal(0, 90, 36_000).astype(np.float32)
    return demand, np.arange(11) * 3600, rng.integers(70, 265, (10, 2)), np.arange(0, 101, 5)


def test_the_extension_is_built():
    assert "portable" in available_paths()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc/cpuinfo")
def test_the_fastest_path_that_the_system_reports_is_chosen(monkeypatch):
    monkeypatch.delenv("ALPACA_KERNEL", raising=False)
    flags = set(Path("/proc/cpuinfo").read_text().split()) if platform.machine() == "x86_64" else set()
    fastest = "avx512" if {"avx512f", "avx512dq"} <= flags else "avx2" if "avx2" in flags else "portable"
    assert path_in_use() == fastest


def test_a_path_can_be_forced(path):
    assert path_in_use() == path


def test_an_unknown_path_is_refused_with_the_choices(monkeypatch):
    monkeypatch.setenv("ALPACA_KERNEL", "avx1024")
    with pytest.raises(KernelError, match=r'ALPACA_KERNEL is "avx1024".*choose from: .*portable'):
        count_exceedances(*case(0))


@pytest.mark.skipif("numba" not in available_paths(), reason="needs numba")
def test_without_the_extension_numba_counts_and_warns():
    result = python(NO_EXTENSION + COUNT + "print(path_in_use(), count())")
    assert result.stdout == "numba [1, 1, 1, 0]\n"
    assert "RuntimeWarning: The compiled kernels of alpaca are missing" in result.stderr


def test_without_numba_too_the_error_names_the_extra():
    script = "print(path_in_use())\ntry: count()\nexcept KernelError as error: print(error)"
    path, message = python(NO_EXTENSION + NO_NUMBA + COUNT + script).stdout.splitlines()
    assert path == "none"
    assert "alpaca-afrr[numba]" in message


def test_counting_an_arrow_column_imports_nothing_heavy():
    before = "import sys, numpy, pyarrow; before = set(sys.modules)"
    script = """
buffers = [pyarrow.py_buffer(bytes([0b1011])), pyarrow.py_buffer(numpy.array([7.0, -7, 9, 1]))]
print(count(pyarrow.Array.from_buffers(pyarrow.float64(), 4, buffers)))
print({"pandas", "numba", "concurrent.futures", "pyarrow.compute"} & (set(sys.modules) - before))
"""
    assert python(before + COUNT + script).stdout == "[1, 1, 0, 0]\nset()\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_counts_on_threads_after_its_parent_did():
    script = """
import os
count(threads=2)
if os.fork() == 0:
    print(count(threads=2), flush=True)
    os._exit(0)
os.wait()
"""
    assert python(COUNT + script).stdout == "[1, 1, 1, 0]\n"


def test_threads_are_not_needed_once_the_interpreter_shuts_down():
    script = "import atexit; atexit.register(lambda: print(count(threads=2)))"
    assert python(COUNT + script).stdout == "[1, 1, 1, 0]\n"


def test_many_threads_count_at_once(path):
    cases = [case(seed) for seed in range(4)]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda arguments: count_exceedances(*arguments, threads=2), cases * 10))
    assert_equal(results, [twins.count_exceedances(*arguments) for arguments in cases] * 10)


def test_another_thread_may_change_the_arguments_meanwhile(path):
    demand, offsets, dimensioned, scenarios = case(0)
    dimensioned, scenarios = dimensioned.astype(float), np.linspace(0, 60, 300)
    changes = [(offsets, 5, 2**40), (scenarios, 150, np.nan), (dimensioned, 3, np.inf), (demand, 9, np.nan)]
    done = threading.Event()

    def meddle():
        while not done.wait(1e-5):
            for array, index, value in changes:
                array[index], before = value, array[index].copy()
                done.wait(1e-5)
                array[index] = before

    meddler = threading.Thread(target=meddle)
    meddler.start()
    results = []
    try:
        while len(results) < 50:
            with suppress(ValueError):
                results.append(count_exceedances(demand, offsets, dimensioned, scenarios)[1])
    finally:
        done.set()
        meddler.join()
    assert all(valid[1:].tolist() == [3600] * 9 for valid in results)
