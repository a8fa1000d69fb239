"""netztransparenz.de's quarter-hour files."""

import pytest

from tests.publishers.samples import ACTIVATION

QUARTER_HOUR_OF_DEMAND = 225
SHORT_HEADER = "Datum;Zeitzone;von;bis;Einheit;Deutschland (Positiv);Deutschland (Negativ)"


def demand(importer):
    start, columns = importer.series("demand", QUARTER_HOUR_OF_DEMAND)
    return start, columns["DE"]


def activation(*rows):
    return "\n".join([SHORT_HEADER, *rows])


@pytest.mark.parametrize(("zone", "start"), [("CEST", "08:00"), ("UTC", "10:00")])
def test_demand_is_upward_less_downward_in_the_zone_of_its_row(importer, zone, start):
    importer.add(ACTIVATION.replace("CEST", zone))
    assert demand(importer) == (f"2025-07-15 {start}", [-190, None, 300.125])
    assert "after imbalance netting" in importer.warnings


@pytest.mark.parametrize("sign", ["", "-"])
def test_without_a_category_and_with_either_sign(importer, sign):
    rows = (f"15.07.2025;CEST;10:{15 * n:02};10:{15 * n + 15};MW;10,5;{sign}20{n},5" for n in range(3))
    importer.add(activation(*rows), table="demand")
    assert demand(importer) == ("2025-07-15 08:00", [-190, -191, -192])


def test_the_zone_tells_the_autumn_hours_apart_in_any_order(importer):
    rows = "26.10.2025;CET;02:00;02:15;MW;2;0", "26.10.2025;CEST;02:45;02:00;MW;1;0"
    importer.add(activation(*rows))
    assert demand(importer) == ("2025-10-26 00:45", [1, 2])


def test_a_value_holds_until_the_end_of_its_row_also_at_midnight(importer):
    rows = "14.01.2025;UTC;23:45;00:00;MW;1;0", "15.01.2025;UTC;00:45;01:00;MW;2;0"
    importer.add(activation(*rows))
    assert demand(importer) == ("2025-01-14 23:45", [1, None, None, None, 2])


@pytest.mark.parametrize("category", ["Aktivierte MRL", "PRL", "SRL Optimierung", "Difference"])
@pytest.mark.parametrize("flags", [{}, {"table": "demand", "columns": {"Deutschland (Positiv)": "DE"}}])
def test_other_categories_are_refused(importer, category, flags):
    importer.refuses(ACTIVATION.replace("Aktivierte SRL", category, 1), f'"{category}"', **flags)


def test_without_a_category_the_name_counts(importer):
    text = activation("14.01.2025;UTC;23:45;00:00;MW;1;0")
    importer.refuses(text, "named as mFRR", name="AktivierteMRL_2025.csv")
    importer.refuses(text, '"optimierung" in its name', name="SRLOptimierung.csv")


def test_energy_and_one_direction_alone_are_refused(importer):
    importer.refuses(ACTIVATION.replace(";MW;", ";MWh;"), "MWh")
    importer.refuses(ACTIVATION.replace("Deutschland (Positiv)", "Amprion (Positiv)"), "needs both")


def test_a_single_column_goes_by_its_zone_and_unit(importer):
    rows = (f"15.07.2025;UTC;10:{15 * n:02};10:{15 * n + 15};MW;10{n},5" for n in range(3))
    text = "\n".join(["Datum;Zeitzone;von;bis;Einheit;Deutschland", *rows])
    importer.refuses(text.replace(";MW;", ";MWh;"), "MWh", table="demand")
    importer.add(text, table="demand")
    assert demand(importer) == ("2025-07-15 10:00", [100.5, 101.5, 102.5])
