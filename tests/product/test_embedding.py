"""The whole chain inside another program."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pyarrow as pa
import pytest

import alpaca
from tests.small_market import TWO_WEEKS

DAY = "2025-11-02"
NAMES = ("limits", "awards", "areas", "exchanges", "settlement")
HOST = """
import multiprocessing, pickle, sys
import highspy
import alpaca

def chain():
    result = alpaca.run_chain(alpaca.open_folder(sys.argv[1]), sys.argv[2], seed=5)
    return [getattr(result, name) for name in sys.argv[3:]]

def hosts_own_solve():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 3)
    highs.minimize(highs.addIntegral(lb=1, ub=4))
    assert highs.getObjectiveValue() == 1

hosts_own_solve()
in_host = chain()
hosts_own_solve()
with multiprocessing.get_context("fork").Pool(1) as pool:
    in_child = pool.apply(chain)
pickle.dump([in_host, in_child], sys.stdout.buffer)
"""


def chain(inputs, solver="kernel"):
    result = alpaca.run_chain(inputs, DAY, seed=5, solver=solver)
    return [getattr(result, name) for name in NAMES]


@pytest.fixture(scope="module")
def expected(inputs):
    return chain(inputs)


def test_many_threads_at_once_give_the_same(folder, expected, capfd):
    shared = alpaca.open_folder(folder)
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(chain, [shared] * 8, ["highs", "kernel"] * 4)) == [expected] * 8
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="there is no fork")
def test_a_host_with_its_own_highs_threads_and_its_forked_child_give_the_same(folder, expected):
    host = subprocess.run([sys.executable, "-c", HOST, folder, DAY, *NAMES], capture_output=True, timeout=120)
    assert host.returncode == 0, host.stderr.decode()
    assert pickle.loads(host.stdout) == [expected, expected]


def sliced_and_chunked(frame):
    table = pa.Table.from_pandas(frame, preserve_index=False)
    padded = pa.concat_tables([table[:3], table]).combine_chunks()[3:]
    return pa.concat_tables([padded[:7], padded[7:7], padded[7:]])


def strided_and_read_only(frame):
    columns = {name: frame[name] for name in frame}
    for name in frame.select_dtypes("number"):
        columns[name] = frame[name].to_numpy().repeat(2)[::2]
        columns[name].flags.writeable = False
    return columns


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, sliced_and_chunked, strided_and_read_only, lambda frame: frame[::-1].copy()]
)
def test_any_kind_of_table_gives_the_same_and_is_not_changed(tables, expected, convert):
    given = {name: convert(frame) for name, frame in tables.items()}
    before = {name: pa.table(table).to_pandas() for name, table in given.items()}
    inputs = alpaca.from_tables(TWO_WEEKS, **given)
    assert chain(inputs) == chain(pickle.loads(pickle.dumps(inputs))) == expected
    assert all(pa.table(table).to_pandas().equals(before[name]) for name, table in given.items())
