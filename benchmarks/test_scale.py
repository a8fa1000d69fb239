"""Ten years of eight areas on twelve borders, against one year of them. The data is noise."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster

import alpaca
from alpaca.demo.tables import LAST_DAY, days_up_to_last
from alpaca.folder.importing import store_tables
from alpaca.market.areas import PRODUCTS, directions
from alpaca.market.arrow import from_codes
from alpaca.market.schemas import TIME
from benchmarks.guarded_limits import compare_guarded_limits
from benchmarks.processes import command, python

pytestmark = pytest.mark.full_size

AREAS = ("AT", "BE", "CZ", "DE", "FR", "HU", "NL", "PL")
BORDERS = [f"{AREAS[at]}-{AREAS[(at + step) % 8]}" for step, count in ((1, 8), (4, 4)) for at in range(count)]
BIDS_PER_AREA = 30
WARM_UP_DAYS = 60
SETTINGS = f"""
[cooperation]
areas = {list(AREAS)}
probabilistic_borders = {BORDERS}
allocated_borders = []

[[acceptable_risk]]
risk1 = 0.3
risk3 = 0.01
"""
SPANS = {"one year": days_up_to_last(365), "ten years": days_up_to_last(3650)}
# Prints the most that NumPy, Python and Arrow ever held. Mapped files are the page cache's, and not counted.
ALLOCATED = """
import sys, tracemalloc, pyarrow, alpaca
from concurrent.futures import ThreadPoolExecutor
tracemalloc.start()
alpaca.run_backtest(alpaca.open_folder(sys.argv[1]), *sys.argv[2:4], executor=ThreadPoolExecutor(2))
print(tracemalloc.get_traced_memory()[1] + pyarrow.default_memory_pool().max_memory())
"""


def month_of_tables(month):
    rng, seconds = np.random.default_rng(month.first.toordinal()), month.seconds("Europe/Berlin")

    def series(step_s, names, values):
        time = np.arange(*seconds, step_s)
        return pa.table({"time": pa.array(time, TIME), **{name: values(len(time)) for name in names}})

    def rows(count):
        day, block, product, area, number = np.indices((len(month), 6, 2, len(AREAS), count)).reshape(5, -1)
        keys = {"day": pa.array(month.numbers()[day], pa.date32()), "block": (block + 1).astype(np.int8)}
        return {**keys, "product": from_codes(product, PRODUCTS), "area": from_codes(area, AREAS)}, number

    (needs, each), (bids, number) = rows(1), rows(BIDS_PER_AREA)
    offers = {
        "bid_id": from_codes(number, [f"{at:03}" for at in range(BIDS_PER_AREA)]),
        "mw": rng.integers(5, 30, len(number)).astype(float),
        "price": rng.lognormal(2, 0.7, len(number)).round(2),
    }
    return {
        "demand": series(4, AREAS, lambda count: 70 * rng.standard_normal(count, np.float32)),
        "czc": series(900, directions(BORDERS), lambda count: rng.normal(120, 110, count).clip(0).round()),
        "dimensioning": pa.table({**needs, "mw": each + 200.0, "core_mw": each + 100.0}),
        "bids": pa.table(bids | offers),
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("decade")
    (path / "alpaca.toml").write_text(SETTINGS, encoding="utf-8")
    for month in SPANS["ten years"].shifted(-WARM_UP_DAYS, 0).by_month():
        store_tables(path, **month_of_tables(month))
    yield path
    shutil.rmtree(path)


def totals(folder, days, executor):
    backtest = alpaca.run_backtest(alpaca.open_folder(folder), days.first, days.last, executor=executor)
    assert (len(backtest.limits), len(backtest.problems)) == (6 * 4 * len(BORDERS) * len(days), 0)
    return backtest.areas


def time_both_spans(compare, folder, where, executor):
    work = {f"{name}, {where}": partial(totals, folder, days, executor) for name, days in SPANS.items()}
    year, decade = compare.in_turn(work, 2).values()
    assert decade.slice(len(decade) - len(year)).equals(year)
    compare.ratio(f"Eight areas, {where}: ten years over one, in time", *reversed(work), at_most=12)
    return year


def test_threads(compare, folder):
    with ThreadPoolExecutor(2) as threads:
        time_both_spans(compare, folder, "two threads", threads)
    year, decade = (int(python("-c", ALLOCATED, folder, days.first, days.last)) for days in SPANS.values())
    compare.figure("Eight areas, two threads: ten years over one, in memory", decade / year, at_most=12)
    compare.figure("Eight areas, two threads: most MB allocated for ten years", decade / 1e6)


def test_dask(compare, folder):
    resource = pytest.importorskip("resource")

    def peak_kb():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        totals(folder, SPANS["one year"], client.get_executor())
        after_a_year = max(client.run(peak_kb).values())
        year = time_both_spans(compare, folder, "two Dask workers", client.get_executor())
        growth = max(client.run(peak_kb).values()) / after_a_year
    assert year.equals(totals(folder, SPANS["one year"], None))
    compare.figure("Eight areas, two Dask workers: ten years over one, in a worker's peak memory", growth)


def test_limits(compare, folder, tmp_path):
    first_kept = f"{SPANS['one year'].shifted(-WARM_UP_DAYS, 0).first:%Y-%m}"

    def older(_, names):
        return [
            name for name in names if name == ".alpaca" or (name < first_kept and name.endswith(".arrow"))
        ]

    recent = shutil.copytree(folder, tmp_path / "recent", ignore=older)
    limits = partial(command, "limits", "--day", LAST_DAY, "--strict", "--data")
    work = {"limits, one year in the folder": partial(limits, recent), "limits, ten": partial(limits, folder)}
    with_one, with_ten = compare.in_turn(work, 10).values()
    assert with_one == with_ten
    compare.ratio("Eight areas, `alpaca limits`: ten years in the folder over one", *reversed(work))
    compare_guarded_limits(compare, "Eight areas", folder, SPANS["ten years"].first, AREAS, 24 * len(BORDERS))
