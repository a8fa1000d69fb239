"""Fully meshed areas, where choosing who exports and who imports is the hard part."""

import _thread
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

from alpaca._kernels import clearing as kernels
from alpaca.auction import compiled, highs
from alpaca.auction.clearing import SOLVERS, clear
from alpaca.auction.what_if import bound_by_assumed_half
from alpaca.market.errors import AlpacaWarning, InputError
from tests.auction.markets import Auction, all_tables, book_and_limits, meshed_auctions

PRICES = {
    "rising levels": lambda number, rng: (3 * number, 3 * number + 30),
    "one price each": lambda number, rng: (number, number),
    "three prices": lambda number, rng: (number % 3, number % 3),
    "like areas": lambda number, rng: (0, 100),
    "any range": lambda number, rng: (1, rng.uniform(5, 100)),
}


def all_tied(count):
    """The areas between the cheap first and the dear last gain as much in either role."""
    return book_and_limits(meshed_auctions(count, lambda at, rng: [(at > 0) + (at == count - 1)] * 2))


@pytest.mark.parametrize("prices", PRICES)
@pytest.mark.parametrize("short", [False, True], ids=["covered", "short"])
def test_the_bound_on_the_roles_loses_no_optimum(prices, short, monkeypatch):
    """HiGHS searches without that bound, and here to the end."""
    auctions = meshed_auctions(10, PRICES[prices], auctions=2, bids=12)
    if short:
        auctions = [replace(one, demand={**one.demand, "A03": (300, 0), "A06": (420, 0)}) for one in auctions]
    market = book_and_limits(auctions)
    expected = all_tables(clear(*market, 3, "kernel"))
    monkeypatch.setattr(highs, "_MOST_SOLVES", 10**6)
    assert all_tables(clear(*market, 3, "highs")) == expected


@pytest.mark.parametrize("prices", PRICES)
def test_32_areas_take_a_small_part_of_the_work_allowed(prices, monkeypatch):
    monkeypatch.setattr(compiled, "MOST_WORK", compiled.MOST_WORK // 50)
    market = book_and_limits(meshed_auctions(32, PRICES[prices]))
    by_highs, by_kernel = (clear(*market, 1, solver) for solver in SOLVERS)
    assert by_kernel.exchanged_mw.any()
    np.testing.assert_array_equal(by_highs.exchanged_mw, by_kernel.exchanged_mw)


def test_32_areas_of_one_price_each_split_in_the_middle():
    """A border saves 20 MW times its spread, and k exporters have spreads of 16 k (32 - k) in all."""
    clearing = clear(*book_and_limits(meshed_auctions(32, PRICES["one price each"])), 1, "kernel")
    assert clearing.areas()["net_export_mw"].to_pylist() == [320] * 16 + [-320] * 16


def test_the_draw_decides_between_many_equal_choices_of_roles(monkeypatch):
    market = all_tied(8)
    monkeypatch.setattr(highs, "_MOST_SOLVES", 10**6)
    by_highs, by_kernel = (
        [clear(*market, seed, solver).exchanged_mw.tobytes() for seed in range(3)] for solver in SOLVERS
    )
    assert by_highs == by_kernel
    assert len(set(by_kernel)) > 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_auction_beyond_the_limit_of_work_is_refused_by_name(solver, monkeypatch):
    monkeypatch.setattr(compiled, "MOST_WORK", 10_000)
    with pytest.raises(InputError, match=r"09-10 block 1 POS: too many of the 32 areas.* limits to 0 MW"):
        clear(*all_tied(32), 1, solver)


def test_without_the_extension_the_refusal_says_to_compile(monkeypatch):
    market = all_tied(12)
    monkeypatch.setattr(kernels, "COMPILED", False)
    monkeypatch.setattr(highs, "_MOST_SOLVES_WITHOUT_KERNEL", 20)
    with pytest.raises(InputError, match=r"block 1 POS: .* C compiler"):
        clear(*market, 1, "highs")


def test_a_what_if_beyond_the_limit_of_work_only_warns(monkeypatch):
    clearing = Auction({"A": 0, "B": 8}, {"A": [(9, 1)], "B": [(9, 2)]}, {("A", "B"): 9}).cleared()
    monkeypatch.setattr(compiled, "MOST_WORK", 0)
    with pytest.warns(AlpacaWarning, match="too much work to tell"):
        assert len(bound_by_assumed_half(clearing)) == 0


@pytest.fixture
def ctrl_c_answered():
    """A process that a shell starts in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_answered")
@pytest.mark.parametrize("solver", SOLVERS)
def test_ctrl_c_ends_a_search_that_would_take_hours(solver, monkeypatch):
    market = all_tied(32)
    monkeypatch.setattr(compiled, "MOST_WORK", 2**60)
    monkeypatch.setattr(highs, "_MOST_SOLVES", 2**60)
    threads, ctrl_c = threading.active_count(), threading.Timer(0.2, _thread.interrupt_main)
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        clear(*market, 1, solver)
    ctrl_c.join()
    assert threading.active_count() == threads
