"""Backtests, sweeps and a day's limits on synthetic folders of three areas, with 720 bids an auction."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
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
from benchmarks.guarded_limits import compare_guarded_limits
from benchmarks.processes import command, emptied, lynx_and_guard, python, study

WARM_UP_DAYS = 75


@dataclass
class Span:
    folder: Path
    days: Days

    def backtest(self, **options):
        return alpaca.run_backtest(
            alpaca.open_folder(self.folder), self.days.first, self.days.last, **options
        )


@pytest.fixture(scope="module")
def year(tmp_path_factory, short):
    """Its demand has one decimal and comes in through CSV, so it is stored as float64, as real demand is."""
    span = Span(tmp_path_factory.mktemp("year"), days_up_to_last(31 if short else 365))
    fill(span.folder, span.days.shifted(-WARM_UP_DAYS, 0), 720)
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


@pytest.mark.parametrize("name", ["backtest", "backtest from the cache"])
def test_backtest(compare, short, year, monkeypatch, name):
    """The peers have no cache, and are compared with the first."""
    span, _ = year
    monkeypatch.setenv("ALPACA_NO_CACHE", "1" if name == "backtest" else "")
    with ThreadPoolExecutor(2) as threads:
        both = {name: span.backtest, f"{name}, two threads": partial(span.backtest, executor=threads)}
        one, two = compare.in_turn(both, 2 if short else 10).values()
    assert (len(one.limits), len(one.areas)) == (72 * len(span.days), 36 * len(span.days))
    assert one == two
    compare.ratio(f"{name.capitalize()}, two threads: times as fast as one", *both, at_least=1.6)


@pytest.mark.full_size
def test_pandas_and_milp_on_a_sample_of_days(compare, year):
    span, _ = year
    sample = days_up_to_last(5)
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
    compare.ratio("Sweep of 20 × 20 levels: in backtests", "sweep", "backtest from the cache", at_most=5)


def test_backtest_as_a_process(compare, short, year, tmp_path):
    span, csv = year

    def backtest(name, *flags, jobs=2):
        return partial(
            command, *study("backtest", span.folder, span.days, tmp_path / name), "--jobs", jobs, *flags
        )

    work = {
        "parse": lambda: len(pyarrow.csv.read_csv(csv)),
        "with FOX": backtest("with FOX"),
        "with one job": backtest("with one job", jobs=1),
        "with LYNX": backtest("with LYNX", *lynx_and_guard(span.days.first)),
    }
    rows = compare.in_turn(work, 1 if short else 7, setup=lambda name: emptied(tmp_path / name))["parse"]
    start_s, end_s = span.days.seconds("Europe/Berlin")
    assert rows == (end_s - start_s) // 4
    assert alpaca.open_backtest(tmp_path / "with FOX").areas.equals(span.backtest().areas)
    assert set(alpaca.open_backtest(tmp_path / "with LYNX").risks["tool"].to_pylist()) == {"lynx"}
    title = "`alpaca backtest --jobs 2`, whole process"
    compare.ratio(f"{title}: in parses of its demand by pyarrow", "with FOX", "parse", at_most=0.8)
    compare.ratio(f"{title}: times as fast as with one job", "with one job", "with FOX")
    compare.ratio(f"{title}: LYNX and the guard over FOX", "with LYNX", "with FOX", at_most=2)


def test_limits_as_a_process(compare, short, year):
    span, _ = year
    limits = partial(command, "limits", "--data", span.folder, "--day", LAST_DAY, "--strict")
    guarded = {
        f"limits, LYNX and {count} days of the guard": partial(
            limits, *lynx_and_guard(days_up_to_last(count).first)
        )
        for count in (30, len(span.days))
    }
    work = {"imports": partial(python, "-c", "import numpy, pyarrow.parquet"), "limits": limits, **guarded}
    _, *printed = compare.in_turn(work, 2 if short else 10).values()
    assert [(len(text.splitlines()), text.count(",lynx,")) for text in printed] == [
        (73, 0),
        (73, 48),
        (73, 48),
    ]
    compare.ratio(
        "`alpaca limits`, whole process: in imports of NumPy and pyarrow", "limits", "imports", at_most=2
    )
    for name in guarded:
        compare.ratio(f"`alpaca limits`{name.removeprefix('limits')}: over FOX", name, "limits", at_most=2)


@pytest.mark.full_size
@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_limits_after_ten_years(compare, tmp_path):
    """In November, when LYNX learns from almost three years, which is the most that it does."""
    fill(tmp_path, days_up_to_last(3650 + WARM_UP_DAYS), 12)
    compare_guarded_limits(
        compare, "Three areas", tmp_path, days_up_to_last(3650).first, ("AT", "CZ", "DE"), 48
    )
    shutil.rmtree(tmp_path)
