"""A solver that errs is caught."""

import numpy as np
import pytest

from alpaca.auction import highs
from alpaca.auction.check import check_awards
from alpaca.auction.clearing import clear, evaluate
from alpaca.market.errors import ClearingError
from tests.auction.markets import Auction, book_and_limits

AUCTION = Auction(
    {"A": 10, "B": 10, "C": 10},
    {"A": [(10, 1), (10, 2)], "B": [(20, 3)], "C": [(8, 4)]},
    {("A", "B"): 9, ("B", "C"): 2, ("C", "A"): 2},
    block=1,
)


@pytest.mark.parametrize(
    ("flows", "awarded_mw", "shortfall_mw", "rule"),
    [
        ({}, (10, 10, 10), (0, 0, 0), "MW offered"),
        ({}, (11, 10, 8), (0, 0, 2), "constraint 1"),
        ({}, (10, 9, 8), (0, 1, 2), "all own bids"),
        ({"AB": 6}, (16, 4, 8), (0, 0, 2), "constraint 2"),
        ({"AC": 1}, (11, 10, 8), (0, 0, 1), "constraint 3"),
        ({"BA": -1}, (11, 9, 8), (0, 0, 2), "constraint 3"),
        ({"AB": 2, "BC": 2}, (12, 10, 8), (0, 0, 0), "constraint 4"),
        ({"CA": 1}, (9, 10, 8), (0, 0, 3), "only once its demand is covered"),
    ],
)
def test_volumes_that_break_a_rule_are_withheld(monkeypatch, flows, awarded_mw, shortfall_mw, rule):
    book, mel_mw = book_and_limits([AUCTION])
    names = ["ABC"[a] + "ABC"[b] for a, b in zip(book.links.exporter, book.links.importer, strict=True)]
    sound = highs.solve

    def faulty(*arguments):
        volumes = sound(*arguments)
        volumes.flow_mw[0] = [flows.get(name, 0) for name in names]
        volumes.awarded_mw[0], volumes.shortfall_mw[0] = awarded_mw, shortfall_mw
        return volumes

    monkeypatch.setattr(highs, "solve", faulty)
    with pytest.raises(ClearingError, match=f"2025-09-10 block 1 POS: .*{rule}"):
        clear(book, mel_mw, 0, "highs")
    with pytest.raises(ClearingError, match=rule):
        evaluate(book, mel_mw[None], 0, "highs")


@pytest.mark.parametrize(
    ("of_a", "rule"), [((13, 0), "at most what it offers"), ((10, 2), "add up"), ((3, 10), "cheapest bids")]
)
def test_awards_that_break_a_rule_are_withheld(of_a, rule):
    clearing = AUCTION.cleared()
    assert clearing.awarded_mw[0, 0, 0].tolist() == [10, 12, 8]
    awarded_mw = clearing.awarded_mw.reshape(-1).copy()
    awarded_mw[0] = 13
    with pytest.raises(ClearingError, match=rule):
        check_awards(clearing.book, np.array([*of_a, 12, 8]), awarded_mw)


def test_a_status_short_of_optimal_is_an_error(monkeypatch):
    monkeypatch.setitem(highs._OPTIONS, "simplex_iteration_limit", 0)
    with pytest.raises(ClearingError, match="HiGHS"):
        AUCTION.cleared("highs")
