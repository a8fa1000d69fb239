"""The five constraints of the allocation description, and our readings. Its figures give no prices: ours."""

from collections import Counter

import pytest

from alpaca.auction.clearing import SOLVERS, clear
from alpaca.market.errors import AlpacaWarning, InputError
from tests.auction.markets import Auction, awarded, book_and_limits, exchanged, per_area

OPEN = {(a, b): 10_000 for a in "ABC" for b in "ABC" if a != b}

pytestmark = pytest.mark.parametrize("solver", SOLVERS)


def test_constraint_1_total_demand_is_covered_and_the_last_bid_is_divided(solver):
    clearing = Auction(
        {"A": (2000, 0), "B": (200, 0), "C": (100, 0)},
        {
            "A": [(900, 1), (900, 4), (500, 20)],
            "B": [(50, 2), (50, 3), (100, 6), (100, 7), (200, 8)],
            "C": [(150, 5), (100, 9)],
        },
        OPEN,
    ).cleared(solver)
    in_full = {"A1": 900, "A2": 900, "B1": 50, "B2": 50, "B3": 100, "B4": 100, "C1": 150}
    assert awarded(clearing) == {**in_full, "B5": 50}
    assert sum(awarded(clearing).values()) == 2300


@pytest.mark.parametrize("demand", [(200, 100), 200], ids=["given", "half by default"])
def test_constraint_2_the_core_share_is_bought_at_home_from_the_cheapest_bids(solver, demand):
    bids = {"A": [(60, 50), (60, 40), (100, 60)], "B": [(1000, 1)]}
    clearing = Auction({"A": demand, "B": 100}, bids, OPEN).cleared(solver)
    assert awarded(clearing) == {"A2": 60, "A1": 40, "B1": 200}


def test_constraint_3_cheap_bids_stay_unawarded_behind_a_limit(solver):
    bids = {"A": [(20, price) for price in (1, 2, 3, 10, 11)], "C": [(10, price) for price in range(1, 7)]}
    clearing = Auction({"A": (100, 0), "C": 25}, bids, {("C", "A"): 15, ("A", "C"): 99}).cleared(solver)
    assert awarded(clearing) == {f"A{n}": 20 for n in (1, 2, 3, 4)} | {"A5": 5} | {
        f"C{n}": 10 for n in (1, 2, 3, 4)
    }
    assert exchanged(clearing) == {("C", "A"): 15}


def test_constraint_4_no_transit_so_b4_serves_a_and_c4_does_not(solver):
    prices = {"A": (5, 90), "B": (5, 6, 7, 12), "C": (1, 2, 3, 4)}
    bids = {area: [(10, price) for price in own] for area, own in prices.items()}
    limits = OPEN | {("A", "C"): 0, ("C", "A"): 0}
    clearing = Auction({"A": 20, "B": 30, "C": 30}, bids, limits).cleared(solver)
    assert set(awarded(clearing)) == {"A1", "B1", "B2", "B3", "B4", "C1", "C2", "C3"}
    assert exchanged(clearing) == {("B", "A"): 10}


def test_constraint_5_equal_prices_go_to_the_home_area_then_to_a_draw(solver):
    auction = Auction({"A": (10, 0), "B": 10}, {"A": [(10, 5), (10, 5)], "B": [(10, 1), (50, 5)]}, OPEN)
    book, mel_mw = book_and_limits([auction])
    outcomes = Counter(tuple(awarded(clear(book, mel_mw, seed, solver)).items()) for seed in range(20))
    assert set(outcomes) == {(("A1", 10), ("B1", 10)), (("A2", 10), ("B1", 10))}


def test_covering_demand_comes_before_cost(solver):
    bids = {"A": [(6, 1)], "B": [(10, 500), (3, 1e6)], "C": [(10, 0), (10, 0)]}
    clearing = Auction({"A": 10, "B": 10, "C": 10}, bids, {("B", "A"): 9, ("C", "B"): 9}).cleared(solver)
    assert exchanged(clearing) == {("B", "A"): 3}
    assert per_area(clearing, "shortfall_mw") == {"A": 1, "B": 0, "C": 0}
    assert per_area(clearing, "net_export_mw") == {"A": -3, "B": 3, "C": 0}


def test_imports_do_not_make_up_for_a_missing_core_share(solver):
    clearing = Auction({"A": 100, "B": 10}, {"A": [(20, 1)], "B": [(500, 1)]}, OPEN).cleared(solver)
    assert per_area(clearing, "shortfall_mw") == {"A": 30, "B": 0}


def test_a_cent_decides_next_to_prices_of_thousands(solver):
    bids = {"A": [(1999, 9999.99), (1, 10.02)], "B": [(1, 10.01), (1, 10.00), (2000, 9999.98)]}
    clearing = Auction({"A": (2000, 1999), "B": (1, 0)}, bids, OPEN).cleared(solver)
    assert awarded(clearing) == {"A2": 1, "A1": 1998, "B2": 1, "B1": 1}


def test_an_area_without_dimensioning_takes_no_part(solver):
    auction = Auction({"A": 10}, {"A": [(10, 9)], "B": [(10, 1)]}, OPEN)
    neighbour = Auction({"A": 0, "B": 0}, {}, block=3)
    book, mel_mw = book_and_limits([auction, neighbour])
    clearing = clear(book, mel_mw, 0, solver)
    assert awarded(clearing) == {"A1": 10}
    assert clearing.areas()["block"].to_pylist() == [2, 3, 3]
    assert clearing.exchanges()["block"].to_pylist() == [3, 3]


@pytest.mark.parametrize(
    ("demand", "imported"),
    [(225, 112), ((10, 3.5), 6), ((10, 12), 0), ((10, 0), 10), ((100 + 1e-13, 50), 50)],
)
def test_imports_round_down_to_leave_the_core_share(solver, demand, imported):
    clearing = Auction({"A": demand, "B": 0}, {"A": [(500, 9)], "B": [(500, 1)]}, OPEN).cleared(solver)
    assert clearing.exchanged_mw.sum() == imported


def test_fractional_demand_rounds_up(solver):
    with pytest.warns(AlpacaWarning, match="rounds demand up"):
        clearing = Auction({"A": (10.2, 5), "B": 0}, {"A": [(50, 9)], "B": [(50, 1)]}, OPEN).cleared(solver)
    assert awarded(clearing) == {"A1": 6, "B1": 5}


@pytest.mark.parametrize(("limit", "imported"), [(7.9, 7), (0.5, 0), (float("inf"), 10), (1e300, 10)])
def test_limits_round_down(solver, limit, imported):
    auction = Auction({"A": 20, "B": 0}, {"A": [(50, 9)], "B": [(50, 1)]}, {("B", "A"): limit})
    assert auction.cleared(solver).exchanged_mw.sum() == imported


@pytest.mark.parametrize("limit", [-1, -0.5, float("nan")])
def test_a_negative_or_missing_limit_is_named(solver, limit):
    with pytest.raises(InputError, match="2025-09-10 block 2 POS: the limit for reserve from B to A"):
        Auction({"A": 1, "B": 1}, {}, {("B", "A"): limit}).cleared(solver)


@pytest.mark.parametrize(("product", "direction"), [("POS", "B>A"), ("NEG", "A>B")])
def test_downward_reserve_is_imported_against_the_direction(solver, product, direction):
    auction = Auction({"A": 20, "B": 0}, {"A": [(50, 9)], "B": [(50, 1)]}, product=product)
    book, mel_mw = book_and_limits([auction])
    at = ["A>B POS", "A>B NEG", "B>A POS", "B>A NEG"].index(f"{direction} {product}")
    mel_mw[..., at] = 4
    clearing = clear(book, mel_mw, 0, solver)
    assert exchanged(clearing) == {("B", "A"): 4}
    assert clearing.exchanged_mw[0, 1, at] == 4
