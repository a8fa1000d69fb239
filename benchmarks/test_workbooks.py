"""Three months of synthetic bids in the layout of regelleistung.net's lists, against calamine alone."""

import io
import shutil
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import alpaca
from alpaca.market.calendar import Days

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

DAYS = Days(date(2024, 1, 1), date(2024, 3, 31))
BIDS_PER_AUCTION = 600  # So a month has about 220,000 rows and 100 MB of XML, like the published ones.
PRODUCTS = [f"{side}_{hour:02}_{hour + 4:02}" for side in ("NEG", "POS") for hour in range(0, 24, 4)]
HEADER = (
    *("DATE_FROM", "DATE_TO", "TYPE_OF_RESERVES", "PRODUCT", "CAPACITY_PRICE_[(EUR/MW)/h]"),
    *("OFFERED_CAPACITY_[MW]", "ALLOCATED_CAPACITY_[MW]", "COUNTRY", "NOTE"),
)
SHEET = "xl/worksheets/sheet1.xml"


def row(at, serial, product, price, mw, country):
    def number(column, style, value):
        return f'<c r="{column}{at}" s="{style}" t="n"><v>{float(value)}</v></c>'

    def text(column, value):
        return f'<c r="{column}{at}" s="0" t="inlineStr"><is><t>{value}</t></is></c>'

    return (
        f'<row r="{at}">\n{number("A", 1, serial)}{number("B", 1, serial)}{text("C", "aFRR")}'
        f"{text('D', product)}{number('E', 0, price)}{number('F', 0, mw)}{number('G', 0, mw)}"
        f'{text("H", country)}<c r="I{at}" s="0"></c></row>\n'
    )


def write_list(path, month, bids):
    """A workbook within a zip, as it is downloaded. Returns the MW that it offers."""
    rng = np.random.default_rng(month.first.month)
    auctions = [((day - date(1899, 12, 30)).days, product) for day in month for product in PRODUCTS]
    count = len(auctions) * bids
    price, mw = rng.lognormal(2, 0.8, count).round(2), rng.choice([1, 1, 2, 3, 5, 5, 5, 10, 15, 25], count)
    offers = zip(
        price.tolist(), mw.tolist(), np.where(rng.random(count) < 0.1, "AT", "DE").tolist(), strict=True
    )
    rows = "".join(row(at + 2, *auctions[at // bids], *offer) for at, offer in enumerate(offers))

    frame = openpyxl.Workbook()
    frame.active.append(HEADER)
    frame.active.append([month.first])  # Brings in the style of dates. The row is replaced.
    frame.save(saved := io.BytesIO())
    with (
        zipfile.ZipFile(saved) as parts,
        zipfile.ZipFile(book := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in parts.namelist():
            xml = parts.read(name).decode()
            if name == SHEET:
                xml = xml[: xml.index('<row r="2"')] + rows + xml[xml.index("</sheetData>") :]
            new.writestr(name, xml)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(path.stem, book.getvalue())
    return int(mw.sum())


def read_in_turn(paths):
    """Into Python's rows, and no further. Returns how many there are."""
    count = 0
    for path in paths:
        with zipfile.ZipFile(path) as archive:
            book = CalamineWorkbook.from_filelike(io.BytesIO(archive.read(path.stem)))
        count += len(book.get_sheet_by_index(0).to_python()) - 1
    return count


def test_three_bid_lists(compare, short, tmp_path):
    bids, folder = BIDS_PER_AUCTION // (30 if short else 1), tmp_path / "data"
    paths = {tmp_path / f"RESULT_LIST_ANONYM_aFRR_{month.first}.xlsx.zip": month for month in DAYS.by_month()}
    offered_mw = sum(write_list(path, month, bids) for path, month in paths.items())
    results = compare.in_turn(
        {
            "calamine reads three bid lists": lambda: read_in_turn(paths),
            "import of three bid lists": lambda: alpaca.import_files(paths, folder),
        },
        rounds=1 if short else 3,
        setup=lambda _: shutil.rmtree(folder, ignore_errors=True),
    )
    stored = alpaca.open_folder(folder).rows("bids", DAYS)
    assert len(stored) == results["calamine reads three bid lists"] == len(DAYS) * len(PRODUCTS) * bids
    assert stored["mw"].to_numpy().sum() == offered_mw
    compare.ratio(
        "Import of three monthly bid lists over calamine's reading them in turn",
        *reversed(results),
        at_most=None if short else 0.8,
    )
