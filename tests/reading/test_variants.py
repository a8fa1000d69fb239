"""Each way of saving or typing a table gives the clean file's result, imported or dropped into the folder."""

import csv
import gzip
import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from alpaca.folder.exporting import export_table
from alpaca.market.errors import AlpacaWarning, InputError
from tests.folder.helpers import imported, records, utc, write

pytestmark = pytest.mark.usefixtures("either_parser")

DAY = date(2025, 3, 13)
HEADERS = {
    "czc": ["time", "AT>CZ", "CZ>AT"],
    "bids": ["day", "block", "product", "area", "bid_id", "mw", "price", "bsp"],
    "dimensioning": ["day", "block", "product", "area", "mw", "core_mw"],
    "security_limits": ["day", "direction", "mw", "block", "product"],
}
ROWS = {
    "czc": [
        [datetime.fromisoformat("2025-03-13 12:45"), 1250.5, 80.0],
        [datetime.fromisoformat("2025-03-13 13:00"), None, 1200.0],
        [datetime.fromisoformat("2025-03-13 13:15"), 0.25, 17.5],
    ],
    "bids": [
        [DAY, 1, "POS", "AT", "007", 5.0, 1234.56, "Müller; Söhne, KG"],
        [date(2025, 4, 3), 6, "NEG", "CZ", "1.5", 1200.0, 0.5, None],
    ],
    "dimensioning": [[DAY, 1, "NEG", "DE", 1950.0, None], [DAY, 2, "POS", "CZ", 70.5, 35.0]],
    "security_limits": [[DAY, "AT>CZ", 1000.0, None, None], [DAY, "CZ>DE", 12.5, 2, "NEG"]],
}
EXPECTED = {
    "czc": [
        (utc("2025-03-13 11:45"), 1250.5, 80),
        (utc("2025-03-13 12:00"), None, 1200),
        (utc("2025-03-13 12:15"), 0.25, 17.5),
    ],
    "bids": [(*row, None) for row in ROWS["bids"]],
    "dimensioning": [tuple(row) for row in ROWS["dimensioning"]],
    "security_limits": [(DAY, None, None, "AT>CZ", 1000), (DAY, 2, "NEG", "CZ>DE", 12.5)],
}


def text(
    table,
    delimiter=",",
    newline="\n",
    marks=("", "."),
    dates=("%Y-%m-%d", " %H:%M:%S"),
    name=str,
    words=None,
    arrange=list,
    **options,
):
    def cell(value):
        if isinstance(value, date):
            return value.strftime("".join(dates) if isinstance(value, datetime) else dates[0])
        if isinstance(value, float):
            return f"{value:,g}".translate({ord(","): marks[0], ord("."): marks[1]})
        return (words or {}).get(value, value)

    stream = io.StringIO()
    rows = [[name((words or {}).get(column, column)) for column in HEADERS[table]]]
    rows += [list(map(cell, row)) for row in ROWS[table]]
    csv.writer(stream, delimiter=delimiter, lineterminator=newline, **options).writerows(arrange(rows))
    return stream.getvalue()


def workbook(table, above=()):
    book = openpyxl.Workbook()
    for row in [*above, HEADERS[table], *ROWS[table]]:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def arrows(joint):
    return {direction: direction.replace(">", joint) for direction in ("AT>CZ", "CZ>AT", "CZ>DE")}


VARIANTS = {
    "clean": text,
    "byte-order mark": lambda table: text(table).encode("utf-8-sig"),
    "UTF-16": lambda table: text(table, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda table: text(table).encode("utf-16-be"),
    "Windows code page": lambda table: text(table).encode("windows-1252"),
    "semicolons and decimal commas": lambda table: text(table, ";", marks=("", ",")),
    "thousands points": lambda table: text(table, ";", marks=(".", ",")),
    "thousands commas": lambda table: text(table, marks=(",", ".")),
    "thousands spaces": lambda table: text(table, ";", marks=("\u00a0", ",")),
    "quoted decimal commas": lambda table: text(table, marks=("", ",")),
    "all quoted": lambda table: text(table, quoting=csv.QUOTE_ALL),
    "declared delimiter": lambda table: "sep=|\n" + text(table, "|"),
    "titles": lambda table: "Export, final\nDate:;13.03.2025\n\n" + text(table, ";"),
    "empty rows": lambda table: text(table, newline="\n\n") + ",,\n",
    "comments": lambda table: text(
        table, arrange=lambda rows: [["# note"], *rows, ["# " + rows[1][0], *rows[1][1:]]]
    ),
    "bare CR": lambda table: text(table, newline="\r"),
    "no last line end": lambda table: text(table, newline="\r\n").rstrip(),
    "trailing delimiter": lambda table: text(table, ";", ";\n"),
    "header in other case": lambda table: text(
        table, name=lambda name: f" {name.swapcase().replace('_', ' ')} "
    ),
    "header twice": lambda table: text(table, arrange=lambda rows: [*rows[:2], rows[0], *rows[2:]]),
    "unsorted": lambda table: text(table, arrange=lambda rows: [rows[0], *rows[2:], rows[1]]),
    "row numbers": lambda table: text(
        table, arrange=lambda rows: [[at or "", *row] for at, row in enumerate(rows)]
    ),
    "German dates": lambda table: text(table, dates=("%d.%m.%Y", " %H:%M")),
    "short years": lambda table: text(table, dates=("%d.%m.%y", " %H:%M")),
    "British dates": lambda table: text(table, dates=("%d/%m/%Y", " %H:%M")),
    "American dates": lambda table: text(table, dates=("%m/%d/%Y", " %I:%M %p")),
    "month names": lambda table: text(table, dates=("%b %d, %Y", " %I:%M %p")),
    "compact dates": lambda table: text(table, dates=("%Y%m%d", "T%H%M%S")),
    "aFRR+": lambda table: text(table, words={"POS": "aFRR+", "NEG": "aFRR-"}),
    "up and down": lambda table: text(
        table, words={"POS": "Up", "NEG": " down", "AT": "at", "DE": "Germany"}
    ),
    "arrows": lambda table: text(table, words=arrows(" -> ")),
    "underscores": lambda table: text(table, words=arrows("_")),
    "blocks as hours": lambda table: text(table, words={1: "00_04", 2: "04:00-08:00", 6: "20-24"}),
    "units in the header": lambda table: text(table, words={"mw": "mw [MW]", "CZ>AT": "CZ>AT (MW)"}),
    "xlsx": workbook,
    "xlsx with a title": lambda table: workbook(table, [["Export"], []]),
    "zip": lambda table: zipped(**{"a.csv": text(table), "__MACOSX/._a.csv": "\0"}),
    "zipped xlsx": lambda table: zipped(book=workbook(table)),
    "gzip": lambda table: gzip.compress(text(table).encode()),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_clean_result(tmp_path, variant):
    for table in HEADERS:
        content = VARIANTS[variant](table)
        assert records(imported(tmp_path, table, content)) == EXPECTED[table]
        write(tmp_path / "dropped" / f"{table}.csv", content)
        assert records(export_table(tmp_path / "dropped", table)) == EXPECTED[table]


def bids(*rows, header="day;block;product;area;bid_id;mw;price;bsp"):
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("name", "encoding"), [("ČEZ Přerov", "windows-1250"), ("Åre Señor", "windows-1252")]
)
def test_a_code_page_that_matters_is_said(tmp_path, name, encoding):
    content = bids(f"2025-03-13;1;POS;CZ;1;5;2;{name}").encode(encoding)
    with pytest.warns(AlpacaWarning, match=f"read as {encoding}.*--encoding"):
        assert imported(tmp_path, "bids", content)["bsp"].to_pylist() == [name]


def test_the_encoding_can_be_given(tmp_path):
    content = bids("2025-03-13;1;POS;CZ;1;5;2;Liège").encode("windows-1252")
    assert imported(tmp_path, "bids", content, encoding="windows-1252")["bsp"].to_pylist() == ["Liège"]


@pytest.mark.parametrize(
    ("content", "message", "flag", "expected"),
    [
        (
            "day;direction;mw\n2025-03-13;AT>CZ;1.250\n",
            r'file.csv, row 2, column "mw": "1.250" could be 1.25 or 1250.*--decimal',
            {"decimal": ","},
            (DAY, 1250),
        ),
        (
            "day,direction,mw\n2025-03-13,AT>CZ,1.250\n2025-03-14,AT>CZ,980\n",
            "could be 1.25 or 1250",
            {"decimal": "."},
            (DAY, 1.25),
        ),
        (
            'day,direction,mw\n2025-03-13,AT>CZ,"1,250"\n',
            "could be 1.25 or 1250",
            {"decimal": "."},
            (DAY, 1250),
        ),
        (
            "day,direction,mw\n03/04/2025,AT>CZ,5\n",
            'row 2, column "day": "03/04/2025" could be day/month or month/day.*--date-order',
            {"date_order": "mdy"},
            (date(2025, 3, 4), 5),
        ),
        ("day,direction,mw\n25-03-13,AT>CZ,5\n", "--date-order", {"date_order": "ymd"}, (DAY, 5)),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(
    tmp_path, content, message, flag, expected
):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, "security_limits", content)
    row = imported(tmp_path, "security_limits", content, **flag).to_pylist()[0]
    assert (row["day"], row["mw"]) == expected


def test_three_decimals_in_a_file_with_commas_need_no_flag(tmp_path):
    assert imported(tmp_path, "czc", "time,AT>CZ\n2025-03-13 00:00,12.125\n")["AT>CZ"].to_pylist() == [12.125]


def test_neither_an_id_nor_a_remark_decides_the_decimal_mark(tmp_path):
    with pytest.raises(InputError, match="could be"):
        imported(
            tmp_path,
            "bids",
            bids("2025-03-13;1;POS;CZ;1.5;5;1.250;2.5", header="day;block;product;area;id;mw;price;note"),
        )


def test_the_product_may_name_the_block(tmp_path):
    table = imported(tmp_path, "dimensioning", "day,product,area,mw\n2025-03-13,NEG_08_12,AT,200\n")
    assert records(table) == [(DAY, 3, "NEG", "AT", 200, None)]


def test_an_id_may_start_like_a_comment(tmp_path):
    table = imported(
        tmp_path, "bids", "bid_id,day,block,product,area,mw,price\n# 7,2025-03-13,1,POS,AT,5,2\n"
    )
    assert table["bid_id"].to_pylist() == ["# 7"]


@pytest.mark.parametrize(
    ("table", "content", "message"),
    [
        ("czc", "", "is empty"),
        ("czc", "2025-03-13 00:00,5\n", "no header"),
        ("czc", "time,AT>CZ\n\n2025-03-13 00:00,12,5\n", 'row 3: "5" stands beyond'),
        ("czc", "time,AT>CZ,\n2025-03-13 00:00,12,5\n", "row 2: a number stands in a column without a name"),
        (
            "czc",
            "time;AT>CZ\n2025-03-13 00:00;1,5\n2025-03-13 00:15;2.5\n",
            'row 3, column "AT>CZ".*one decimal mark',
        ),
        ("czc", "time,AT>CZ\n2025-03-13 00:00,1\n2025-03-13 00:15,inf\n", 'row 3, column "AT>CZ": "inf"'),
        ("czc", "time,AT>CZ\n2025-03-13 00:00,1e999\n", "not a finite number"),
        ("czc", "time,AT>CZ\n2025-03-13 00:00,1\nTotal,1\n", 'row 3, column "time": "Total" is not a date'),
        ("czc", "time,AT>CZ\n#REF!,1\n", '"#REF!" is not a date'),
        ("czc", "time,AT>CZ\n,1\n", "row 2.*the time is missing"),
        ("czc", "time,AT>CZ\n2025-02-30 00:00,1\n", "not a day of the calendar"),
        ("czc", "time,AT>CZ,AT_CZ\n2025-03-13 00:00,1,2\n", 'are both "AT>CZ"'),
        ("czc", 'time,AT>CZ\n2025-03-13 00:00,"1\n2025-03-13 00:15,2\n', "quotation mark is not closed"),
        ("czc", "time,capacity\n2025-03-13 00:00,1\n", "no column of czc.*--column"),
        ("czc", "AT>CZ,CZ>AT\n1,2\n", 'no column "time"'),
        ("demand", "time,AT [kW]\n2025-03-13 00:00,1\n", "the unit is kW, but the table holds MW"),
        ("demand", "time,AT\n,[MWh]\n2025-03-13 00:00,1\n", "the unit is MWh"),
        ("bids", bids("2025-03-13;1;POS;CZ;1;five;2;"), 'row 2, column "mw": "five" is not a number'),
        ("bids", bids("2025-03-13;7;POS;CZ;1;5;2;"), '"7" is not a block'),
        ("bids", bids("2025-03-13;1;POS_04_08;CZ;1;5;2;"), "hours are not the block's"),
        ("bids", bids("2025-03-13 08:00;1;POS;CZ;1;5;2;"), "has a time of day"),
        (
            "bids",
            bids("2025-03-13;1;POS;CZ;1;5;2;Söhne Müller").encode() + b"\xff",
            "not utf-8 text throughout",
        ),
        ("bids", bids(header="day;block;product;area;bid_id;mw;price [EUR/MW]"), "holds EUR/MW/h"),
        ("dimensioning", "day,block,product,area,mw\n2025-03-13,1,NEG,AT,-200\n", "cannot be negative"),
        (
            "dimensioning",
            "day,block,product,area,mw,core\n2025-03-13,1,NEG,AT,20,21\n",
            "more than the demand",
        ),
        ("dimensioning", "day,block,product,area,mw,cor_mw\n", 'no column "core_mw". Is it "cor_mw"'),
        ("security_limits", "day,direction,mw,prodcut\n", 'no column "product". Is it "prodcut"'),
        ("security_limits", "day,direction,mw\n2025-03-13,AT>CZ,\n", "the value is missing"),
        ("security_limits", "day,direction,mw\n2025-03-13,AT-CZ,5\n", "is a border.*AT>CZ or CZ>AT"),
        ("security_limits", "day,direction,mw,product\n2025-03-13,AT>CZ,5,-\n", "could mean NEG or all"),
        (
            "security_limits",
            "day,direction,mw\n2025-03-13,AT>CZ,5\n13.03.2025,AT_CZ,6\n",
            "row 3: row 2 has the same day, direction, but other values",
        ),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, table, content, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, table, content)
    assert not (tmp_path / "data").exists()


def test_one_error_names_every_bad_column_and_row(tmp_path):
    with pytest.raises(InputError) as error:
        imported(tmp_path, "bids", bids("2025-03-13;1;sideways;CZ;1;x;2;", "2025-03-13;1;POS;CZ;2;y;2;"))
    first, second = str(error.value).splitlines()
    assert 'row 2, column "product"' in first
    assert 'row 2, column "mw"' in second
    assert second.endswith("See also row 3.")


def test_a_row_that_is_cut_short_is_said(tmp_path):
    with pytest.warns(AlpacaWarning, match="row 3: the row has fewer cells"):
        imported(tmp_path, "czc", "time,AT>CZ,CZ>AT\n2025-03-13 00:00,1,2\n2025-03-13 00:15,1")


@pytest.mark.parametrize(
    ("above", "message"),
    [("All times in UTC", "mentions UTC above its header"), ("2025-03-12 23:45,5", "row 1 looks like data")],
)
def test_a_title_that_matters_is_said(tmp_path, above, message):
    with pytest.warns(AlpacaWarning, match=message):
        imported(tmp_path, "czc", f"{above}\ntime,AT>CZ\n2025-03-13 00:00,1\n")


def test_a_spreadsheets_error_cell_is_said(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "AT>CZ"], ["2025-03-13 00:00", 5], ["2025-03-13 00:15", "#DIV/0!"]):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    with pytest.warns(AlpacaWarning, match="cell B3 holds #DIV/0!"):
        assert imported(tmp_path, "czc", stream.getvalue())["AT>CZ"].to_pylist() == [5]


def test_actuals_become_features_only_when_named(tmp_path):
    content = "time,wind_de_mw,Actual (MW),source\n2025-03-13 00:00,1,2,model\n"
    with pytest.warns(AlpacaWarning, match=r'left out "Actual \(MW\)", "source"'):
        assert imported(tmp_path, "features", content).column_names == ["time", "wind_de_mw"]
    table = imported(tmp_path, "features", content, columns={"actual (mw)": "load", "source": ""})
    assert table.column_names == ["time", "wind_de_mw", "load"]
