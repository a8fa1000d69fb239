"""--column renames a publisher's column, by either of its names, and the publisher's reading stays."""

import pytest

from tests.publishers.samples import CAPACITY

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
