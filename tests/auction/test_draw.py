"""Fairness is counted over 2,400 like auctions, each with a draw of its own."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from scipy.stats import chisquare

from alpaca.auction.clearing import clear
from alpaca.market.errors import InputError
from tests.auction.markets import (
    Auction,
    all_tables,
    awarded,
    book_and_limits,
    meshed,
    random_auctions,
    slots,
)


def repeated(auction, seed=1):
    return clear(*book_and_limits([replace(auction, **slot) for slot in slots(2400)]), seed, "kernel")


def assert_even(table, names, column, outcomes):
    rows = table.select([*names, column]).to_pylist()
    counts = Counter(tuple(row[name] for name in names) for row in rows if row[column])
    assert len(counts) == outcomes
    assert chisquare(list(counts.values())).pvalue > 0.001, counts


def test_equal_bids_of_one_area_win_equally_often():
    assert_even(repeated(Auction({"A": 5}, {"A": [(5, 7)] * 12})).awards(), ["bid_id"], "awarded_mw", 12)


def test_equal_bids_win_equally_often_however_many_their_area_has():
    bids = {"B": [(5, 7)] * 3, "C": [(5, 7)], "A": [(5, 9)]}
    clearing = repeated(Auction({"A": (5, 0), "B": 0, "C": 0}, bids, {("B", "A"): 5, ("C", "A"): 5}))
    assert_even(clearing.awards(), ["bid_id"], "awarded_mw", 4)


def test_equal_bids_win_equally_often_over_seeds():
    book, mel_mw = book_and_limits([Auction({"A": 5}, {"A": [(5, 7)] * 3})])
    wins = Counter(name for seed in range(450) for name in awarded(clear(book, mel_mw, seed, "kernel")))
    assert len(wins) == 3
    assert chisquare(list(wins.values())).pvalue > 0.001


def test_like_areas_bear_a_shortfall_equally_often():
    demand = {"A": (5, 0), "B": (5, 0), "C": (5, 0), "D": 0}
    clearing = repeated(Auction(demand, {"D": [(10, 1)]}, {("D", area): 5 for area in "ABC"}))
    assert_even(clearing.areas(), ["area"], "shortfall_mw", 3)


def test_like_exporters_serve_like_importers_equally_often():
    demand = {"A": 0, "B": 0, "C": (5, 0), "D": (5, 0)}
    limits = {(exporter, importer): 5 for exporter in "AB" for importer in "CD"}
    clearing = repeated(Auction(demand, {"A": [(5, 1)], "B": [(5, 2)]}, limits))
    assert_even(clearing.exchanges(), ["exporter", "importer"], "mw", 4)


def test_equally_good_roles_are_drawn_equally_often():
    bids = {"A": [(1, 9)], "B": [(1, 5), (1, 5)], "C": [(1, 1)]}
    clearing = repeated(Auction({"A": (1, 0), "B": (1, 0), "C": 0}, bids, {("C", "B"): 1, ("B", "A"): 1}))
    used = Counter(row["importer"] for row in clearing.exchanges().to_pylist() if row["mw"])
    assert set(used) == {"A", "B"}
    assert chisquare(list(used.values())).pvalue > 0.001


@pytest.fixture(scope="module")
def auctions():
    return random_auctions(4, 96, "ABCD", most_bids=6, prices=(1, 2))


def test_awards_stand_in_the_order_in_which_they_are_taken(auctions):
    clearing = clear(*book_and_limits(auctions, meshed("ABCD")), 3, "kernel")
    left_mw = {tuple(row.values())[:4]: row["awarded_mw"] for row in clearing.areas().to_pylist()}
    for row in clearing.awards().to_pylist():
        area = tuple(row.values())[:4]
        assert row["awarded_mw"] == min(row["mw"], left_mw[area])
        left_mw[area] -= row["awarded_mw"]


def test_the_order_of_rows_does_not_matter(auctions):
    rows = [row for auction in auctions for row in auction.bid_rows()]
    rows += [{**row, "price": 3} for row in rows[::17]]
    shuffled = sorted(random.Random(0).sample(rows, len(rows)), key=lambda row: row["day"])
    first, second = (book_and_limits(auctions, meshed("ABCD"), given) for given in (rows, shuffled))
    assert all_tables(clear(*first, 3, "kernel")) == all_tables(clear(*second, 3, "kernel"))
    assert first[0].rejected == second[0].rejected


def test_the_order_of_areas_and_borders_does_not_matter(auctions):
    first, second = (
        clear(*book_and_limits(auctions, meshed(areas)), 3, "kernel") for areas in ("ABCD", "DBAC")
    )
    for one, other in zip(all_tables(first), all_tables(second), strict=True):
        assert sorted(map(str, one.to_pylist())) == sorted(map(str, other.to_pylist()))


def test_the_other_days_of_the_call_do_not_matter(auctions):
    whole, last = (
        clear(*book_and_limits(part, meshed("ABCD")), 3, "kernel") for part in (auctions, auctions[-12:])
    )
    for of_whole, of_last in zip(all_tables(whole), all_tables(last), strict=True):
        assert of_whole.slice(len(of_whole) - len(of_last)) == of_last


@pytest.mark.parametrize("seed", [-1, 2**64, 1.5, "1", True])
def test_an_unusable_seed_is_named(seed):
    with pytest.raises(InputError, match="seed"):
        Auction({"A": 1}, {}).cleared(seed=seed)


def test_the_largest_seed_works():
    assert awarded(Auction({"A": 1}, {"A": [(2, 1)]}).cleared(seed=2**64 - 1)) == {"A1": 1}
