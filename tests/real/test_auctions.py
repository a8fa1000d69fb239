"""The 1,092 real auctions of January to March 2024, replayed through the installed command."""

import io
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from tests.real import published
from tests.real.published import AUCTION, COUNTRIES, cents, one_file

FIRST, LAST = "2024-01-01", "2024-03-31"
AUCTIONS = 1092
# Without a forecast border, the AT-DE allocations are the only limits.
SETTINGS = """
[cooperation]
areas = ["AT", "DE"]
probabilistic_borders = []
allocated_borders = ["AT-DE"]
"""
SOLVERS = ("highs", "kernel")
RUNS = [(source, solver) for source in ("file", "allocations") for solver in SOLVERS]


@pytest.fixture(scope="module")
def lists(real_data):
    return real_data / "regelleistung"


@pytest.fixture(scope="module")
def published_bids(lists):
    return pd.concat(map(published.bid_list, sorted(lists.glob("RESULT_LIST_*.zip"))), ignore_index=True)


@pytest.fixture(scope="module")
def tenders(lists):
    return published.workbook(one_file(lists, "LIST_OF_TENDERS_*")).loc[FIRST:LAST]


@pytest.fixture(scope="module")
def results(lists, tenders, installed, tmp_path_factory):
    """The output folder of each of RUNS."""
    root = tmp_path_factory.mktemp("auctions")
    data, limits = root / "data", root / "limits.csv"
    imported = installed("import", *lists.glob("RESULT_LIST_*"), *lists.glob("LIST_OF_*"), "--data", data)
    assert "only the bids that won" in imported.stderr
    export_limits(tenders).to_csv(limits, index=False)

    def run(source, solver):
        flags = ["--limits", limits] if source == "file" else []
        flags += ["--publish"] if (source, solver) == RUNS[0] else []
        days = ["--day", FIRST, "--to", LAST, "--seed", 1, "--strict"]
        installed("run", "--data", data, *days, *flags, "--solver", solver, "--out", root / source / solver)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(partial(run, "file"), SOLVERS))
        (data / "alpaca.toml").write_text(SETTINGS)
        list(threads.map(partial(run, "allocations"), SOLVERS))
    return {each: root.joinpath(*each) for each in RUNS}


@pytest.fixture(scope="module")
def awards(results):
    frame = pd.read_csv(results[RUNS[0]] / "awards.csv", engine="pyarrow", dtype={"day": str})
    return frame.assign(cents=cents(frame["price"]))


@pytest.fixture(scope="module")
def overviews(results, lists):
    """Ours, then the published one."""
    theirs = published.workbook(one_file(lists, "RESULT_OVERVIEW_*2024*")).loc[FIRST:LAST]
    return published.workbook(results[RUNS[0]] / "result_overview.xlsx"), theirs


def export_limits(tenders):
    """Upward reserve is exported with the flow of energy, and downward reserve against it."""
    rows = []
    for (day, block, product), tender in tenders.iterrows():
        for exporter, importer in (("AT", "DE"), ("DE", "AT")):
            direction = f"{exporter}>{importer}" if product == "POS" else f"{importer}>{exporter}"
            rows.append(
                (day, block, direction, product, tender[f"{COUNTRIES[exporter]}_BLOCK_EXPORT_LIMIT_[MW]"])
            )
    return pd.DataFrame(rows, columns=["day", "block", "direction", "product", "mel_mw"])


def awarded_mw(bids, *keys):
    mw = bids.groupby([*AUCTION, *keys])["awarded_mw"].sum()
    return mw[mw > 0]


def ties_across_the_border(bids, austrian_export_mw):
    """The auctions whose importer has MW left at the price of the exporter's dearest bid."""
    dearest = bids.groupby([*AUCTION, "area"])["cents"].max()
    left = set(bids.query("awarded_mw < mw").set_index([*AUCTION, "area", "cents"]).index)
    roles = {
        auction: ("AT", "DE") if mw > 0 else ("DE", "AT") for auction, mw in austrian_export_mw.items() if mw
    }
    return {
        auction
        for auction, (exporter, importer) in roles.items()
        if (*auction, importer, dearest[*auction, exporter]) in left
    }


def test_every_published_bid_takes_part(awards, published_bids):
    columns = [*AUCTION, "area", "cents", "mw"]
    ours, theirs = (bids.groupby(columns).size() for bids in (awards, published_bids))
    assert_series_equal(ours, theirs, check_index_type=False)
    assert len(awards) == 659_332


@pytest.mark.parametrize("run", RUNS, ids="-".join)
def test_each_auction_costs_what_the_published_award_cost(results, published_bids, run):
    bids = published_bids
    hours = 4 - ((bids["day"] == "2024-03-31") & (bids["block"] == 1))
    expected = bids.assign(cost=bids["cents"] * bids["awarded_mw"] * hours).groupby(AUCTION)["cost"].sum()
    areas = pd.read_csv(results[run] / "areas.csv")
    cost = areas.assign(cost=cents(areas["cost_eur"])).groupby(AUCTION)["cost"].sum()
    assert len(cost) == AUCTIONS
    assert cost.to_dict() == expected.to_dict()


def test_solvers_and_sources_of_limits_give_the_same_awards(results):
    assert len({(folder / "awards.csv").read_bytes() for folder in results.values()}) == 1


def test_the_overview_has_the_published_total_prices(overviews):
    ours, theirs = (overview.filter(like="TOTAL_").astype(float) for overview in overviews)
    assert ours.shape == (AUCTIONS, 3)
    assert_frame_equal(ours, theirs, check_exact=True)


def test_the_overview_differs_per_country_only_in_equal_cost_ties(overviews, awards, published_bids):
    columns = overviews[1].filter(regex="^(GERMANY|AUSTRIA)_(MIN|AVERAGE|MARGINAL|IMPORT)").columns
    ours, theirs = (overview[columns].astype(float) for overview in overviews)
    assert ours.shape == (AUCTIONS, 8)
    exceptions = ours.index[(ours != theirs).any(axis=1)]

    # A tie: at each price both awards buy the same MW, and at one price they buy them in another country.
    moved_mw = awarded_mw(awards, "cents", "area").sub(
        awarded_mw(published_bids, "cents", "area"), fill_value=0
    )
    moved_mw = moved_mw[moved_mw != 0]
    assert (moved_mw.groupby([*AUCTION, "cents"]).sum() == 0).all()
    assert (moved_mw.groupby(AUCTION).size() == 2).all()
    assert set(exceptions) == set(moved_mw.groupby(AUCTION).size().index)

    # We prefer fewer MW across the border, which the auction of 2024 did not.
    exchange = "AUSTRIA_IMPORT(-)_EXPORT(+)_[MW]"
    assert (ours.loc[exceptions, exchange].abs() < theirs.loc[exceptions, exchange].abs()).all()
    assert set(exceptions) == ties_across_the_border(published_bids, theirs[exchange])
    prices_differ = (ours != theirs).filter(like="PRICE").any(axis=1)
    assert (len(exceptions), prices_differ.sum()) == (40, 34)


def test_the_overview_imports_back_as_the_tendered_demand(results, tenders, command, tmp_path):
    command("import", results[RUNS[0]] / "result_overview.xlsx", "--data", tmp_path)
    exported = command("export", "dimensioning", "--data", tmp_path).stdout
    rows = pd.read_csv(io.StringIO(exported)).set_index(["area", *AUCTION])["mw"]
    for area in ("AT", "DE"):
        assert rows[area].to_dict() == tenders[f"{COUNTRIES[area]}_BLOCK_DEMAND_[MW]"].to_dict()
