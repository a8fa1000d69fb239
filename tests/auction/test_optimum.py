"""Both solvers against brute force, and against each other."""

from collections import defaultdict

import numpy as np
import pytest

from alpaca.auction.clearing import SOLVERS, clear, evaluate
from tests.auction.markets import all_tables, book_and_limits, brute_force, meshed, random_auctions


@pytest.mark.parametrize(("areas", "most_mw", "count"), [("AB", 6, 120), ("ABC", 4, 300), ("ABCD", 2, 200)])
def test_shortfall_cost_and_crossings_equal_brute_force(areas, most_mw, count):
    auctions = random_auctions(1, count, areas, most_mw)
    expected = [brute_force(auction) for auction in auctions]
    assert sum(1 for shortfall, _, mw in expected if shortfall and mw) > 5
    for solver in SOLVERS:
        clearing = clear(*book_and_limits(auctions, meshed(areas)), 7, solver)
        totals = defaultdict(int)
        for table, column in (
            (clearing.areas(), "shortfall_mw"),
            (clearing.awards(), "payment_eur"),
            (clearing.exchanges(), "mw"),
        ):
            for row in table.to_pylist():
                totals[row["day"], row["block"], row["product"], column] += row[column]
        for auction, (shortfall, cost, mw) in zip(auctions, expected, strict=True):
            found = [
                totals[*auction.key.values(), column] for column in ("shortfall_mw", "payment_eur", "mw")
            ]
            assert found == [shortfall, 4 * cost, mw], auction


@pytest.mark.parametrize("areas", ["A", "AB", "ABC", "ABCD", "ABCDE", "ABCDEFGH"])
@pytest.mark.parametrize(
    "shape",
    [
        {"prices": (1, 2)},
        {"most_mw": 3, "most_bids": 7, "prices": (1, 2, 3, 4)},
        {"most_mw": 30, "most_bids": 8, "prices": (0, 0.000001, 0.01, 9999.99, 9999.990001, 1e6)},
    ],
    ids=["two prices", "four prices", "near and far prices"],
)
def test_both_solvers_give_the_same_tables(areas, shape):
    auctions = random_auctions(len(areas), 120 if len(areas) < 8 else 36, areas, **shape)
    book, mel_mw = book_and_limits(auctions, meshed(areas))
    assert all_tables(clear(book, mel_mw, 11, "highs")) == all_tables(clear(book, mel_mw, 11, "kernel"))


@pytest.mark.parametrize("areas", ["A", "ABC", "ABCDE"])
def test_evaluate_equals_clear_at_every_point(areas):
    book, mel_mw = book_and_limits(random_auctions(3, 60, areas, most_mw=6), meshed(areas))
    points = np.stack([mel_mw * share for share in (1, 0, 0.5, 1, 0.55, 3, 0.5)])
    evaluation = evaluate(book, points, 5, area=len(areas) // 2)
    for point, limits in enumerate(points):
        clearing = clear(book, limits, 5, "kernel")
        np.testing.assert_array_equal(evaluation.exchanged_mw[point], clearing.exchanged_mw)
        np.testing.assert_array_equal(evaluation.shortfall_mw[point], clearing.shortfall_mw.sum(axis=-1))
        np.testing.assert_array_equal(evaluation.cost[point], clearing.net_cost.sum(axis=-1))
        np.testing.assert_array_equal(evaluation.net_cost[point], clearing.net_cost[..., len(areas) // 2])


def test_chosen_limits_give_what_they_give_when_written_out():
    book, mel_mw = book_and_limits(random_auctions(3, 60, "ABC", most_mw=6), meshed("ABC"))
    options = np.stack([mel_mw * share for share in (1, 0, 0.5, 3)])
    chosen = np.random.default_rng(0).integers(4, size=(9, *mel_mw.shape), dtype=np.int16)
    chosen[..., 5:] = 0
    expected = evaluate(book, np.take_along_axis(options, chosen, axis=0), 5, area=1)
    np.testing.assert_equal(evaluate(book, options, 5, area=1, chosen=chosen[..., :5])[1:], expected[1:])
