"""Backtests, sweeps and a day's limits on synthetic folders of three areas, with 720 bids an auction."""

import shutil
import subprocess
import sys
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pytest

import alpaca
from alpaca.demo.folder import fill
from alpaca.demo.tables import LAST_DAY, days_up_to_last
from alpaca.market.calendar import Days
from benchmarks.chain_peer import PandasChain

ALPACA = Path(sys.executable).with_name("alpaca")
WARM_UP_DAYS = 75
# Prints the most that NumPy, Python and Arrow ever held. Mapped files are the page cache's, and not counted.
ALLOCATED = """
import sys, tracemalloc, pyarrow, alpaca
tracemalloc.start()
backtest = alpaca.run_backtest(alpaca.open_folder(sys.argv[1]), *sys.argv[2:4])
alpaca.save_backtest(backtest, sys.argv[4])
print(tracemalloc.get_traced_memory()[1] + pyarrow.default_memory_pool().max_memory())
"""


@dataclass
class Span:
    folder: Path
    days: Days

    def backtest(self, **options):
        return alpaca.run_backtest(
            alpaca.open_folder(self.folder), self.days.first, self.days.last, **options
        )


def process(*command):
    return subprocess.run([*map(str, command)], check=True, capture_output=True, text=True).stdout


def filled(folder, count):
    fill(folder, days_up_to_last(count + WARM_UP_DAYS), 720)
    return Span(folder, days_up_to_last(count))


@pytest.fixture(scope="module")
def year(tmp_path_factory, short):
    """Its demand has one decimal and comes in through CSV, so it is stored as float64, as real demand is."""
    span = filled(tmp_path_factory.mktemp("year"), 61 if short else 365)
    demand = alpaca.export_table(span.folder, "demand")
    decimals = {area: pc.round(demand[area].cast(pa.float64()), 1) for area in demand.column_names[1:]}
    demand = pa.table({"time": demand["time"], **decimals})
    csv = tmp_path_factory.mktemp("csv") / "demand.csv"
    pyarrow.csv.write_csv(demand, csv)
    shutil.rmtree(span.folder / "demand")
    alpaca.import_files([csv], span.folder)
    start_s, _ = span.days.seconds("Europe/Berlin")
    pyarrow.csv.write_csv(demand.slice((start_s - demand["time"][0].value) // 4), csv)
    yield span, csv
    shutil.rmtree(span.folder)
    csv.unlink()


@pytest.fixture(scope="module")
def decade(tmp_path_factory, short):
    span = filled(tmp_path_factory.mktemp("decade"), 305 if short else 3650)
    yield span
    shutil.rmtree(span.folder)


def test_backtest(compare, short, year):
    span, _ = year
    backtest = compare.time("backtest", span.backtest, 2 if short else 5)
    assert (len(backtest.limits), len(backtest.areas)) == (72 * len(span.days), 36 * len(span.days))


def test_pandas_and_milp_on_a_sample_of_days(compare, short, year):
    span, _ = year
    sample = days_up_to_last(1 if short else 5)
    past = sample.shifted(-57, 0)
    tables = {
        name: alpaca.export_table(span.folder, name, past.first, past.last).to_pandas()
        for name in ("demand", "czc", "dimensioning")
    }
    peer = PandasChain(alpaca.open_folder(span.folder), tables)
    ours = Span(span.folder, sample).backtest()
    limits = ours.limits.to_pandas()
    caps = limits.mel_mw.where(limits.source != "fox", limits.security_limit_mw).to_numpy().reshape(-1, 6, 12)

    def replay():
        return [peer.day(day, day_caps) for day, day_caps in zip(sample, caps, strict=True)]

    results = compare.time("pandas", replay, 1, scale=len(span.days) / len(sample))
    np.testing.assert_array_equal(np.ravel([mel_mw for mel_mw, _ in results]), limits.mel_mw)
    assert 4 * sum(cost for _, cost in results) == pytest.approx(
        float(pc.sum(ours.areas["cost_eur"]).as_py()), abs=0.01
    )
    compare.ratio(
        "Backtest, one thread: times as fast as pandas and MILP", "pandas", "backtest", at_least=100
    )


def test_sweep(compare, short, year):
    span, _ = year
    risk1, risk3 = np.arange(1, 21) / 20, np.arange(1, 21) / 1000

    def sweep():
        return alpaca.sweep_risk_levels(
            alpaca.open_folder(span.folder), span.days.first, span.days.last, risk1, risk3
        )

    points = compare.time("sweep", sweep, 1 if short else 3).points.to_pandas().set_index(["risk1", "risk3"])
    settings = {"acceptable_risk": {"risk1": 0.3, "risk3": 0.01}}
    backtest = alpaca.run_backtest(alpaca.open_folder(span.folder, settings), span.days.first, span.days.last)
    assert points.saving_eur[0.3, 0.01] == pc.sum(backtest.areas["saving_eur"]).as_py()
    compare.ratio("Sweep of 20 × 20 levels: in backtests", "sweep", "backtest", at_most=5)


def test_parsing_the_demand_from_csv(compare, short, year):
    span, csv = year
    demand = compare.time("parse", lambda: pyarrow.csv.read_csv(csv), 2 if short else 5)
    start_s, end_s = span.days.seconds("Europe/Berlin")
    assert len(demand) == (end_s - start_s) // 4


def test_backtest_as_a_process(compare, short, year, tmp_path):
    span, _ = year
    command = (ALPACA, "backtest", "--data", span.folder, "--from", span.days.first, "--to", span.days.last)
    out = tmp_path / "out"
    compare.time(
        "backtest process",
        lambda: process(*command, "--jobs", 2, "--out", out),
        2 if short else 5,
        setup=lambda: shutil.rmtree(out, ignore_errors=True),
    )
    assert alpaca.open_backtest(out).areas.equals(span.backtest().areas)
    title = "`alpaca backtest --jobs 2`, whole process: in parses of its demand by pyarrow"
    compare.ratio(title, "backtest process", "parse", at_most=1)


@pytest.mark.parametrize("length", ["tenth", "whole"])
def test_ten_times_the_days(compare, short, decade, tmp_path, length):
    count = len(decade.days) // (10 if length == "tenth" else 1)
    span = Span(decade.folder, days_up_to_last(count))
    assert len(compare.time(length, span.backtest, 2).limits) == 72 * count
    if length == "whole":
        compare.ratio("Backtest of ten times the days: times as long", "whole", "tenth")
        peak = process(
            sys.executable, "-c", ALLOCATED, span.folder, span.days.first, span.days.last, tmp_path
        )
        compare.figure("Backtest of ten times the days: most MB allocated", int(peak) / 1e6, at_most=1000)


def test_importing_numpy_and_pyarrow(compare, short):
    code = "import numpy, pyarrow.parquet"
    assert compare.time("imports", lambda: process(sys.executable, "-c", code), 5 if short else 20) == ""


@pytest.mark.parametrize("length", ["year", "decade"])
def test_limits_as_a_process(compare, short, decade, tmp_path, length):
    folder = decade.folder
    if length == "year":  # The same files, but only the last tenth of them.
        first_kept = f"{LAST_DAY - timedelta(days=len(decade.days) // 10 + WARM_UP_DAYS):%Y-%m}"
        older = lambda _, names: [name for name in names if name < first_kept and name.endswith(".arrow")]  # noqa: E731
        folder = shutil.copytree(decade.folder, tmp_path / "year", ignore=older)
    command = (ALPACA, "limits", "--data", folder, "--day", LAST_DAY, "--strict")
    assert len(compare.time(length, lambda: process(*command), 5 if short else 20).splitlines()) == 1 + 72
    if length == "year":
        compare.ratio(
            "`alpaca limits`, whole process: in imports of NumPy and pyarrow", "year", "imports", at_most=2
        )
    else:
        compare.ratio(
            "`alpaca limits` with ten times the days in the folder: times as long", "decade", "year"
        )
