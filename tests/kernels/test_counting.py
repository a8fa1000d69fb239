"""Every path against hand-worked cases, and against the NumPy twins on seeded awkward ones."""

import numpy as np
import pytest
from numpy.testing import assert_equal

from alpaca._kernels.counting import count_exceedances, count_outcomes, count_shortfalls
from alpaca._kernels.paths import available_paths
from tests.kernels import twins

each_path = pytest.mark.usefixtures("path")
each_type = pytest.mark.parametrize("dtype", [np.float32, np.float64])
each_comparison = pytest.mark.parametrize("comparison", ["strict", "inclusive"])

NAN, INF = np.nan, np.inf
FLOAT32_MAX = float(np.finfo(np.float32).max)
EXTREMES = np.array([NAN, INF, 0, 5e-324, 1e-45, 1e-60, 0.1, 2**24 + 1, FLOAT32_MAX, 3.5e38, 1.7e308])
# Around the lengths of a vector, a run of vectors, a block and a tile.
LENGTHS = [0, 0, 1, 3, 7, 8, 15, 16, 17, 31, 33, 63, 64, 65, 225, 1000, 3600, 4095, 4096, 4097, 8200]


def sprinkle(rng, values, share):
    extremes = rng.choice(EXTREMES, values.shape) * rng.choice([-1, 1], values.shape)
    return np.where(rng.random(values.shape) < share, extremes, values)


def megawatts(rng, shape, top):
    """Whole, fractional or extreme; in any order, and with repeats."""
    values = rng.uniform(-0.1 * top, top, shape).round(rng.choice([-1, 0, 1, 12]))
    return sprinkle(rng, values, rng.choice([0, 0, 0.3]))


@np.errstate(all="ignore")
def series(rng, length, dtype, thresholds):
    """Slow swings, in which some samples lie on a threshold or next to one, or are extreme or missing."""
    values = np.sin(rng.normal(0, 0.1, length).cumsum()) * rng.choice([30, 300, 3000])
    on = rng.choice(np.append(thresholds, 0), length).astype(dtype) * rng.choice([-1, 1], length).astype(
        dtype
    )
    near = np.nextafter(on, rng.choice([-INF, INF], length).astype(dtype))
    for planted in (on, near):
        values = np.where(rng.random(length) < rng.choice([0, 0.01, 0.4]), planted, values)
    values[rng.integers(length + 1) :][: rng.choice([0, 1, 300])] = NAN
    return sprinkle(rng, values, rng.choice([0, 0.003, 0.3])).astype(dtype)


def block_offsets(rng, lengths):
    """Leaves samples before the first block and after the last. Returns the series' length too."""
    offsets = np.cumsum([rng.integers(5), *rng.choice(lengths, rng.integers(5))])
    return offsets, offsets[-1] + rng.choice([0, 0, 3])


def assert_on_every_path(expected, count, *arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        for path in available_paths():
            patch.setenv("ALPACA_KERNEL", path)
            assert_equal(tuple(count(*arguments, **options)), expected, err_msg=f"on the path {path}")


def seeded(cases):
    return map(np.random.default_rng, range(cases))


@each_path
@each_type
@pytest.mark.parametrize(
    ("comparison", "pos", "neg"),
    [("strict", [1, 2, 3, 3], [0, 1, 6, 6]), ("inclusive", [2, 3, 3, 6], [1, 2, 6, 6])],
)
def test_exceedances_by_hand(dtype, comparison, pos, neg):
    # Local capacity is 100, 95, 40 and 0 MW upward; 50, 45, -10 and -50 MW downward.
    demand = np.array([100, 95, INF, -50, -45, 0, NAN], dtype)
    counts, valid = count_exceedances(demand, [0, 7], [[100, 50]], [0, 5, 60, 100], comparison=comparison)
    assert (counts.tolist(), valid.tolist()) == ([[pos, neg]], [6])
    assert counts.dtype == valid.dtype == np.int64


@each_path
def test_a_float32_sample_is_compared_as_its_exact_value():
    # As float32, 0.1 is a little more than 0.1, and 0.7 a little less than 0.7.
    demand = np.array([0.1, -0.7], np.float32)
    for comparison in ("strict", "inclusive"):
        counts, _ = count_exceedances(demand, [0, 2], [[0.1, 0.7]], [0], comparison=comparison)
        assert counts.tolist() == [[[1], [0]]]


@each_path
@pytest.mark.parametrize(("comparison", "short"), [("strict", [0, 2, 3, 0]), ("inclusive", [2, 3, 3, 0])])
def test_shortfalls_by_hand(comparison, short):
    counts, valid = count_shortfalls([-20, 0, 5, NAN, 80], [0, 5], [0, 5, 10, NAN], comparison=comparison)
    assert (counts.tolist(), valid.tolist()) == ([short], [4])


@each_path
def test_outcomes_by_hand():
    demand = np.zeros((3, 225), np.float32)
    demand[0, :10] = demand[1, :20] = demand[2, :40] = -90
    demand[0, -5:] = NAN
    outcomes = count_outcomes(demand.ravel(), [10, 60, NAN], [0, 3], [100], [[50, 5, 70]], -1)
    assert {name: counts.tolist() for name, counts in outcomes._asdict().items()} == {
        "short": [[1, 0, 2]],
        "czc_valid": [2],
        "exceeded": [[70, 0, 70]],
        "demand_valid": [670],
        "coincident": [[10, 0, 30]],
        "both_valid": [445],
    }


@each_type
@each_comparison
def test_exceedances_equal_the_twin(dtype, comparison):
    for rng in seeded(150):
        offsets, length = block_offsets(rng, LENGTHS)
        dimensioned = megawatts(rng, (len(offsets) - 1, 2), rng.choice([100, 300, 2000]))
        scenarios = megawatts(rng, rng.choice([0, 1, 6, 7, 8, 21, 21, 40]), rng.choice([100, 1000]))
        with np.errstate(all="ignore"):
            demand = series(rng, length, dtype, dimensioned[..., None] - scenarios)
        arguments = demand, offsets, dimensioned, scenarios
        assert_on_every_path(
            twins.count_exceedances(*arguments, comparison),
            count_exceedances,
            *arguments,
            rng.choice([1, 2, 5]),
            comparison=comparison,
        )


@each_comparison
def test_whole_thresholds_equal_the_twin_at_the_edges_of_counting_in_bytes(comparison):
    """Up to 128 thresholds, within 127 MW of each other, from at most 8,000 MW."""
    ladders = [np.arange(0, 101, 5), np.arange(128), np.arange(129), [0, 127], [0, 128], [5] * 129, [-8000]]
    for rng, scenarios in zip(seeded(56), ladders * 8, strict=True):
        offsets = np.cumsum([1, *rng.choice(LENGTHS, 6)])
        dimensioned = rng.choice([0, 1, 60, 100, 100, 127, 128, 225, 225.5, 8000, 8001], (6, 2))
        demand = series(rng, offsets[-1], np.float32, dimensioned[..., None] - scenarios)
        demand[offsets[3] :][:4200] = rng.choice([-1, 1]) * rng.choice([110, 16384, 1e10])  # Full counters.
        arguments = demand, offsets, dimensioned, np.array(scenarios, float)
        assert_on_every_path(
            twins.count_exceedances(*arguments, comparison),
            count_exceedances,
            *arguments,
            comparison=comparison,
        )


@each_type
@each_comparison
def test_exceedances_of_very_many_scenarios_equal_the_twin(dtype, comparison):
    for rng, levels in zip(seeded(6), [255, 256, 257, 700, 1024, 3000], strict=True):
        offsets, dimensioned = [2, 2, 70, 4300], np.array([[2000, 2000], [INF, 2000], [2000, 1500.5]])
        scenarios = megawatts(rng, levels, 1900)
        arguments = series(rng, 4300, dtype, 2000 - scenarios), offsets, dimensioned, scenarios
        assert_on_every_path(
            twins.count_exceedances(*arguments, comparison),
            count_exceedances,
            *arguments,
            comparison=comparison,
        )


@each_type
@each_comparison
def test_every_pairing_of_extremes_equals_the_twin(dtype, comparison):
    extremes = np.concatenate([EXTREMES, -EXTREMES])
    with np.errstate(over="ignore"):
        demand = np.tile(extremes.astype(dtype), 4 * len(extremes))
    offsets = np.arange(len(extremes) + 1) * 4 * len(extremes)
    arguments = demand, offsets, np.column_stack([extremes, extremes]), extremes
    assert_on_every_path(
        twins.count_exceedances(*arguments, comparison), count_exceedances, *arguments, comparison=comparison
    )


@each_path
@each_type
def test_every_pattern_of_lanes_in_the_tail_is_kept(dtype):
    in_tail = np.unpackbits(np.arange(256, dtype=np.uint8))
    demand = (in_tail * np.tile(np.arange(1, 9), 256)).astype(dtype)
    counts, _ = count_exceedances(demand, [0, len(demand)], [[8, 8]], np.arange(1, 9))
    assert counts.tolist() == [[[128 * lanes for lanes in range(1, 9)], [0] * 8]]


@each_path
def test_a_block_may_hold_more_samples_than_float32_can_count():
    length = 2**24 + 3
    counts, valid = count_exceedances(np.full(length, 7, np.float32), [0, length], [[6, 6]], [0])
    assert (counts.tolist(), valid.tolist()) == ([[[length], [0]]], [length])


@each_type
@each_comparison
def test_shortfalls_equal_the_twin(dtype, comparison):
    for rng in seeded(100):
        offsets, length = block_offsets(rng, [0, 1, 12, 16, 16, 20, 97, 5000])
        scenarios = megawatts(rng, rng.choice([0, 1, 8, 21, 21, 400]), rng.choice([100, 3000]))
        czc = series(rng, length, dtype, scenarios)
        assert_on_every_path(
            twins.count_shortfalls(czc, offsets, scenarios, comparison),
            count_shortfalls,
            czc,
            offsets,
            scenarios,
            rng.choice([1, 2]),
            comparison=comparison,
        )


@each_type
@each_comparison
def test_outcomes_equal_the_twin(dtype, comparison):
    for rng in seeded(100):
        levels = rng.choice([0, 1, 2, 2, 8, 21, 21, 300])
        offsets, length = block_offsets(rng, [0, 1, 2, 12, 16, 20] if levels < 300 else [0, 3])
        dimensioned = megawatts(rng, len(offsets) - 1, 400)
        mw = megawatts(rng, (len(offsets) - 1, levels), 100)
        czc = series(rng, length, dtype, mw).repeat(rng.choice([1, 4, 20]))[:length]
        with np.errstate(all="ignore"):
            demand = series(rng, 225 * length, dtype, dimensioned[:, None] - mw)
        arguments = demand, czc, offsets, dimensioned, mw, rng.choice([1, -1])
        assert_on_every_path(
            twins.count_outcomes(*arguments, comparison), count_outcomes, *arguments, comparison=comparison
        )
