"""The value of one more MW, and the cost of an assumed core share, against brute force."""

from dataclasses import replace
from decimal import Decimal

import pyarrow as pa
import pytest

from alpaca.auction import what_if
from alpaca.auction.clearing import SOLVERS, clear
from alpaca.auction.what_if import bound_by_assumed_half, exchanges_with_marginal, warn_of_assumed_half
from alpaca.market.errors import AlpacaWarning
from alpaca.market.settings import Settings
from tests.auction.markets import Auction, book_and_limits, brute_force, exchanged, meshed, random_auctions


def key_of(row):
    return row["day"], row["block"], row["product"]


def next_mw_savings(clearing):
    rows = exchanges_with_marginal(clearing).to_pylist()
    return {(*key_of(row), row["exporter"], row["importer"]): row["next_mw_saving_eur"] for row in rows}


@pytest.mark.parametrize(("areas", "most_mw", "count"), [("AB", 6, 60), ("ABC", 3, 96)])
def test_the_next_mw_saves_what_brute_force_finds(areas, most_mw, count, monkeypatch):
    auctions = random_auctions(2, count, areas, most_mw, most_bids=7)
    expected = {}
    for auction in auctions:
        shortfall, cost, _ = brute_force(auction)
        for link, mw in auction.limits.items():
            if set(link) <= set(auction.demand):
                then = brute_force(replace(auction, limits={**auction.limits, link: mw + 1}))
                expected[*auction.key.values(), *link] = (
                    4 * (cost - then[1]) if then[0] == shortfall else None
                )
    assert sum(map(bool, expected.values())) > 5
    assert None in expected.values()
    monkeypatch.setattr(what_if, "_MOST_LIMITS_AT_ONCE", 100)
    for solver in SOLVERS:
        assert next_mw_savings(clear(*book_and_limits(auctions, meshed(areas)), 7, solver)) == expected


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_unused_limit_is_worth_raising_where_that_changes_the_roles(solver):
    """B saves 5 EUR/h by importing. Exporting saves 4 a MW, so it wins from 2 MW on."""
    bids = {"A": [(9, 0)], "B": [(9, 5)], "C": [(9, 9)]}
    auction = Auction({"A": 0, "B": (1, 0), "C": (5, 0)}, bids, {("A", "B"): 1, ("B", "C"): 1.7})
    clearing = auction.cleared(solver)
    assert exchanged(clearing) == {("A", "B"): 1}
    savings = {key[3:]: eur for key, eur in next_mw_savings(clearing).items() if eur}
    assert savings == {("B", "C"): 4 * (8 - 5), ("A", "C"): 4 * 9}


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_area_alone_has_no_exchanges_and_nothing_that_binds(solver):
    clearing = Auction({"A": 4}, {"A": [(9, 1)]}).cleared(solver)
    assert exchanges_with_marginal(clearing).column_names[-2:] == ["mel_mw", "next_mw_saving_eur"]
    assert len(exchanges_with_marginal(clearing)) == len(bound_by_assumed_half(clearing)) == 0


def importing(demand, own_bids=((100, 9),), limit_mw=100, **core_share):
    auction = Auction({"A": 0, "B": demand}, {"A": [(100, 2)], "B": own_bids}, {("A", "B"): limit_mw})
    settings = meshed("AB").to_dict()
    settings["cooperation"]["core_share"] = core_share
    return clear(*book_and_limits([auction], Settings.from_dict(settings)), 0, "kernel")


@pytest.mark.parametrize(
    ("demand", "share", "imported_mw"),
    [(70, 0.3, 49), (100, 0.29, 71), (75, 0.25, 56), (70, 0, 70), (70, 1, 0), ((70, 60), 0.3, 10)],
)
def test_core_share_stands_in_for_a_missing_core_mw(demand, share, imported_mw):
    clearing = importing(demand, B=share)
    assert clearing.exchanged_mw.sum() == imported_mw
    assert len(bound_by_assumed_half(clearing)) == 0


def test_the_warning_names_the_area_the_cost_and_the_cure():
    parts = [importing(70, A=0.1), importing(70, limit_mw=0)]
    with pytest.warns(AlpacaWarning, match=r"for B, .*: 1, .*09-10 block 2 POS.* 980\.00 EUR\. .*core_share"):
        warn_of_assumed_half(pa.concat_tables(map(bound_by_assumed_half, parts)))
    with pytest.warns(AlpacaWarning, match="It left demand uncovered in 1 of them"):
        warn_of_assumed_half(bound_by_assumed_half(importing(70, own_bids=[(20, 9)])))


@pytest.mark.parametrize(
    "change", [{"limit_mw": 35}, {"own_bids": [(35, 2), (65, 9)]}], ids=["the limit", "no dearer at home"]
)
def test_an_import_of_half_that_costs_nothing_gives_no_warning(change):
    clearing = importing(70, **change)
    assert clearing.exchanged_mw.sum() == 35
    warn_of_assumed_half(bound_by_assumed_half(clearing))


def test_the_assumed_half_binds_exactly_where_brute_force_gains_without_it():
    auctions, expected = random_auctions(8, 240, "ABC", most_mw=3), {}
    for auction in auctions:
        unassumed = {area: (mw, core or 0) for area, (mw, core) in auction.demand.items()}
        now, then = brute_force(auction), brute_force(replace(auction, demand=unassumed))
        if then[:2] < now[:2]:
            covered_mw = now[0] - then[0]
            expected[*auction.key.values()] = Decimal(0 if covered_mw else 4 * (now[1] - then[1])), covered_mw
    assert len(expected) > 10
    for solver in SOLVERS:
        rows = bound_by_assumed_half(clear(*book_and_limits(auctions, meshed("ABC")), 1, solver)).to_pylist()
        assert {key_of(row): (row["saving_eur"], row["covered_mw"]) for row in reversed(rows)} == expected
