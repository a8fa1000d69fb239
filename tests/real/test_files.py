"""Each real file imports, with the values of an independent reading, or is refused for a true reason."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import alpaca
from tests.real import published
from tests.real.published import AUCTION, COUNTRIES, in_utc, one_file

QUARTER_HOUR = pd.Timedelta("15min")

REFUSED = {
    "ceps/CrossborderPowerFlows.xml": "holds no activated aFRR, but: PSE Actual",
    "entsoe/market111_implicit_allocations_offered_transfer_capacity.xml": "No matching data",
    "jao/shadow_auction_atc.json": "Pass --table czc",
    "regelleistung/aFRR2022.csv": "no allocated volumes",
    "regelleistung/RESULT_OVERVIEW_CAPACITY_MARKET_aFRR_2024-01-01_2024-08-31.xlsx": "no allocated volumes",
    "swissgrid/eq_renewables_2019-2021.csv": "--table",
    "swissgrid/eq_temp_2019-2021.csv": "--table",
}


@pytest.fixture
def imported(real_data, command, tmp_path):
    """Imports the one file that matches, and gives its path and the table that it filled."""

    def run(pattern, table, *flags):
        path = one_file(real_data, pattern)
        command("import", path, "--data", tmp_path, *flags)
        return path, exported(tmp_path, table)

    return run


def exported(folder, table):
    frame = alpaca.export_table(folder, table).to_pandas()
    return frame.set_index("time") if "time" in frame else frame.astype({"day": str})


def assert_same(ours, expected, holds_for=1):
    """Each expected row holds for this many quarter-hours. Nothing else may be there."""
    expected = pd.DataFrame(expected)
    expected = expected[expected.index.notna()]
    held = pd.concat([expected.shift(step, QUARTER_HOUR) for step in range(holds_for)]).sort_index()
    assert sorted(ours) == sorted(held)
    assert len(ours) == len(held)
    assert (ours.index == held.index).all()
    np.testing.assert_array_equal(ours[held.columns], held.astype(float))


def points(path):
    """A column of values per TimeSeries, for curves that list only changes."""
    columns = []
    for series in re.findall("<TimeSeries>.*?</TimeSeries>", path.read_text(), re.DOTALL):
        periods = []
        for period in series.split("<Period>")[1:]:
            start, end, minutes = re.search(
                r"<start>(.*?)<.*?<end>(.*?)<.*?PT(\d+)M", period, re.DOTALL
            ).groups()
            changes = {
                pd.Timestamp(start) + pd.Timedelta(minutes=int(minutes) * (int(position) - 1)): float(value)
                for position, value in re.findall(r"(\d+)</position>\s*<[\w.]+>([^<]+)", period)
            }
            grid = pd.date_range(start, end, freq=QUARTER_HOUR, inclusive="left")
            periods.append(pd.Series(changes).reindex(grid, method="ffill"))
        columns.append(pd.concat(periods))
    return columns


def web_csv(path, date_format):
    frame = pd.read_csv(path, na_values=["-", "n/e", " "])
    return frame.set_index(in_utc(pd.to_datetime(frame.iloc[:, 0].str[:16], format=date_format)))


@pytest.mark.parametrize(("name", "reason"), REFUSED.items())
def test_refused_without_flags(real_data, command, tmp_path, name, reason):
    result = command("import", real_data / name, "--data", tmp_path / "data", code=2)
    assert re.search(reason, result.stderr)
    assert not list(tmp_path.rglob("*.arrow"))


def test_the_refused_overviews_really_have_no_volumes(real_data):
    lists = real_data / "regelleistung"
    headers = [
        pd.read_csv(lists / "aFRR2022.csv", sep=";", nrows=1).columns,
        pd.read_excel(one_file(lists, "RESULT_OVERVIEW_*2024*"), engine="calamine", nrows=1).columns,
    ]
    for header in headers:
        megawatts = [name for name in header if name.endswith("[MW]")]
        assert len(megawatts) == 3
        assert all("IMPORT" in name or "OFFERED" in name for name in megawatts)


def test_tender_list(imported, tmp_path):
    path, rows = imported("regelleistung/LIST_OF_TENDERS_*", "dimensioning")
    tenders, rows = published.workbook(path), rows.set_index(["area", *AUCTION]).sort_index()
    limits = exported(tmp_path, "allocations").set_index(["direction", *AUCTION])["mw"]
    assert len(rows) == len(limits) == 2 * len(tenders) == 2 * 244 * 12
    for area, other in (("AT", "DE"), ("DE", "AT")):
        columns = tenders.filter(like=COUNTRIES[area]).rename(columns=lambda name: name.split("BLOCK_")[1])
        assert rows.loc[area, "mw"].to_dict() == columns["DEMAND_[MW]"].to_dict()
        assert rows.loc[area, "core_mw"].to_dict() == columns["CORE_PORTION_[MW]"].to_dict()
        directions = {"POS": f"{area}>{other}", "NEG": f"{other}>{area}"}
        expected = {(directions[key[2]], *key): mw for key, mw in columns["EXPORT_LIMIT_[MW]"].items()}
        assert expected.items() <= limits.to_dict().items()


@pytest.mark.parametrize(("year", "auctions", "decoupled"), [(2025, 120 * 12, 24), (2026, 31 * 12, 0)])
def test_result_overview(imported, year, auctions, decoupled):
    path, rows = imported(f"regelleistung/RESULT_OVERVIEW_*_{year}-01-01*", "dimensioning")
    overview, mw = published.workbook(path), rows.set_index(["area", *AUCTION])["mw"]
    for area, country in COUNTRIES.items():
        assert mw[area].to_dict() == overview[f"{country}_ALLOCATED_VOLUME_[MW]"].dropna().to_dict()
        assert len(mw[area]) == auctions - (0 if area == "DE" else decoupled)


def test_smard_activation(real_data, command, tmp_path):
    path = real_data / "smard/afrr_data1.csv"
    command("import", path, "--data", tmp_path)
    afrr, demand = published.smard_afrr(path), alpaca.export_table(tmp_path, "demand")
    assert demand.column_names == ["time", "DE"]
    assert demand["time"][0].as_py() == afrr.index[0]
    np.testing.assert_array_equal(demand["DE"], afrr["demand_mw"].repeat(225))
    procured = afrr.melt(["day", "block"], ["POS", "NEG"], "product", "mw").dropna()
    expected = procured.groupby(AUCTION)["mw"].quantile(0.5, interpolation="lower")
    assert exported(tmp_path, "dimensioning").set_index(AUCTION)["mw"].to_dict() == expected.to_dict()


def test_smard_forecast(imported):
    path, features = imported("smard/Prognostizierte_*", "features")
    frame = pd.read_csv(path, sep=";", decimal=",", thousands=".", na_values="-", dtype={"Datum von": str})
    frame.index = in_utc(pd.to_datetime(frame["Datum von"], format="%d.%m.%Y %H:%M"))
    total, _, offshore, onshore, pv = (frame.iloc[:, column] for column in range(2, 7))
    expected = {
        "generation_de_mw": total,
        "wind_offshore_de_mw": offshore,
        "wind_onshore_de_mw": onshore,
        "wind_de_mw": onshore + offshore,
        "pv_de_mw": pv,
    }
    assert_same(features, expected, holds_for=4)


def test_entsoe_capacity(imported):
    path, czc = imported("entsoe/market_111_*", "czc")
    assert_same(czc, {"NL>BE": points(path)[0]})
    assert (len(czc), czc["NL>BE"].sum(), (czc["NL>BE"] < 100).sum()) == (96, pytest.approx(17_073.5), 52)


def test_entsoe_prices_at_two_resolutions(imported):
    path, prices = imported("entsoe/BE_60M_15M_mix.xml", "prices")
    assert_same(prices, {"BE": points(path)[0]})
    assert len(prices) == 3 * 96


def test_entsoe_load_forecast(imported):
    path, features = imported("entsoe/load61_*", "features")
    assert_same(features, {"load_cz_mw": points(path)[0]})


def test_entsoe_wind_and_solar(imported):
    path, features = imported("entsoe/generation_141d_*", "features")
    by_type = dict(zip(re.findall("<psrType>(...)", path.read_text()), points(path), strict=True))
    expected = {
        "pv_nl_mw": by_type["B16"],
        "wind_offshore_nl_mw": by_type["B18"],
        "wind_onshore_nl_mw": by_type["B19"],
        "wind_nl_mw": by_type["B18"] + by_type["B19"],
    }
    assert_same(features, expected)


@pytest.mark.parametrize(
    ("pattern", "date_format", "holds_for", "columns"),
    [
        ("DE_2021_*", "%d.%m.%Y %H:%M", 1, {"load_de_mw": "Day-ahead"}),
        (
            "AT_2019_*",
            "%d.%m.%Y %H:%M",
            4,
            {"generation_at_mw": "Generation", "consumption_at_mw": "Consumption"},
        ),
        ("2025_GUI_*", "%d/%m/%Y %H:%M", 1, {"load_nl_mw": "Day-ahead"}),
        ("GUI_WIND_*", "%d/%m/%Y %H:%M", 1, {"wind_onshore_nl_mw": "Day-ahead"}),
    ],
)
def test_entsoe_web(imported, pattern, date_format, holds_for, columns):
    path, features = imported(f"entsoe/{pattern}", "features")
    frame = web_csv(path, date_format)
    assert_same(
        features, {name: frame.filter(like=word).squeeze() for name, word in columns.items()}, holds_for
    )


def test_jao_as_capacity(imported):
    path, czc = imported("jao/*.json", "czc", "--table", "czc")
    frame = pd.DataFrame(json.loads(path.read_text())["data"])
    borders = frame.set_index(pd.to_datetime(frame["dateTimeUtc"])).filter(like="border_")
    assert_same(czc, borders.rename(columns=lambda name: f"{name[7:9]}>{name[10:]}"), holds_for=4)
    assert {"AT>CZ", "CZ>AT", "CZ>DE", "DE>CZ"} <= set(czc)


def test_ceps_series_that_the_user_names(imported):
    path, features = imported(
        "ceps/*.xml", "features", "--table", "features", "--column", "APG Planned [MW]=apg"
    )
    text = path.read_text()
    code = re.search(r'id="(\w+)" name="APG Planned', text)[1]
    items = re.findall(rf'<item date="([^"]+)"[^>]* {code}="([^"]+)"', text)
    assert_same(
        features, {"apg": pd.Series({pd.Timestamp(time).tz_convert("UTC"): float(mw) for time, mw in items})}
    )


def test_swissgrid_capacity(imported):
    path, czc = imported("swissgrid/NTC_*", "czc")
    assert_same(
        czc, published.swissgrid(path).rename(columns=lambda name: name.replace("_", ">")), holds_for=4
    )


def test_swissgrid_renewables(imported):
    path, features = imported("swissgrid/eq_renewables_*", "features", "--table", "features")
    assert_same(features, published.swissgrid(path), holds_for=4)


def test_swissgrid_temperatures_change_their_step(imported):
    path, features = imported("swissgrid/eq_temp_*", "features", "--table", "features")
    expected = published.swissgrid(path)
    np.testing.assert_array_equal(features.loc[expected.index, expected.columns], expected)
    for month, holds_for in (("2019-05", 24), ("2021-06", 4)):
        assert_same(features.loc[month], expected.loc[month], holds_for)


def test_of_atc_ntc_and_allocated_capacity_in_one_document_the_atc_is_read(imported):
    path, czc = imported("messages/examples/capacity_baltic_lt_lv.xml", "czc")
    available = {}
    for series in ElementTree.parse(path).iterfind("{*}TimeSeries[{*}businessType='A26']"):
        ends = (series.findtext(f"{{*}}{end}_Domain.mRID")[3:5] for end in ("out", "in"))
        available[">".join(ends)] = [float(mw.text) for mw in series.iterfind(".//{*}quantity")]
    assert sorted(available) == ["LT>LV", "LV>LT"]
    assert czc.to_dict("list") == {name: pytest.approx(mw) for name, mw in available.items()}
