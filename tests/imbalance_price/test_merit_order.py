import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpaca._kernels import merit_order

NAN = math.nan


@pytest.fixture(params=["compiled", "numpy"])
def walk(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(merit_order, "COMPILED", False)
    elif not merit_order.COMPILED:
        pytest.skip("the extension is not built")

    def run(bids, wanted_mw):
        lists, mw, price = np.array(bids, dtype=float).reshape(-1, 3).T
        return merit_order.walk(lists.astype(np.int32), mw, price, np.reshape(wanted_mw, (-1, 2)))

    return run


def twin(bids, wanted_mw):
    """Sorts each list and takes bid after bid."""
    results = []
    for number, left in enumerate(np.ravel(wanted_mw)):
        own = [(price, mw) for on_list, mw, price in bids if on_list == number]
        own.sort(key=lambda bid: (-bid[0] if number % 2 else bid[0], bid[1]))
        cost = covered = 0.0
        for price, mw in own:
            if left > 0:
                taken = min(mw, left)
                cost, covered, left = cost + price * taken, covered + taken, left - taken
        results.append((own[0][0] if own else NAN, cost / covered if covered else NAN, covered))
    return np.array(results).reshape(-1, 3).T.reshape(3, len(results) // 2, 2)


def test_upward_bids_go_cheapest_first_and_downward_bids_dearest_first(walk):
    bids = [(0, 30, 200), (0, 10, 100), (0, 50, 900), (1, 10, -60), (1, 20, 30), (1, 40, -500)]
    result = walk(bids, [25, 25])
    assert result.first_price.tolist() == [[100, 30]]
    assert result.mean_price.tolist() == [[(10 * 100 + 15 * 200) / 25, (20 * 30 - 5 * 60) / 25]]
    assert result.covered_mw.tolist() == [[25, 25]]


def test_a_volume_that_ends_with_a_bid_leaves_the_next_alone(walk):
    assert walk([(0, 10, 100), (0, 10, 9000)], [10, 0]).mean_price[0, 0] == 100


def test_too_few_bids_cover_what_they_can(walk):
    result = walk([(0, 10, 100), (0, 30, 200)], [500, 500])
    np.testing.assert_array_equal(result, [[[100, NAN]], [[175, NAN]], [[40, 0]]])


def test_a_bid_without_volume_counts_for_the_first_price_alone(walk):
    result = walk([(0, 0, 50), (0, 10, 100)], [5, 0])
    assert (result.first_price[0, 0], result.mean_price[0, 0]) == (50, 100)


volumes = st.one_of(st.sampled_from([0.0, 0.1, 0.2, 1.0, 5.0]), st.floats(0.001, 300))
prices = st.one_of(st.sampled_from([-0.1, 0.0, 0.1, 350.0]), st.floats(-15_000, 15_000))


@given(
    bids=st.lists(st.tuples(st.integers(-2, 7), volumes, prices), max_size=60),
    wanted_mw=st.lists(st.tuples(volumes, st.one_of(volumes, st.sampled_from([-5.0, NAN]))), max_size=3),
)
def test_equals_the_twin_to_the_last_bit_in_any_order(walk, bids, wanted_mw):
    expected = twin(bids, wanted_mw)
    np.testing.assert_array_equal(walk(bids, wanted_mw), expected)
    np.testing.assert_array_equal(walk(bids[::-1], wanted_mw), expected)


def test_equals_the_twin_on_long_lists_full_of_ties(walk):
    random = np.random.default_rng(7)
    columns = random.integers(0, 20, 6000), random.uniform(0, 9, 6000), random.integers(-40, 40, 6000) / 10
    bids = list(zip(*columns, strict=True))
    wanted_mw = random.uniform(0, 1600, (10, 2))
    np.testing.assert_array_equal(walk(bids, wanted_mw), twin(bids, wanted_mw))


@pytest.mark.skipif(not merit_order.COMPILED, reason="the extension is not built")
def test_the_extension_survives_nonsense():
    lists = np.array([0, 0, 1, 2**31 - 1, -(2**31), 1], dtype=np.int32)
    odd = np.array([NAN, np.inf, -np.inf, 1, 1, -1])
    assert merit_order.walk(lists, odd, odd, np.full((1, 2), np.inf)).covered_mw[0, 1] == 0
    with pytest.raises(ValueError, match="differ in length"):
        merit_order.walk(lists, odd[:2], odd, np.ones((1, 2)))
