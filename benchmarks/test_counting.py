"""The counting kernels on a synthetic year of three areas: 23.7 million samples, 21 scenarios."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_equal

from alpaca._kernels.counting import count_exceedances, count_outcomes
from alpaca._kernels.paths import available_paths
from alpaca.demo.demand import AREAS, demand_mw, dimensioned_mw
from alpaca.demo.noise import TIMEZONE
from alpaca.market.calendar import DEMAND_STEP_S, Days
from benchmarks.counting_peers import NUMBA_PEERS, PEERS
from tests.kernels import twins

ROUNDS = 15
KERNEL, READ = "counting kernel", "one read"


class Series(NamedTuple):
    demand: np.ndarray
    offsets: np.ndarray
    dimensioned: np.ndarray
    scenarios: np.ndarray


@pytest.fixture(scope="module")
def year(short):
    days = Days(date(2025, 1, 1), date(2025, 2, 28) if short else date(2025, 12, 31))
    demand = np.concatenate([demand_mw(area, days) for area in AREAS])
    for start in np.random.default_rng(0).integers(len(demand), size=len(days)):
        demand[start : start + 100] = np.nan  # Telemetry has gaps.
    lengths = np.tile(np.diff(days.block_offsets(TIMEZONE, DEMAND_STEP_S)), len(AREAS))
    dimensioned = np.concatenate([dimensioned_mw(area, days).reshape(-1, 2) for area in AREAS])
    return Series(demand, np.cumsum([0, *lengths]), dimensioned, np.arange(0.0, 101, 5))


@pytest.fixture(scope="module")
def expected(year):
    return twins.count_exceedances(*year)


@pytest.fixture(autouse=True)
def fastest_path(monkeypatch):
    monkeypatch.delenv("ALPACA_KERNEL", raising=False)


def test_kernel(compare, year, expected):
    """NumPy's maximum keeps up with memory; its sum does not."""
    both = {READ: np.nan_to_num(year.demand).max, KERNEL: lambda: count_exceedances(*year)}
    highest, counts = compare.in_turn(both, 4 * ROUNDS).values()
    assert highest == np.nanmax(year.demand)
    assert_equal(counts, expected)
    title = f"Counting ({available_paths()[0]}, one thread)"
    compare.ratio(f"{title}: times as fast as the fastest peer", list(PEERS), KERNEL)
    compare.ratio(f"{title}: time over one read of the array", KERNEL, READ, at_most=1.25)
    compare.ratio("Counting: the fastest peer's time over one read, which caps any gain", list(PEERS), READ)


@pytest.mark.parametrize("peer", PEERS)
def test_peer(compare, year, expected, peer):
    assert_equal(compare.time(peer, PEERS[peer](*year), rounds=5), expected)
    target = 3 if peer == "numba, plain loops" else None
    compare.ratio(f"Counting: times as fast as {peer}", peer, KERNEL, at_least=target)


@pytest.mark.parametrize(
    ("path", "peers", "against", "target"),
    [
        ("avx2", PEERS, "the fastest peer", 2.5),
        ("portable", NUMBA_PEERS, "the faster numba peer", 1),
        ("numba", NUMBA_PEERS, "the faster numba peer", None),
    ],
    ids=["avx2", "portable", "numba"],
)
def test_forced_path(compare, monkeypatch, year, expected, path, peers, against, target):
    if path not in available_paths():
        pytest.skip(f"this machine cannot run {path}")
    monkeypatch.setenv("ALPACA_KERNEL", path)
    name = f"Counting, forced to {path}"
    assert_equal(compare.time(name, lambda: count_exceedances(*year), ROUNDS), expected)
    compare.ratio(f"{name}: times as fast as {against}", list(peers), name, at_least=target)


def test_float64(compare, year, expected):
    wide, name = year._replace(demand=year.demand.astype(np.float64)), "Counting, float64"
    assert_equal(compare.time(name, lambda: count_exceedances(*wide), ROUNDS), expected)
    compare.ratio(f"{name}: time over float32", name, KERNEL)


def test_two_threads(compare, year, expected):
    name = "Counting, two threads"
    assert_equal(compare.time(name, lambda: count_exceedances(*year, threads=2), ROUNDS), expected)
    compare.ratio(f"{name}: times as fast as one", KERNEL, name)


def test_fractional_thresholds(compare, year):
    """AVX2 counts faster against whole MW, which is what the method uses."""
    halves, name = year._replace(dimensioned=year.dimensioned + 0.5), "Counting, fractional thresholds"
    assert_equal(
        compare.time(name, lambda: count_exceedances(*halves), ROUNDS), twins.count_exceedances(*halves)
    )
    compare.ratio(f"{name}: time over one read of the array", name, READ)


@pytest.mark.parametrize(("thresholds", "mw", "target"), [("whole", 100, 3), ("fractional", 100.5, None)])
def test_worst_case(compare, year, thresholds, mw, target):
    """No sample is skipped, no threshold is spared, and the signs alternate at random."""
    rng, name = np.random.default_rng(0), f"Counting, every sample in a tail, {thresholds} MW"
    eighths = rng.integers(1, 1000, len(year.demand), np.int16) * rng.choice(
        np.int16([-1, 1]), len(year.demand)
    )
    worst = year._replace(demand=eighths / np.float32(8), dimensioned=np.full(year.dimensioned.shape, mw))
    both = {name: lambda: count_exceedances(*worst), f"{READ}, {thresholds} MW": worst.demand.max}
    assert_equal(compare.in_turn(both, 4 * ROUNDS)[name], twins.count_exceedances(*worst))
    compare.ratio(f"{name}: time over one read of the array", *both, at_most=target)


@pytest.mark.parametrize("levels", [2, 21])
def test_outcomes(compare, year, levels):
    rng, name = np.random.default_rng(0), f"Coincidence at {levels} levels"
    offsets = year.offsets // 225
    # CZC changes with each hour: a quarter of the time it is 0, and half of the time it is ample.
    czc = np.maximum(rng.normal(100, 150, offsets[-1] // 4), 0).round().repeat(4)
    mw = np.tile(year.scenarios, (len(year.dimensioned), 1))
    if levels < len(year.scenarios):
        mw = rng.choice(year.scenarios, (len(mw), levels))
    arguments = year.demand, czc, offsets, year.dimensioned[:, 0], mw, 1
    outcomes = compare.time(name, lambda: count_outcomes(*arguments), ROUNDS)
    assert_equal(tuple(outcomes), twins.count_outcomes(*arguments))
    compare.ratio(f"{name}: time over one read of the array", name, READ)
