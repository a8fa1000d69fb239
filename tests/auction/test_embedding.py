import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from alpaca.auction.clearing import SOLVERS, clear
from tests.auction.markets import all_tables, book_and_limits, meshed, random_auctions

PREAMBLE = """
import os, pickle, sys
from alpaca.auction.book import build_book
from alpaca.auction.clearing import clear
book, mel_mw, expected = pickle.load(sys.stdin.buffer)
"""

HOST_USES_HIGHS = """
import highspy
def host_solves():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk
def agrees():
    return clear(book, mel_mw, 1, "highs").exchanged_mw.tolist() == expected
"""


@pytest.fixture(scope="module")
def market():
    return book_and_limits(random_auctions(6, 24, "ABCD", most_mw=9), meshed("ABCD"))


def run_in_new_process(market, script):
    given = pickle.dumps((*market, clear(*market, 1, "kernel").exchanged_mw.tolist()))
    result = subprocess.run(
        [sys.executable, "-c", PREAMBLE + script], input=given, capture_output=True, timeout=60
    )
    assert result.returncode == 0, result.stderr.decode()
    assert result.stdout == b""


def test_many_threads_at_once(market):
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda solver: all_tables(clear(*market, 1, solver)), SOLVERS * 4))
    assert all(result == results[0] for result in results)


def test_the_host_keeps_its_own_highs_threads_before_and_after(market):
    run_in_new_process(
        market, HOST_USES_HIGHS + "assert agrees(); host_solves(); assert agrees(); host_solves()"
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
def test_a_forked_child_of_a_host_that_used_highs(market):
    script = """
host_solves()
assert agrees()
if (child := os.fork()) == 0:
    os._exit(0 if agrees() else 1)
assert os.waitpid(child, 0)[1] == 0
"""
    run_in_new_process(market, HOST_USES_HIGHS + script)


def test_the_kernel_needs_no_heavy_import(market):
    script = """
clearing = clear(book, mel_mw, 1, "kernel")
clearing.areas(), clearing.exchanges(), clearing.settlement()
assert not {"highspy", "pandas", "pyarrow.compute"} & set(sys.modules)
"""
    run_in_new_process(market, script)
