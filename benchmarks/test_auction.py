"""Synthetic auctions of 720 bids, three areas and limits of 40 to 100 MW. All times are per auction.

The peer is one MILP per auction in `scipy.optimize.milp` at a gap of 0: an award per bid, a flow per link
and a binary role per area. It breaks no ties, and only its solves are timed, on a sample of the auctions.
Our side starts from the Arrow tables and ends with each bid's award: bid checks, sorting, solver, ties,
the check of the constraints, payments and settlement. Writing Arrow tables is left out on both sides.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from alpaca.auction.book import build_book, national_baseline
from alpaca.auction.clearing import SOLVERS, clear
from alpaca.auction.money import EURO
from alpaca.demo.tables import monthly_tables
from alpaca.market.areas import PRODUCTS
from alpaca.market.calendar import Days
from alpaca.market.settings import Settings
from tests.auction.markets import book_and_limits, meshed_auctions

SPANS = {"day": Days.between("2025-11-01"), "month": Days.between("2025-11-01", "2025-11-30")}
SETTINGS = Settings()
AREAS = SETTINGS.cooperation.areas


@dataclass
class Market:
    days: Days
    bids: pa.Table
    dimensioning: pa.Table
    mel_mw: np.ndarray

    def cleared(self, solver):
        book = build_book(self.bids, self.dimensioning, self.days, SETTINGS)
        clearing = clear(book, self.mel_mw, 1, solver)
        clearing.bid_awards_mw()
        return clearing

    def programme(self, block, product, tuned):
        """Tuned: no presolve, and continuous awards, which come out whole once the roles are fixed."""
        frames = self.bids.to_pandas(), self.dimensioning.to_pandas()
        bids, needs = (frame[(frame["block"] == block) & (frame["product"] == product)] for frame in frames)
        needs = needs.set_index("area").loc[list(AREAS)]
        uses = SETTINGS.cooperation.combinations
        links = [use for use in uses if use.product == product]
        limit = self.mel_mw[0, block - 1, [uses.index(use) for use in links]]
        own = np.array([bids["area"] == area for area in AREAS], float)
        out = np.array([[use.exporter == area for use in links] for area in AREAS], float)
        into = np.array([[use.importer == area for use in links] for area in AREAS], float)
        most_import = (needs["mw"] - needs["core_mw"]).to_numpy()
        matrix = sparse.block_array(
            [
                [sparse.csr_array(own), into - out, None],  # Awards and net imports meet the demand.
                [None, out, -np.diag(out @ limit)],  # Only an exporter exports,
                [None, into, np.diag(most_import)],  # and only the others import.
            ]
        )
        areas, unbounded = len(AREAS), np.full(2 * len(AREAS), -np.inf)
        return {
            "c": np.r_[bids["price"], np.zeros(len(links) + areas)],
            "constraints": LinearConstraint(
                matrix, np.r_[needs["mw"], unbounded], np.r_[needs["mw"], np.zeros(areas), most_import]
            ),
            "integrality": np.r_[np.full(len(bids) + len(links), not tuned), np.ones(areas)],
            "bounds": Bounds(0, np.r_[bids["mw"], limit, np.ones(areas)]),
            "options": {"mip_rel_gap": 0, "presolve": not tuned},
        }


def market_of(days):
    tables = next(monthly_tables(days, 720))
    untimed = pa.nulls(len(tables["bids"]), pa.timestamp("us", "UTC"))
    shape = (len(days), 6, len(SETTINGS.cooperation.combinations))
    mel_mw = 5.0 * np.random.default_rng(0).integers(8, 21, shape)
    return Market(days, tables["bids"].append_column("submitted", untimed), tables["dimensioning"], mel_mw)


@pytest.mark.parametrize("peer", ["plain", "tuned"])
def test_milp_over_all_bids(compare, short, peer):
    market = market_of(SPANS["day"])
    sample = [(block, product) for block in range(1, 7, 3 if short else 1) for product in PRODUCTS]
    programmes = [market.programme(*auction, peer == "tuned") for auction in sample]
    results = compare.time(
        f"{peer} milp", lambda: [milp(**one) for one in programmes], 1 if short else 3, scale=1 / len(sample)
    )
    hourly_eur = market.cleared("kernel").bsp_payments[0].sum(axis=-1) / (4 * EURO)
    ours = [hourly_eur[block - 1, PRODUCTS.index(product)] for block, product in sample]
    assert [result.fun for result in results] == pytest.approx(ours, abs=1e-4)


def test_kernel_for_a_day(compare, short):
    market = market_of(SPANS["day"])
    programmes = [market.programme(block, product, False) for block in range(1, 7) for product in PRODUCTS]
    both = {
        "a day of MILPs": lambda: sum(milp(**one).fun for one in programmes),
        "kernel for a day": lambda: market.cleared("kernel"),
    }
    hourly_eur, clearing = compare.in_turn(both, 1 if short else 6, calls={"kernel for a day": 200}).values()
    assert clearing.bsp_payments.sum() / (4 * EURO) == pytest.approx(hourly_eur, abs=1e-3)
    assert clearing.awards() == market.cleared("highs").awards()
    compare.ratio(
        "Auction of 720 bids, kernel for a day: times as fast as one MILP over all bids", *both, 1500
    )


@pytest.mark.parametrize(("solver", "span", "target"), [("highs", "day", 50), ("kernel", "month", 1000)])
def test_clearing(compare, short, solver, span, target):
    """`run` calls HiGHS for a day, and a backtest calls the kernel for a month."""
    market, name = market_of(SPANS[span]), f"{solver} for a {span}"
    per_auction = 1 / (12 * len(market.days))
    clearing = compare.time(
        name,
        lambda: market.cleared(solver),
        10 if short else 30 if solver == "highs" else 100,
        scale=per_auction,
    )
    assert clearing.awards() == market.cleared(next(other for other in SOLVERS if other != solver)).awards()
    title = f"Auction of 720 bids, {name}: times as fast as"
    compare.ratio(f"{title} one MILP over all bids", "plain milp", name, target)
    compare.ratio(f"{title} that MILP, tuned", "tuned milp", name)


@pytest.mark.parametrize("solver", SOLVERS)
def test_32_meshed_areas(compare, solver):
    """A day of 100 bids an area, at price levels that rise from area to area, with 20 MW on every border."""
    market = book_and_limits(meshed_auctions(32, lambda at, rng: (3 * at, 3 * at + 30), auctions=12))
    name = f"{solver} for 32 areas"
    clearing = compare.time(name, lambda: clear(*market, 1, solver), 3, scale=1 / 12)
    assert (clearing.net_cost.sum(axis=-1) < national_baseline(market[0]).cost.sum(axis=-1)).all()
    compare.ratio(
        f"Auction of 32 meshed areas, {solver}: time over the MILP of three areas", name, "plain milp"
    )
