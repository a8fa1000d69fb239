"""The published results of Austria, Czechia and Germany from September 2025, against the constraints.

Each area offers exactly the MW it was awarded. All demand can then be covered only by the published net
exchanges, so an auction clears without a shortfall if, and only if, the constraints allow its result.
"""

import warnings

import pandas as pd
import pytest

import alpaca
from tests.real import published
from tests.real.published import AUCTION, COUNTRIES

# The highest limits there can be: the top scenario on the Czech borders, and the cap of the allocation.
CAP_MW = {"AT>CZ": 100, "CZ>AT": 100, "CZ>DE": 100, "DE>CZ": 100, "AT>DE": 80, "DE>AT": 80}


@pytest.fixture(scope="module")
def results(real_data):
    """Demand and net export per auction and area, where all three took part."""
    paths = sorted((real_data / "regelleistung").glob("RESULT_OVERVIEW_*_202[56]-*"))
    overview = pd.concat(map(published.workbook, paths)).sort_index().loc["2025-09-01":]
    overview = overview.dropna(subset="CZECH_REPUBLIC_IMPORT(-)_EXPORT(+)_[MW]")
    columns = {"mw": "ALLOCATED_VOLUME_[MW]", "net_export_mw": "IMPORT(-)_EXPORT(+)_[MW]"}
    by_area = {
        area: pd.DataFrame({name: overview[f"{country}_{column}"] for name, column in columns.items()})
        for area, country in COUNTRIES.items()
    }
    return (
        pd.concat(by_area, names=["area"])
        .astype(int)
        .reset_index()
        .set_index([*AUCTION, "area"])
        .sort_index()
    )


def cleared(results, caps_mw=CAP_MW, **core_share):
    """The table `areas`, and the warnings."""
    rows = results.reset_index()
    dimensioning = rows[[*AUCTION, "area", "mw"]]
    bids = dimensioning.assign(mw=rows["mw"] + rows["net_export_mw"], bid_id="awarded", price=1.0)
    caps = pd.DataFrame(caps_mw.items(), columns=["direction", "mel_mw"])
    limits = rows[AUCTION].drop_duplicates().merge(caps, how="cross")
    settings = {"cooperation": {"core_share": core_share}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = alpaca.clear_auctions(bids, dimensioning, limits, settings, seed=1, solver="kernel")
    areas = result.areas.to_pandas().astype({"day": str, "block": int}).set_index([*AUCTION, "area"])
    return areas.sort_index(), " ".join(str(warning.message) for warning in caught)


def test_every_result_is_feasible_once_the_czech_core_share_is_set(results):
    areas, said = cleared(results, CZ=0.25)
    assert len(areas) == 3 * 3216
    assert areas["shortfall_mw"].sum() == 0
    assert areas["net_export_mw"].to_dict() == results["net_export_mw"].to_dict()
    assert "core share" not in said


def test_twelve_results_are_not_feasible_under_the_assumed_half(results):
    imported = -results["net_export_mw"] / results["mw"]
    beyond_half = imported[imported > 0.5]
    assert len(beyond_half) == 12
    assert set(beyond_half.index.get_level_values("area")) == {"CZ"}
    assert round(beyond_half.max(), 2) == 0.72
    areas, said = cleared(results)
    assert list(areas.query("shortfall_mw > 0").index) == list(beyond_half.index)
    assert "No core share is given for CZ" in said
    assert "held imports back: 12," in said


@pytest.mark.parametrize("border", [("AT>DE", "DE>AT"), ("CZ>DE", "DE>CZ")], ids="/".join)
def test_the_results_reach_the_caps(results, border):
    areas, _ = cleared(results, {way: mw - (way in border) for way, mw in CAP_MW.items()}, CZ=0.25)
    assert areas["shortfall_mw"].sum() > 0
