"""--column renames a publisher's column, by either of its names, and the publisher's reading stays."""

import pytest

from tests.publishers.samples import CAPACITY, CZ, WEB_OLD

QUARTER_HOURS = """\
Datum von;Datum bis;Photovoltaik [MWh] Originalauflösungen
14.01.2025 00:00;14.01.2025 00:15;1.000
14.01.2025 00:15;14.01.2025 00:30;2.000
"""


@pytest.mark.parametrize("old", ["pv_de_mw", "Photovoltaik [MWh] Originalauflösungen"])
def test_energy_still_becomes_power(importer, old):
    importer.add(QUARTER_HOURS, table="features", columns={old: "pv_at_mw"})
    assert importer.series("features")[1] == {"pv_at_mw": [4000, 8000]}


def test_a_direction_of_a_document(importer):
    importer.add(CAPACITY, columns={"AT>CZ": "DE>CZ"})
    assert list(importer.series("czc")[1]) == ["DE>CZ"]


def test_an_unknown_area_is_renamed_as_advised(importer):
    importer.add(CAPACITY.replace(CZ, "10YXX-NEW------1"), columns={"AT>10YXX_NEW_1": "AT>CZ"})
    assert importer.series("czc")[1] == {"AT>CZ": [80, 80, 12.5, 12.5]}


def test_a_column_that_the_publishers_reader_does_not_give_is_read_plainly_and_the_warning_says_why(importer):
    importer.refuses(WEB_OLD, "holds features, not demand.*--column OLD=NEW", table="demand")
    importer.add(WEB_OLD, table="demand", columns={"Actual Total Load [MW] - Austria (AT)": "AT"})
    assert importer.series("demand", 900) == ("2025-03-29 23:00", {"AT": [9001, 9002]})
    assert "would be refused" in importer.warnings


@pytest.mark.parametrize(("name", "cell"), [("Type", "current"), ("Quality", "17"), ("Region", "AT")])
def test_leaving_out_a_column_of_labels_as_advised_keeps_the_publishers_reading(importer, name, cell):
    header, *rows = QUARTER_HOURS.splitlines()
    text = "\n".join([f"{header};{name}", *(f"{row};{cell}" for row in rows)])
    importer.refuses(text, f'--column "{name}="')
    importer.add(text, columns={name: "", "pv_de_mw": "pv_at_mw"})
    assert importer.series("features")[1] == {"pv_at_mw": [4000, 8000]}
