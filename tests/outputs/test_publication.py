import csv
import decimal
from datetime import date, datetime

import openpyxl
import pyarrow as pa
import pytest

import alpaca
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.outputs.workbook import save_xlsx
from alpaca.tables.table_files import read_table

DAY = date(2025, 10, 26)
PRICES = [f"{price}_CAPACITY_PRICE_[(EUR/MW)/h]" for price in ("MIN", "AVERAGE", "MARGINAL")]
PER_COUNTRY = [*PRICES, "IMPORT(-)_EXPORT(+)_[MW]", "ALLOCATED_VOLUME_[MW]"]
HEADER = [
    *("DATE_FROM", "DATE_TO", "TYPE_OF_RESERVES", "PRODUCT"),
    *(f"TOTAL_{column}" for column in PRICES),
    *(
        f"{country}_{column}"
        for country in ("GERMANY", "AUSTRIA", "CZECH_REPUBLIC")
        for column in PER_COUNTRY
    ),
    "GERMANY_SUM_OF_OFFERED_CAPACITY_[MW]",
]
ABSENT = [None] * 5
# POS_00_04 lasts five hours. Austria sends its limit of 2 MW each to Germany and Czechia.
# Austria's average is (7 × 1.00 + 7 × 1.01) / 14 = 1.005, and the total's is (46 + 14.07) / 30 = 2.0023.
# In NEG_20_24 Germany is alone, and gets 6 of its 8 MW.
EXPECTED = [
    ["POS_00_04", 1, 2, 3, 2, 2.88, 3, -2, 18, 1, 1.01, 1.01, 4, 10, None, None, None, -2, 2, 72],
    ["NEG_20_24", 0, 0, 0, 0, 0, 0, 0, 6, *ABSENT, *ABSENT, 6],
]


def table(columns, *rows):
    return pa.Table.from_pylist(
        [{"day": DAY, **dict(zip(columns.split(), row, strict=True))} for row in rows]
    )


def publish(folder, third="CZ"):
    bids = table(
        "block product area bid_id mw price bsp",
        (6, "NEG", "DE", "free", 6, 0.0, None),
        (1, "POS", "DE", "=1+1", 2, 2.0, "=1+1"),
        (1, "POS", "DE", "marginal", 20, 3.0, None),
        (1, "POS", "DE", "loses", 50, 9.0, None),
        (1, "POS", "AT", "first", 7, 1.0, None),
        (1, "POS", "AT", "second", 30, 1.01, None),
    )
    dimensioning = table(
        "block product area mw core_mw",
        *((1, "POS", area, mw, 0) for area, mw in (("DE", 18), ("AT", 10), (third, 2))),
        (6, "NEG", "DE", 8, 0),
    )
    limits = table("block product direction mel_mw", (1, "POS", "AT>DE", 2), (1, "POS", f"AT>{third}", 2))
    with pytest.warns(alpaca.AlpacaWarning, match="uncovered"):
        result = alpaca.clear_auctions(bids, dimensioning, limits, seed=1)
    alpaca.save_run(result, folder, publish=True)
    return folder


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("publication"))


def sheet_rows(path):
    return [list(row) for row in openpyxl.load_workbook(path).active.values]


def csv_rows(path):
    with path.open(newline="") as stream:
        return list(csv.reader(stream))


def test_overview_as_a_workbook(published):
    header, *rows = sheet_rows(published / "result_overview.xlsx")
    midnight = datetime.fromisoformat("2025-10-26")
    assert header == HEADER
    assert rows == [[midnight, midnight, "aFRR", *row] for row in EXPECTED]


def test_overview_as_csv(published):
    header, *rows = csv_rows(published / "result_overview.csv")
    assert header == HEADER
    assert [row[:4] for row in rows] == [["2025-10-26", "2025-10-26", "aFRR", row[0]] for row in EXPECTED]
    assert [[float(cell) if cell else None for cell in row[4:]] for row in rows] == [
        row[1:] for row in EXPECTED
    ]


def test_the_hosts_decimal_precision_changes_nothing(published, tmp_path):
    with decimal.localcontext(prec=2):
        publish(tmp_path)
    assert csv_rows(tmp_path / "result_overview.csv") == csv_rows(published / "result_overview.csv")


def test_mels_cover_each_block_product_and_direction(published):
    header, *rows = sheet_rows(published / "mels.xlsx")
    assert header == ["day", "block", "border", "direction", "product", "exporter", "importer", "mel_mw"]
    assert len({tuple(row[:5]) for row in rows}) == 6 * 2 * 6
    assert [row[1:] for row in rows if row[-1]] == [
        [1, "AT-CZ", "AT>CZ", "POS", "AT", "CZ", 2],
        [1, "AT-DE", "AT>DE", "POS", "AT", "DE", 2],
    ]
    assert csv_rows(published / "mels.csv") == [header, *(["2025-10-26", *map(str, row[1:])] for row in rows)]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("third", ["CZ", "NL", "DK1"])
def test_overview_imports_back_as_dimensioning(importer, tmp_path, suffix, third):
    importer.add((publish(tmp_path / "out", third) / f"result_overview.{suffix}").read_bytes())
    expected = [(1, "POS", "AT", 10), (1, "POS", third, 2), (1, "POS", "DE", 18), (6, "NEG", "DE", 6)]
    assert importer.rows("dimensioning", "block", "product", "area", "mw") == sorted(expected)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_mels_can_be_given_as_limits(published, suffix):
    limits = read_table(published / f"mels.{suffix}", GIVEN_LIMITS).to_pylist()
    assert len(limits) == 72
    assert {row["direction"]: row["mel_mw"] for row in limits if row["mel_mw"]} == {"AT>CZ": 2, "AT>DE": 2}


def test_no_bidder_is_named(published):
    for name in ("mels", "result_overview"):
        assert "=1+1" not in (published / f"{name}.csv").read_text()


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = ["=1+1", "{=SUM(A1)}", "@x", "-2", "007", "mailto:someone"]
    save_xlsx(pa.table({"=A1": texts}), tmp_path / "text.xlsx")
    (column,) = openpyxl.load_workbook(tmp_path / "text.xlsx").active.columns
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in column] == [
        (text, "s", None) for text in ["=A1", *texts]
    ]


def test_a_table_too_long_for_a_worksheet_is_refused(tmp_path):
    with pytest.raises(alpaca.InputError, match="fewer days"):
        save_xlsx(pa.table({"mw": pa.nulls(2**20)}), tmp_path / "long.xlsx")
