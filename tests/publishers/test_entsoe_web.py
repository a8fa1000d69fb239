import re
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from tests.publishers.samples import WEB_NEW, WEB_OLD, workbook

HOURS = ["03.04.2025 00:00 - 03.04.2025 01:00", "03.04.2025 01:00 - 03.04.2025 02:00"]
NEW_HOURS = ["03/04/2025 00:00:00 - 03/04/2025 01:00:00", "03/04/2025 01:00:00 - 03/04/2025 02:00:00"]
START = "2025-04-02 22:00"
PRICE = "Day-ahead Price [EUR/MWh]"


def table(header, *rows):
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in (header, *rows))


def two_hours(header, *cells, hours=HOURS):
    return table(header, *([hour, *cells] for hour in hours))


RENEWABLE = two_hours(
    ["MTU (CET/CEST)", "Area", "Day-ahead (MW)", "Intraday (MW)", "Current (MW)", "Actual (MW)"],
    *("CTA|DE(TenneT GER)", 5, 6, " ", 8),
    hours=NEW_HOURS,
)


def test_old_layout_drops_the_empty_spring_hour_and_the_actuals(importer):
    importer.add(WEB_OLD)
    assert importer.series("features", 4) == ("2025-03-29 23:00", {"load_at_mw": [5100, None, 5300, 5400]})


def test_old_layout_with_the_zone_in_each_cell_and_the_autumn_hour_unmarked(importer):
    header = ["MTU", *(f"Scheduled {what} [MW] (D) - BZN|CZ" for what in ("Generation", "Consumption"))]
    rows = [
        (f"26.10.2025 0{hour}:00 - 26.10.2025 0{hour + 1}:00 (CET/CEST)", 100 + row, row)
        for row, hour in enumerate((1, 2, 2, 3))
    ]
    importer.add(table(header, *rows))
    assert importer.series("features", 4) == (
        "2025-10-25 23:00",
        {"generation_cz_mw": [100, 101, 102, 103], "consumption_cz_mw": [0, 1, 2, 3]},
    )


@pytest.mark.parametrize(
    ("column", "ending", "start"),
    [
        ("Time (UTC)", "", "2025-04-03 00:00"),
        ("MTU", " (UTC)", "2025-04-03 00:00"),
        ("MTU (EET/EEST)", "", "2025-04-02 21:00"),
        ("MTU", " (WET/WEST)", "2025-04-02 23:00"),
    ],
)
def test_other_zones(importer, column, ending, start):
    header = [column, "Day-ahead Total Load Forecast [MW] - BZN|BE"]
    importer.add(two_hours(header, 1, hours=[hour + ending for hour in HOURS]))
    assert importer.series("features") == (start, {"load_be_mw": [1] * 8})


def test_old_wind_and_solar_take_the_day_ahead_columns(importer):
    header = [
        f"Generation - {kind}  [MW] {horizon}/ BZN|DE-LU"
        for kind in ("Solar", "Wind Offshore", "Wind Onshore")
        for horizon in ("Day Ahead", "Intraday ", "Current ")
    ]
    importer.add(two_hours(["MTU (CET/CEST)", *header], 1, 2, 3, 10, 20, 30, 100, 200, 300))
    assert importer.series("features", 8)[1] == {
        "pv_de_mw": [1],
        "wind_offshore_de_mw": [10],
        "wind_onshore_de_mw": [100],
        "wind_de_mw": [110],
    }


def test_old_prices_name_their_area_in_an_empty_column(importer):
    header = ["MTU (CET/CEST)", "Day-ahead Price [EUR/MWh]", "Currency", "BZN|AT"]
    importer.refuses(two_hours(header[:3], 1, "EUR"), "names no area")
    importer.refuses(two_hours(header, 1, "PLN", ""), "is not EUR")
    importer.add(two_hours(header, "-3.25", "EUR"))
    assert importer.series("prices", 4) == (START, {"AT": [-3.25, -3.25]})


def test_borders_need_the_table(importer):
    text = two_hours(
        ["Time (CET/CEST)", "BZN|CZ > BZN|DE-LU [MW]", "Germany (DE) > Czech Republic (CZ) [MW]"], 4, 5
    )
    importer.refuses(text, "--table czc")
    importer.add(text, table="czc")
    assert importer.series("czc", 8)[1] == {"CZ>DE": [4], "DE>CZ": [5]}


def test_new_layout_takes_the_forecast_behind_the_actuals(importer):
    importer.add(WEB_NEW)
    expected = {"load_de_mw": [41_000.5, 42_000, 43_000, 44_000]}
    assert importer.series("features", 4) == ("2025-10-25 23:00", expected)


def test_new_prices_of_several_areas_and_auctions(importer):
    series = [
        ("BZN|DE-LU", "Sequence Sequence 2", 99),
        ("BZN|DE-LU", "Sequence Sequence 1", 10),
        ("BZN|CZ", "Without Sequence", 20),
    ]
    header = ["MTU (CET/CEST)", "Area", "Sequence", "Day-ahead Price (EUR/MWh)"]
    importer.add(table(header, *([hour, *cells] for hour in NEW_HOURS for cells in series)))
    assert importer.series("prices", 4) == (START, {"DE": [10, 10], "CZ": [20, 20]})


@pytest.mark.parametrize(
    ("word", "name"), [("ONSHORE", "wind_onshore"), ("OFFSHORE", "wind_offshore"), ("SOLAR", "pv")]
)
def test_the_production_type_is_in_the_name(importer, word, name):
    importer.add(RENEWABLE, f"GUI_WIND_SOLAR_GENERATION_FORECAST_{word}_202504022200.csv")
    assert importer.series("features", 4) == (START, {f"{name}_tennet_mw": [5, 5]})


def test_without_a_type_in_the_name_the_flag_that_is_offered_works(importer):
    importer.refuses(RENEWABLE, r'--column "Day-ahead \(MW\)=', "GUI_WIND_SOLAR_FORECAST.csv")
    importer.add(RENEWABLE, columns={"Day-ahead (MW)": "pv_tennet_mw"})
    assert importer.series("features", 4) == (START, {"pv_tennet_mw": [5, 5]})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["MTU (CET/CEST)", "Area", "Actual Total Load (MW)"], ["BZN|AT", 1]),
        (["MTU (CET/CEST)", "Area", "Production Type", "Generation (MW)"], ["BZN|AT", "Solar", 1]),
        (["MTU", "Solar  - Actual Aggregated [MW]"], [1]),
    ],
)
def test_actuals_alone_are_refused(importer, header, cells):
    importer.refuses(two_hours(header, *cells), "cannot be a feature", table="features")


def test_a_plain_table_with_an_mtu_column_is_not_entsoes(importer):
    (summary,) = importer.add(two_hours(["MTU", "AT>CZ"], 7))
    assert summary["layout"] == "plain table"


@pytest.mark.parametrize(
    ("intervals", "expected"),
    [
        ([("01:00", "01:15"), ("02:00", "02:15")], [1, None, None, None, 2]),
        ([("01:00", "02:00"), ("02:00", "02:15"), ("02:15", "02:30")], [1, 1, 1, 1, 2, 3]),
        ([("01:00", "02:00")], [1, 1, 1, 1]),
    ],
)
def test_a_value_holds_for_the_interval_that_its_row_states(importer, intervals, expected):
    rows = (
        [f"14/03/2025 {start} - 14/03/2025 {end}", "BZN|CZ", at + 1]
        for at, (start, end) in enumerate(intervals)
    )
    importer.add(table(["MTU (CET/CEST)", "Area", "Day-ahead Total Load Forecast (MW)"], *rows))
    assert importer.series("features") == ("2025-03-14 00:00", {"load_cz_mw": expected})


def test_a_number_that_only_habit_makes_thousands_is_pointed_out(importer):
    importer.add(
        two_hours(["MTU (CET/CEST)", "Area", "Day-ahead Total Load Forecast (MW)"], "BZN|CZ", "7,250")
    )
    assert importer.series("features", 4)[1] == {"load_cz_mw": [7250, 7250]}
    assert '"7,250" is read as thousands' in importer.warnings


def old_prices(area, day, minutes, *values):
    start = datetime.strptime(day, "%d.%m.%Y").replace(tzinfo=UTC)
    edges = [f"{start + timedelta(minutes=minutes * n):%d.%m.%Y %H:%M}" for n in range(len(values) + 1)]
    rows = ([f"{a} - {b}", value, "EUR"] for (a, b), value in zip(pairwise(edges), values, strict=True))
    return table(["MTU (CET/CEST)", PRICE, "Currency", area], *rows)


@pytest.mark.parametrize("flags", [{}, {"table": "prices", "columns": {PRICE: "DE"}}])
@pytest.mark.parametrize("area", ["BZN|DE-LU", "BZN|AT"])
def test_the_local_auction_does_not_replace_the_coupled_prices(importer, area, flags):
    importer.add(old_prices("BZN|DE-LU", "09.05.2023", 60, 50, 60, 70))
    assert not importer.warnings
    importer.refuses(old_prices(area, "09.05.2023", 15, *range(1, 13)), "local auction", **flags)
    assert importer.series("prices", 4)[1] == {"DE": [50, 60, 70]}


@pytest.mark.parametrize(
    ("area", "day", "values"),
    [
        ("BZN|DE-LU", "01.10.2025", [1, 2, 3, 4]),
        ("BZN|DE-LU", "30.09.2025", [5, 5, 5, 5, 6]),
        ("BZN|CZ", "09.05.2023", [1, 2, 3, 4]),
    ],
)
def test_other_quarter_hours_are_read(importer, area, day, values):
    importer.add(old_prices(area, day, 15, *values))
    assert list(importer.series("prices")[1].values()) == [values]


def test_of_a_file_across_october_2025_the_coupled_days_stay(importer):
    importer.add(old_prices("BZN|AT", "30.09.2025", 15, *[0] * 92, *range(8)))
    assert importer.series("prices") == ("2025-09-30 22:00", {"AT": [4, 5, 6, 7]})
    assert "local auction" in importer.warnings


def test_a_filled_spring_hour_is_dropped_and_a_country_names_the_area(importer):
    importer.add(old_prices("Czech Republic (CZ)", "26.03.2023", 60, 10, 20, 25, 30, 40))
    assert importer.series("prices", 4) == ("2023-03-25 23:00", {"CZ": [10, 20, 30, 40]})
    assert re.search("row 4.*the clocks skip this time", importer.warnings)


def test_naming_the_area_as_advised_reads_euros_only(importer):
    text, flags = two_hours(["MTU (CET/CEST)", PRICE, "Currency"], 7, "EUR"), {"columns": {PRICE: "CZ"}}
    importer.refuses(text.replace('"EUR"', '"CZK"'), '"CZK" is not EUR', table="prices", **flags)
    importer.add(text, **flags)
    assert importer.series("prices", 4) == (START, {"CZ": [7, 7]})


def test_a_forecast_under_another_name_is_read_or_named(importer):
    header = ["MTU (CET/CEST)", "Area", "Total Generation Forecast (MW)", "Total Actual Generation (MW)"]
    text = two_hours(header, "BZN|AT", 5000, 5100, hours=NEW_HOURS)
    importer.add(text)
    unknown = text.replace("Total Generation Forecast", "Expected Output")
    importer.refuses(unknown, r'Not known: "Expected Output \(MW\)".*--column')
    importer.add(unknown, table="features", columns={"Expected Output (MW)": "output"})
    assert importer.series("features", 8) == (START, {"generation_at_mw": [5000], "output": [5000]})


def test_the_production_type_in_a_column(importer):
    header = ["MTU (CET/CEST)", "Area", "Production Type", "Day-ahead (MW)"]
    rows = ([hour, "BZN|NL", *cells] for hour in NEW_HOURS for cells in (("Solar", 1), ("Wind Offshore", 2)))
    importer.add(table(header, *rows), "ONSHORE.csv")
    assert importer.series("features", 8)[1] == {"pv_nl_mw": [1], "wind_offshore_nl_mw": [2]}


LONG_CAPACITY = table(
    ["MTU (CET/CEST)", "Out Area", "In Area", "Contract", "Capacity (MW)"],
    *(
        [hour, *ends, "Intraday", mw + at]
        for at, hour in enumerate(NEW_HOURS)
        for *ends, mw in (("BZN|AT", "BZN|CZ", 700), ("BZN|CZ", "BZN|AT", 900))
    ),
)


def test_capacity_with_its_areas_in_columns(importer):
    importer.refuses(LONG_CAPACITY, "--table czc")
    importer.add(LONG_CAPACITY, table="czc")
    assert importer.series("czc", 4) == (START, {"AT>CZ": [700, 701], "CZ>AT": [900, 901]})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Capacity", "Physical Flow"),
        ("Capacity", "Allocated Capacity"),
        ("(MW)", "(kW)"),
        ("Intraday", "Yearly"),
    ],
)
def test_what_says_that_it_is_no_capacity_is_refused_despite_the_flag(importer, old, new):
    importer.refuses(LONG_CAPACITY.replace(old, new), re.escape(new), table="czc")


@pytest.mark.parametrize("name", ["Cross-Border Physical Flow_2025.csv", "Capacities - Year Ahead.csv"])
def test_borders_named_as_something_else_are_refused(importer, name):
    text = two_hours(["Time (CET/CEST)", "BZN|CZ > BZN|AT [MW]"], 4)
    importer.refuses(text, "in its name", name, table="czc")


@pytest.mark.parametrize(
    ("zone", "start"), [("", START), ("(UTC)", "2025-04-03 00:00"), ("- EET/EEST", "2025-04-02 21:00")]
)
@pytest.mark.parametrize("merged", [(), ("A4:A6", "B4:C4")])
def test_a_workbook_of_prices_with_three_header_rows(importer, zone, start, merged):
    content = workbook(
        ["Energy Prices"],
        [f"03/04/2025 00:00 - 04/04/2025 00:00 {zone}"],
        [],
        ["MTU", "BZN|AT", "BZN|AT", "BZN|CZ"],
        ["MTU", "Sequence 2", "Sequence 1", "Without Sequence"],
        ["MTU", *["Day-ahead (EUR/MWh)"] * 3],
        *([hour, "0.25", "80.50", "70.00"] for hour in NEW_HOURS),
        merged=merged,
    )
    importer.add(content)
    assert importer.series("prices", 4) == (start, {"AT": [80.5, 80.5], "CZ": [70, 70]})


@pytest.mark.parametrize(
    ("headers", "name", "expected"),
    [
        (
            [["BZN|CZ"] * 2, ["Actual Total Load (MW)", "Day-ahead Total Load Forecast (MW)"]],
            "features",
            {"load_cz_mw": [2]},
        ),
        (
            [["Austria (AT)"] * 2, ["Day-ahead Total Load Forecast", "Actual Total Load"], ["[MW]"] * 2],
            "features",
            {"load_at_mw": [1]},
        ),
        ([["BZN|NL"] * 2, ["Solar"] * 2, ["Day-ahead (MW)", "Intraday (MW)"]], "features", {"pv_nl_mw": [1]}),
        (
            [["BZN|AT → BZN|CZ", "BZN|CZ → BZN|AT"], ["Capacity (MW)"] * 2],
            "czc",
            {"AT>CZ": [1], "CZ>AT": [2]},
        ),
    ],
)
def test_other_workbooks(importer, headers, name, expected):
    content = workbook(*(["MTU", *row] for row in headers), *([hour, 1, 2] for hour in NEW_HOURS))
    importer.add(content, table=name)
    assert importer.series(name, 8) == (START, expected)


def test_a_header_row_that_is_not_understood_is_named(importer):
    headers = (["MTU", cell] for cell in ("BZN|AT", "Week 14 minimum", "Day-ahead Total Load Forecast (MW)"))
    importer.refuses(workbook(*headers, *([hour, 1] for hour in NEW_HOURS)), "Week 14 minimum")


@pytest.mark.parametrize("name", ["day_ahead_price", "Day-ahead (EUR/MWh)", "wind forecast"])
def test_a_plain_table_with_similar_names_stays_one(importer, name):
    text = table(["Time (UTC)", name], ["2025-04-03 00:00", 1], ["2025-04-03 00:15", 2])
    assert importer.add(text, table="features")[0]["layout"] == "plain table"


def test_a_copy_that_kept_only_the_starts(importer):
    header = ["MTU (CET/CEST)", "Area", "Day-ahead Total Load Forecast (MW)"]
    importer.add(two_hours(header, "BZN|CZ", 7, hours=[hour[:19] for hour in NEW_HOURS]))
    assert importer.series("features") == (START, {"load_cz_mw": [7] * 8})


@pytest.mark.parametrize("name", ["Day-ahead Total Load Forecast (kW)", "Day-ahead Price (PLN/MWh)"])
def test_another_unit_is_named(importer, name):
    importer.refuses(two_hours(["MTU (CET/CEST)", "Area", name], "BZN|PL", 7), re.escape(name))


@pytest.mark.parametrize("row", range(3))
def test_a_workbook_may_name_its_times_in_any_header_row(importer, row):
    headers = [["BZN|AT"] * 2, ["Sequence 1", "Sequence 2"], ["Day-ahead (EUR/MWh)"] * 2]
    rows = (["MTU" if at == row else None, *cells] for at, cells in enumerate(headers))
    importer.add(workbook(["Energy Prices"], *rows, *([hour, 1, 2] for hour in NEW_HOURS)))
    assert importer.series("prices", 8) == (START, {"AT": [1]})


def test_old_prices_whose_header_was_retyped(importer):
    importer.add(old_prices("Czech Republic (CZ)", "09.05.2023", 60, 50).replace("Day-ahead", "Day Ahead"))
    assert importer.series("prices")[1] == {"CZ": [50] * 4}


def test_columns_of_horizon_and_quality_count(importer):
    header = ["MTU (CET/CEST)", "Area", "Generation Forecast (MW)"]
    importer.refuses(
        two_hours([*header, "Horizon"], "BZN|AT", 1, "Week-ahead"), '"Week-ahead" is not day-ahead'
    )
    importer.add(table([*header, "Quality"], [HOURS[0], "BZN|AT", 1, "Good"], [HOURS[1], "BZN|AT", 2, "Bad"]))
    assert importer.series("features") == (START, {"generation_at_mw": [1] * 4})
    assert not importer.warnings
