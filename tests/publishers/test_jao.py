import json

import pytest

from tests.publishers.samples import JAO_ATC, jao

START = "2025-01-14 00:00"


def test_borders_are_not_read_without_the_table(importer):
    importer.refuses(JAO_ATC, "--table czc for capacity.*--table features")
    importer.refuses(JAO_ATC, "--table czc", table="demand")


def test_capacity_with_a_gap_and_a_negative_value(importer):
    importer.add(JAO_ATC, table="czc")
    assert importer.series("czc") == (START, {"AT>CZ": [200, None, 0], "CZ>AT": [1, 2, 3]})
    assert not importer.warnings


def test_reference_programme_of_two_hours_keeps_its_sign(importer):
    importer.add(jao(60, border_DE_CZ=[-300, 20]), table="features")
    assert importer.series("features") == (START, {"refprog_de_cz_mw": [-300] * 4 + [20] * 4})


def test_d2cf_needs_no_flag(importer):
    columns = {
        "verticalLoad_DE": [1],
        "generation_AT": [2],
        "coreNetPosition_CZ": [-3],
        "verticalLoad_TennetGmbh": [4],
    }
    importer.add(jao(**columns, minNP=[9]))
    assert importer.series("features")[1] == {
        "vertical_load_de_mw": [1],
        "generation_at_mw": [2],
        "net_position_cz_mw": [-3],
        "vertical_load_tennet_mw": [4],
    }
    assert 'left out "minNP"' in importer.warnings


def test_a_bare_list_and_one_page_of_an_answer(importer):
    answer = json.loads(JAO_ATC)
    importer.add(json.dumps(answer["data"]), table="czc")
    assert importer.series("czc")[1]["CZ>AT"] == [1, 2, 3]
    importer.add(json.dumps({**answer, "totalRowsWithFilter": 96}), table="czc")
    assert "3 of 96 rows" in importer.warnings


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('{"data": [], "rejected": true}', "holds nothing"),
        (jao(hub_DE=[1]), "neither borders"),
        (jao(border_AT_CZ=[1, "many"]), 'row 2, column "border_AT_CZ"'),
        (jao(0, border_AT_CZ=[1, 2]), "two values"),
    ],
)
def test_refused(importer, text, reason):
    importer.refuses(text, reason, table="czc")


@pytest.mark.parametrize(
    ("name", "table"),
    [("scheduledExchanges", "czc"), ("refprog", "czc"), ("priceSpread", "czc"), ("intradayAtc", "features")],
)
def test_a_name_that_contradicts_the_table_is_refused(importer, name, table):
    importer.refuses(JAO_ATC, "in its name", f"{name}.json", table=table)


def test_a_name_that_fits_is_read_and_a_rejected_answer_is_not(importer):
    importer.refuses(JAO_ATC.replace('"rejected": false', '"rejected": true'), "rejected", table="czc")
    importer.add(JAO_ATC, "flow-based_intradayAtc.json", table="czc")
    assert importer.series("czc")[1]["CZ>AT"] == [1, 2, 3]
