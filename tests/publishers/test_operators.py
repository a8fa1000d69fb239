"""The grid operators' own sites: netztransparenz.de, ČEPS and APG."""

from itertools import pairwise

import pytest

from tests.publishers.samples import APG_PRICES, CEPS_CSV, CEPS_SOAP, SETPOINT, ceps_soap, zipped

MINUTE_OF_DEMAND = 15
FLOWS = ceps_soap(
    ["APG Actual [MW]", "APG Planned [MW]"],
    ("2025-01-14T00:00:00+01:00", 1, 10),
    ("2025-01-14T00:15:00+01:00", 2, 20),
)


def apg(*columns):
    """Two quarter-hours, from columns given as name and cell."""
    names, cells = (";".join(part) for part in zip(*columns, strict=True))
    rows = [f"14.01.2025 00:{minute:02}:00;14.01.2025 00:{minute + 15}:00;{cells}" for minute in (0, 15)]
    return "\n".join([f"Zeit von [CET/CEST];Zeit bis [CET/CEST];{names}", *rows])


def test_setpoint_is_sampled_every_four_seconds_with_a_warning(importer):
    importer.add(zipped(month=SETPOINT))
    assert importer.series("demand") == ("2025-01-13 23:00", {"DE": [-101.25, 105.75]})
    assert "after imbalance netting" in importer.warnings


def test_setpoint_through_the_hour_that_comes_twice(importer):
    clocks = [
        f"{hour:02}:{second // 60:02}:{second % 60:02}" for hour in (1, 2, 2, 3) for second in range(3600)
    ]
    rows = [f"26.10.2025;{clock};{row},5" for row, clock in enumerate(clocks)]
    importer.add("\r\n".join([SETPOINT.splitlines()[0], *rows]))
    assert importer.series("demand") == (
        "2025-10-25 23:00",
        {"DE": [row + 0.5 for row in range(0, 14_400, 4)]},
    )


@pytest.mark.parametrize("time", ["Datum", "Date"])
def test_ceps_csv_has_downward_activation_with_either_sign(importer, time):
    importer.add(CEPS_CSV.replace("Datum", time))
    assert importer.series("demand", MINUTE_OF_DEMAND) == ("2025-01-13 23:00", {"CZ": [12.5, -29.25, -29.25]})
    assert "after imbalance netting" in importer.warnings


def test_ceps_soap_goes_by_the_names_of_its_series_and_by_offsets(importer):
    importer.add(CEPS_SOAP)
    assert importer.series("demand", MINUTE_OF_DEMAND) == ("2025-10-26 00:59", {"CZ": [6.5, None, -40]})


def test_other_ceps_series_are_imported_only_as_the_user_names_them(importer):
    importer.refuses(FLOWS, "holds no activated aFRR")
    importer.refuses(FLOWS, "holds no activated aFRR", table="czc")
    importer.refuses(FLOWS, 'Did you mean "APG Planned', table="czc", columns={"APG Planed": "CZ>AT"})
    importer.add(FLOWS, table="czc", columns={"apg planned [MW]": "CZ>AT"})
    assert importer.series("czc") == ("2025-01-13 23:00", {"CZ>AT": [10, 20]})


def test_ceps_actuals_never_become_features(importer):
    importer.refuses(FLOWS, "cannot be a feature", table="features", columns={"APG Actual [MW]": "flow"})
    importer.add(FLOWS, table="features")
    assert importer.series("features")[1] == {"APG Planned [MW]": [10, 20]}


def test_ceps_answers_that_are_empty_or_name_a_series_twice(importer):
    importer.refuses(ceps_soap(["aFRR+ [MW]", "aFRR- [MW]"]), "without data")
    importer.refuses(CEPS_SOAP.replace("aFRR-", "aFRR+"), "the same id or name")


def test_apg_prices_of_the_coupled_auction_through_hours_2a_and_2b(importer):
    header, *rows = APG_PRICES.splitlines()
    importer.add("\n".join([header, *(rows[index] for index in (2, 0, 3, 1))]))
    assert importer.series("prices", 4) == ("2025-10-25 23:00", {"AT": [71.1, -72.2, 1073.3, 74.4]})


def test_apg_forecasts_need_the_table_and_have_thousands_points_in_some_columns(importer):
    text = apg(("Wind [MW]", "1.250"), ("Solar [MW]", "1250"))
    importer.refuses(text, "--table features")
    importer.add(text, table="features")
    assert importer.series("features", 2)[1] == {
        "wind_onshore_at_mw": [1250],
        "pv_at_mw": [1250],
        "wind_at_mw": [1250],
    }


def test_apg_actual_generation_is_refused(importer):
    importer.refuses(apg(("Wind [MW]", "1"), ("Biomasse [MW]", "2")), "actual generation", table="features")


def test_other_apg_files_are_plain_tables_with_a_decimal_comma(importer):
    importer.add(apg(("AT>CZ [MW]", "1.250"), ("CZ>AT [MW]", "7")), table="czc")
    assert importer.series("czc", 2)[1] == {"AT>CZ": [1250], "CZ>AT": [7]}
    importer.add(apg(("Leistung [MW]", "-12,5")), table="demand", columns={"Leistung [MW]": "AT"})
    assert importer.series("demand", 225) == ("2025-01-13 23:00", {"AT": [-12.5, -12.5]})


@pytest.mark.parametrize("mark", ",.")
@pytest.mark.parametrize(
    ("layout", "area"),
    [
        ("Datum;aFRR+ [MW];aFRR- [MW];\n14.03.2025 00:00;10,125;0;\n14.03.2025 00:01;0;0;", "CZ"),
        ("DATE;TIME;GERMANY_aFRR_SETPOINT_[MW]\n14.03.2025;00:00:00;10,125\n14.03.2025;00:00:01;0", "DE"),
    ],
)
def test_three_decimals_are_never_thousands_in_demand(importer, layout, area, mark):
    importer.add(layout.replace(",", mark))
    assert importer.series("demand")[1][area][0] == 10.125


@pytest.mark.parametrize(
    "layout",
    [
        CEPS_CSV.replace("Od;Do;", "Od;Do;Agregační funkce;Agregace;Verze dat").replace(
            "59:59;", "59:59;FUNCTION;15 min"
        ),
        CEPS_SOAP.replace("<series>", "<information><function>FUNCTION</function></information><series>"),
    ],
    ids=["csv", "soap"],
)
def test_of_ceps_aggregates_only_the_average_is_demand(importer, layout):
    importer.refuses(layout.replace("FUNCTION", "MAX"), 'aggregated by "MAX"')
    assert importer.add(layout.replace("FUNCTION", "AVG"))[0]["table"] == "demand"


def test_apg_values_named_as_actuals_are_refused_despite_the_flag(importer):
    importer.refuses(apg(("Last [MW]", "1")), '"ist" in its name', "Ist-Last_2025.csv", table="features")


@pytest.mark.parametrize(
    "text",
    [SETPOINT, CEPS_CSV.split("\n", 2)[2].replace(";\n", "\n"), APG_PRICES],
    ids=["netztransparenz", "ceps", "apg"],
)
def test_a_column_that_states_another_unit_is_not_passed_over(importer, text):
    header, *rows = text.splitlines()
    importer.refuses("\n".join([f"{header};Einheit", *(f"{row};kW" for row in rows)]), "kW")


@pytest.mark.parametrize(
    ("above", "reason"),
    [("Werte in kW\n", "kW"), (";;Prognose", 'header row says "Prognose"|title "Prognose"')],
)
def test_what_stands_above_a_publishers_header_is_not_passed_over(importer, above, reason):
    importer.refuses(f"{above}\n{SETPOINT}", reason)


@pytest.mark.parametrize(
    ("day", "clocks", "start"),
    [
        ("30.03.2025", "01:30 01:45 03:00 03:15", "2025-03-30 00:30"),
        ("26.10.2025", "2A:30 2A:45 2B:00 2B:15", "2025-10-26 00:30"),
        ("26.10.2025", "2B:30 2B:45 03:00 03:15", "2025-10-26 01:30"),
    ],
)
def test_apg_quarter_hours_end_where_the_clocks_change(importer, day, clocks, start):
    rows = (f"{day} {a}:00;{day} {b}:00;0;{n}" for n, (a, b) in enumerate(pairwise(clocks.split())))
    importer.add("\n".join([APG_PRICES.splitlines()[0], *rows]))
    assert importer.series("prices") == (start, {"AT": [0, 1, 2]})
