from collections import Counter
from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from alpaca.auction.book import national_baseline
from alpaca.auction.clearing import SOLVERS, clear
from alpaca.auction.money import money_column, money_units
from alpaca.market.errors import InputError
from tests.auction.markets import Auction, all_tables, book_and_limits, meshed, per_area, random_auctions


def amounts(clearing):
    return {row["payer"]: row["amount_eur"] for row in clearing.settlement().to_pylist()}


def test_the_importer_pays_for_the_exporters_dearest_awarded_mw():
    bids = {"A": [(10, 1), (10, 2), (10, 3.5)], "B": [(30, 10)]}
    clearing = Auction({"A": 15, "B": 30}, bids, {("A", "B"): 8}).cleared()
    assert amounts(clearing) == {"B": 4 * (5 * 2 + 3 * 3.5)}
    assert per_area(clearing, "bsp_payments_eur") == {"A": 4 * 40.5, "B": 4 * 220}
    assert per_area(clearing, "cost_eur") == {"A": 4 * 20, "B": 4 * 240.5}
    assert per_area(clearing, "marginal_price") == {"A": 3.5, "B": 10}
    assert per_area(clearing, "average_price") == {"A": Decimal("1.760870"), "B": 10}


def test_two_importers_share_by_mw_and_the_odd_cent_goes_to_the_larger_remainder():
    auction = Auction(
        {"A": 0, "B": (1, 0), "C": (2, 0)}, {"A": [(1, 0.05), (2, 0.1)]}, {("A", "B"): 9, ("A", "C"): 9}
    )
    clearing = auction.cleared()
    assert amounts(clearing) == {"B": Decimal("0.33"), "C": Decimal("0.67")}
    assert per_area(clearing, "marginal_price")["B"] is per_area(clearing, "average_price")["B"] is None


@pytest.mark.parametrize(
    ("day", "block", "hours"),
    [
        (date(2025, 3, 30), 1, 3),
        (date(2025, 10, 26), 1, 5),
        (date(2025, 3, 30), 2, 4),
        (date(2025, 10, 27), 1, 4),
    ],
)
def test_money_follows_the_clock_change(day, block, hours):
    auction = Auction({"A": 3, "B": 4}, {"A": [(9, 0.1)], "B": [(9, 0.7)]}, {("A", "B"): 2}, day, block)
    clearing = auction.cleared()
    assert clearing.awards()["payment_eur"].to_pylist() == [hours * Decimal("0.5"), hours * Decimal("1.4")]
    assert amounts(clearing) == {"B": hours * Decimal("0.2")}
    assert national_baseline(clearing.book).cost[0, block - 1, 0].tolist() == [
        hours * 300_000,
        hours * 2_800_000,
    ]


@pytest.mark.parametrize(
    "prices", [(0.01, 0.07, 1.13, 29.99), (0.0025, 0.333333, 1.000001, 7)], ids=["cents", "finer"]
)
def test_every_sum_adds_up(prices):
    auctions = random_auctions(2, 240, "ABCDE", most_mw=12, most_bids=6, prices=prices)
    clearing = clear(*book_and_limits(auctions, meshed("ABCDE")), 1, "kernel")
    awards, areas, _, settlement = (table.to_pylist() for table in all_tables(clearing))

    def key(row, name):
        return row["day"], row["block"], row["product"], row[name]

    unit_costs = {key(row, "area"): [] for row in areas}
    for row in awards:
        assert row["payment_eur"] == 4 * row["price"] * row["awarded_mw"]
        unit_costs[key(row, "area")] += [4 * row["price"]] * row["awarded_mw"]
    beyond_demand = {
        key(row, "area"): sorted(unit_costs[key(row, "area")])[row["demand_mw"] :] for row in areas
    }
    paid, received = Counter(), Counter()
    for row in settlement:
        exported = beyond_demand[key(row, "payee")]
        assert abs(row["amount_eur"] - sum(exported) * row["mw"] / len(exported)) < Decimal("0.01")
        assert 0.01 not in prices or row["amount_eur"] % Decimal("0.01") == 0
        paid[key(row, "payer")] += row["amount_eur"]
        received[key(row, "payee")] += row["amount_eur"]
    assert len(settlement) > len(received) + 50
    for row in areas:
        own = key(row, "area")
        assert received[own] == sum(beyond_demand[own])
        assert row["bsp_payments_eur"] == sum(unit_costs[own])
        assert row["cost_eur"] == row["bsp_payments_eur"] + paid[own] - received[own]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_stated_limits_do_not_overflow(solver):
    demand = {"A": 0, "B": (666_667, 0), "C": (333_333, 0)}
    limits = {("A", "B"): 1e6, ("A", "C"): 1e6}
    bids = {"A": [(1e6, 1e6)] * 40}
    clearing = Auction(demand, bids, limits, date(2025, 10, 26), 1).cleared(solver)
    assert amounts(clearing) == {"B": 666_667 * 5 * 10**6, "C": 333_333 * 5 * 10**6}
    assert sum(clearing.awards()["payment_eur"].to_pylist()) == 5 * 10**12


@pytest.mark.parametrize(
    ("demand", "cause"),
    [(1e6, "above 1,000,000 MW"), (float("inf"), "above"), (-1, "negative"), ((5, -1), "negative")],
)
def test_impossible_dimensioning_is_named(demand, cause):
    with pytest.raises(InputError, match=f"dimensioning, 2025-09-10 block 2 POS: .*{cause}"):
        Auction({"A": demand, "B": 1}, {}).cleared()


def test_the_national_baseline_says_where_own_bids_fall_short():
    book, _ = book_and_limits([Auction({"A": 15, "B": 30}, {"A": [(10, 2), (10, 1)], "B": [(29, 1)]})])
    cost, covered = national_baseline(book)
    assert cost[0, 1, 0, 0] == 4 * 20 * 10**6
    assert covered[0, 1, 0].tolist() == [True, False]


def test_money_columns_keep_signs_and_nulls():
    column = money_column(np.array([[-1, 2**63 - 1], [0, 10**4]]), np.array([[False, False], [True, False]]))
    column.validate(full=True)
    assert column.to_pylist() == [
        Decimal("-0.000001"),
        Decimal("9223372036854.775807"),
        None,
        Decimal("0.01"),
    ]
    units, known = money_units(pa.chunked_array([column]).slice(1))
    assert (units.tolist(), known.tolist()) == ([2**63 - 1, 0, 10**4], [True, False, True])
    assert money_units(pa.chunked_array([column[:1], column[2:]]))[0].tolist() == [-1, 0, 10**4]
    assert money_units(pa.chunked_array([], column.type))[0].tolist() == []


def test_the_columns_of_the_four_tables():
    tables = all_tables(Auction({"A": 1, "B": 1}, {}).cleared())
    assert [" ".join(table.column_names[3:]) for table in tables] == [
        "area bid_id mw price awarded_mw payment_eur bsp",
        "area demand_mw awarded_mw net_export_mw shortfall_mw marginal_price average_price cost_eur "
        "bsp_payments_eur",
        "exporter importer mw mel_mw",
        "payer payee mw amount_eur",
    ]
    assert all(table.column_names[:3] == ["day", "block", "product"] for table in tables)
