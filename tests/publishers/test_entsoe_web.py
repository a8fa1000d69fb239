import pytest

from tests.publishers.samples import WEB_NEW, WEB_OLD

HOURS = ["03.04.2025 00:00 - 03.04.2025 01:00", "03.04.2025 01:00 - 03.04.2025 02:00"]
NEW_HOURS = ["03/04/2025 00:00:00 - 03/04/2025 01:00:00", "03/04/2025 01:00:00 - 03/04/2025 02:00:00"]
START = "2025-04-02 22:00"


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
