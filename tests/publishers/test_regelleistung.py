import csv
import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest

from tests.publishers.samples import BIDS, OVERVIEW, TENDERS, zipped

BID = ("day", "block", "product", "area", "mw", "price")
EXPECTED_BIDS = [
    ("2025-03-30", 1, "POS", "AT", 9, 6.03),
    ("2025-03-30", 1, "POS", "DE", 12, 7.5),
    ("2025-03-30", 1, "POS", "DE", 12, 7.5),
    ("2025-03-31", 6, "NEG", "CZ", 30, 18),
]
DEMAND = ("product", "area", "mw", "core_mw")
EXPECTED_DEMAND = [
    ("NEG", "AT", 190, None),
    ("NEG", "DE", 1200, 0),
    ("POS", "AT", 210, 105),
    ("POS", "DE", 1300, 0),
]


def workbook(text):
    """With typed cells, and like the publisher's falsely declared to be of one cell."""

    def typed(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return date.fromisoformat(cell)
        return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell

    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(text)):
        book.active.append(list(map(typed, row)))
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet], count = re.subn(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"', parts[sheet])
    assert count == 1
    return zipped(**parts)


def resaved_in_europe(text):
    text = re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", text.replace(",", ";"))
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text).replace("\n", "\r")


def resaved_in_america(text):
    return re.sub(r"(\d{4})-0?(\d+)-0?(\d+)", r"\2/\3/\1", text).replace("\n", "\r\n")


def reversed_columns(text):
    return "\n".join(",".join(reversed(line.split(","))) for line in text.splitlines())


def retyped_header(text):
    header, rest = text.split("\n", 1)
    return f"{header.lower().replace('_', ' ')}\n{rest}"


FORMS = {
    "csv": str,
    "xlsx": workbook,
    "zip": lambda text: zipped(inner=workbook(text)),
    "europe": resaved_in_europe,
    "america": resaved_in_america,
    "reversed": reversed_columns,
    "retyped": retyped_header,
}


@pytest.mark.parametrize("form", FORMS)
def test_bid_list_in_every_form(importer, form):
    importer.add(FORMS[form](BIDS))
    assert importer.rows("bids", *BID) == EXPECTED_BIDS
    assert len(set(importer.rows("bids", "bid_id"))) == 4
    assert "only the bids that won" in importer.warnings


@pytest.mark.parametrize("form", FORMS)
def test_tender_list_in_every_form(importer, form):
    importer.add(FORMS[form](TENDERS))
    assert importer.rows("dimensioning", *DEMAND) == EXPECTED_DEMAND
    assert set(importer.rows("dimensioning", "day", "block")) == {("2025-05-20", 2)}
    # Germany may export 61 and 63 MW, Austria 42 and 44. Downward reserve goes against the flow.
    assert importer.rows("allocations", "product", "direction", "mw") == [
        ("NEG", "AT>DE", 63),
        ("NEG", "DE>AT", 44),
        ("POS", "AT>DE", 42),
        ("POS", "DE>AT", 61),
    ]
    assert not importer.warnings


def test_bids_again_or_in_another_order_change_nothing(importer):
    importer.add(BIDS)
    stored = importer.stored()
    header, *rows = BIDS.splitlines()
    for again in (BIDS, "\n".join([header, *reversed(rows)]), workbook(BIDS)):
        (summary,) = importer.add(again)
        assert (summary["added"], summary["changed"], summary["unchanged"]) == (0, 0, 4)
        assert importer.stored() == stored


def test_a_corrected_bid_list_replaces_its_auctions_and_keeps_the_other_ids(importer):
    importer.add(BIDS)
    (summary,) = importer.add(BIDS.replace("7.5,12,3", "1.5,12,3"))
    assert (summary["added"], summary["removed"], summary["unchanged"]) == (1, 1, 3)
    assert importer.rows("bids", "price") == [(1.5,), (6.03,), (7.5,), (18,)]


def test_a_bid_list_leaves_the_bids_of_areas_that_it_lacks(importer):
    importer.add("day,block,product,area,bid_id,mw,price\n2025-03-30,1,POS,CZ,own,5,2")
    importer.add(BIDS)
    assert importer.rows("bids", *BID) == sorted([*EXPECTED_BIDS, ("2025-03-30", 1, "POS", "CZ", 5, 2)])


def test_a_list_with_losing_bids_gives_no_warning(importer):
    importer.add(BIDS.replace("7.5,12,3", "7.5,12,0"))
    assert importer.rows("bids", *BID) == EXPECTED_BIDS
    assert not importer.warnings


def test_prices_per_block_become_hourly_also_when_the_clocks_change(importer):
    importer.add(BIDS.replace("[(EUR/MW)/h]", "[EUR/MW]"))
    assert importer.rows("bids", "area", "price") == [("AT", 2.01), ("CZ", 4.5), ("DE", 2.5), ("DE", 2.5)]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("CAPACITY_PRICE_[(EUR/MW)/h]", "ENERGY_PRICE_[EUR/MWh]", "energy market"),
        ("NEG_20_24", "NEG_001", 'row 5, column "PRODUCT".*energy market'),
        ("NEG_20_24", "NEG_HT", "none of the capacity market's products"),
        ("NEG_20_24", "NEG_21_24", "none of the 6 blocks"),
        ("NEG_20_24", "", "row 5.*the product is missing"),
        ("aFRR", "mFRR", "is not aFRR"),
        ("2025-03-31,2025-03-31", "2025-03-31,2025-04-06", "row 5.*longer than a day"),
        (",CZ,", ",,", "row 5.*the country is missing"),
        (",CZ,", ",<b>CZ</b>,", "row 5.*not an area's code"),
        ("6.03", "six", 'row 4, column "CAPACITY_PRICE'),
        ("[(EUR/MW)/h]", "[CZK/MW]", "has no column"),
    ],
)
def test_bid_lists_that_are_refused(importer, old, new, reason):
    importer.refuses(BIDS.replace(old, new), reason)


def test_the_newer_energy_list_is_refused_by_name(importer):
    header = "DELIVERY_DATE;TYPE_OF_RESERVES;PRODUCT;ENERGY_PRICE_[EUR/MWh];OFFERED_CAPACITY_[MW];COUNTRY"
    importer.refuses(f"{header}\n2025-03-30;aFRR;NEG_001;12;5;DE", "energy market")


def test_a_resaved_day_that_reads_both_ways_needs_the_flag(importer):
    text = TENDERS.replace("2025-05-20", "03/04/2025")
    importer.refuses(text, "--date-order")
    importer.add(text, date_order="mdy")
    assert set(importer.rows("dimensioning", "day")) == {("2025-03-04",)}


def test_later_rounds_do_not_replace_the_first(importer):
    header, rows = TENDERS.split("\n", 1)
    importer.add(f"{header}\n2025-05-20,2025-05-20,2,aFRR,POS_04_08,35,35,0,0,0,0,0,0\n{rows}")
    assert importer.rows("dimensioning", *DEMAND) == EXPECTED_DEMAND
    assert importer.rows("allocations", "mw") == [(42,), (44,), (61,), (63,)]
    assert "second or third round are left out: 1" in importer.warnings


def test_a_later_round_alone_is_taken_with_a_warning(importer):
    importer.add(TENDERS.replace(",1,aFRR,POS", ",3,aFRR,POS"))
    assert importer.rows("dimensioning", *DEMAND) == EXPECTED_DEMAND
    assert "first round is not in the file: 1" in importer.warnings


def test_export_limits_are_no_allocation_beside_a_third_country(importer):
    header, upward, downward = TENDERS.splitlines()
    importer.add(f"{header},CZECH_REPUBLIC_BLOCK_DEMAND_[MW]\n{upward},95\n{downward},")
    assert ("POS", "CZ", 95, None) in importer.rows("dimensioning", *DEMAND)
    assert importer.rows("allocations", "product", "mw") == [("NEG", 44), ("NEG", 63)]
    assert "third country: 1" in importer.warnings


def test_table_keeps_one_part_of_the_tender_list(importer):
    assert [row["table"] for row in importer.add(TENDERS, table="dimensioning")] == ["dimensioning"]
    assert not (importer.folder / "allocations").exists()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("NEG_04_08", "POS_04_08", "row 3: row 2 has the same day and product"),
        (",190,", ",-190,", r'row 3, column "AUSTRIA_BLOCK_DEMAND_\[MW\]": MW cannot be negative'),
        (",105", ",211", "row 2: a core portion is more than its demand"),
        (",1,aFRR,NEG", ",,aFRR,NEG", "row 3.*the round is missing"),
        ("AUSTRIA_BLOCK_DEMAND", "DE_BLOCK_DEMAND", "two columns"),
    ],
)
def test_tender_lists_that_are_refused(importer, old, new, reason):
    importer.refuses(TENDERS.replace(old, new), reason)


def test_overview_gives_no_row_to_an_area_that_is_decoupled(importer):
    importer.add(OVERVIEW)
    assert importer.rows("dimensioning", "day", "block", "area", "mw") == [
        ("2025-10-20", 3, "AT", 210),
        ("2025-10-20", 3, "CZ", 91),
        ("2025-10-20", 3, "DE", 1300),
        ("2025-10-21", 3, "DE", 1310),
    ]
    assert "without an allocated volume are left out: 1" in importer.warnings


def test_overview_without_volumes_is_refused(importer):
    importer.refuses(OVERVIEW.replace("ALLOCATED_VOLUME", "SUM_OF_OFFERED_CAPACITY"), "no allocated volumes")
    importer.refuses("\n".join(OVERVIEW.splitlines()[:2]), "no allocated volumes")


def test_without_a_column_of_the_reserve_the_name_counts(importer):
    text = BIDS.replace("TYPE_OF_RESERVES,", "").replace("aFRR,", "")
    importer.refuses(text, "named as mFRR", "RESULT_LIST_ANONYM_CAPACITY_MARKET_mFRR_2025.csv")


@pytest.mark.parametrize("column", ["AUSTRIA_BLOCK_DEMAND", "AUSTRIA_BLOCK_CORE_PORTION"])
def test_a_countrys_column_in_another_unit_is_not_left_out(importer, column):
    importer.refuses(TENDERS.replace(f"{column}_[MW]", f"{column}_[%]"), f"{column}.*does not end in")


def test_a_note_on_a_bid_is_pointed_out(importer):
    importer.add(BIDS.replace(",AT,", ",AT,INDIVISIBLE"))
    assert '"NOTE", which says "INDIVISIBLE"' in importer.warnings
