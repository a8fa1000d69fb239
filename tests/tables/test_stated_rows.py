"""What a table of records states is used, or the file is refused by naming it."""

from datetime import date, datetime

import pytest

from alpaca.market.errors import AlpacaWarning, InputError
from alpaca.reading import workbooks
from tests.folder.helpers import records
from tests.tables.files import dropped, lines, stored, workbook

NOVEMBER = [(date(2025, 11, day), None, None, "AT>CZ", 30) for day in range(1, 31)]
DAY = date(2025, 11, 13)
BID = "2025-11-13,1,POS,AT,a,5,2"
BID_HEADER = "day,block,product,area,bid_id,mw,price"


@pytest.fixture(params=[stored, dropped])
def read(request, tmp_path):
    return lambda name, content: request.param(tmp_path, name, content)


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("day", "01.11.2025 - 30.11.2025"),
        ("day", "01.11.2025-30.11.2025"),
        ("day", "2025-11-01/2025-11-30"),
        ("Zeitraum", "01.11.2025 - 30.11.2025"),
        ("period", "2025-11-01/2025-11-30"),
        ("day", "2025-11-01..2025-11-30"),
        ("day", "1 Nov 2025 to 30 Nov 2025"),
        ("day", "01.11.2025 00:00 - 01.12.2025 00:00"),
        ("day", "2025-10-31T23:00Z/2025-11-30T23:00Z"),
        ("date_from,date_to", "2025-11-01,2025-11-30"),
        ("from,to", "2025-11-01 00:00,2025-11-30 23:59"),
        ("Gültig von,Gültig bis", "01.11.2025 00:00,30.11.2025 24:00"),
        ("validUntil,validFrom", "20251130,20251101"),
        ("first_day,last_day", "2025-11-01,2025-11-30"),
        ("day,end", "2025-11-01,2025-11-30"),
    ],
)
def test_a_limit_holds_on_each_day_of_its_range(read, header, days):
    content = lines(f"{header},direction,mw", f"{days},AT>CZ,30")
    assert records(read("security_limits.csv", content)) == NOVEMBER


def test_ranges_in_a_workbook_beside_single_days(read):
    rows = [
        ["day", "until", "direction", "mw"],
        [DAY, date(2025, 11, 14), "AT>DE", 8],
        [DAY, None, "DE>AT", 9],
    ]
    table = read("allocations.xlsx", workbook(rows))
    assert [(row[0].day, row[4]) for row in records(table)] == [(13, 8), (13, 9), (14, 8)]


@pytest.mark.parametrize(
    ("name", "rows", "merged", "column", "expected"),
    [
        (
            "security_limits",
            [["block", "direction", "mw"], [3, "CZ>DE", 30], [None, "DE>CZ", 0]],
            "B",
            "block",
            3,
        ),
        (
            "allocations",
            [["product", "direction", "mw"], ["POS", "AT>DE", 8], [None, "DE>AT", 8]],
            "B",
            "product",
            "POS",
        ),
        (
            "dimensioning",
            [
                ["block", "product", "area", "mw", "core_mw"],
                [1, "POS", "AT", 225, 200],
                [2, "POS", "AT", 225],
            ],
            "F",
            "core_mw",
            200,
        ),
    ],
)
def test_a_merged_cell_holds_for_all_its_rows(read, name, rows, merged, column, expected):
    grid = [["A title"], *([first, *row] for first, row in zip(["day", DAY, None], rows, strict=True))]
    table = read(f"{name}.xlsx", workbook(grid, ["A1:D1", "A3:A4", f"{merged}3:{merged}4"]))
    assert table[column].to_pylist() == [expected] * 2


def test_a_stray_cell_does_not_make_the_parser_fill_the_sheet(tmp_path, monkeypatch):
    sizes = []

    def measured(name, sheets, grids=workbooks._grids):
        found = grids(name, sheets)
        sizes.extend(len(grid.cells) for _, grid in found)
        return found

    monkeypatch.setattr(workbooks, "_grids", measured)
    rows = [["day", "direction", "mw"], [DAY, "AT>CZ", 30], [None, "CZ>AT", 40]]
    table = stored(tmp_path, "security_limits.xlsx", workbook(rows, ["A2:A3"], Z1048576=" "))
    assert [row[3:] for row in records(table)] == [("AT>CZ", 30), ("CZ>AT", 40)]
    with pytest.raises(InputError, match="row 900,000"):
        stored(tmp_path, "security_limits.xlsx", workbook(rows[:2], Z900000="x"))
    assert max(sizes) < 100


def test_units_may_stand_in_a_row_or_beside_the_numbers(read):
    content = lines("time,area,description,cost_eur", ",,-,€", "2025-11-13 10:00,CZ,x,€1316.18")
    assert read("fallbacks.csv", content)["cost_eur"].to_pylist() == [1316.18]
    with pytest.warns(AlpacaWarning, match=r"given as \$.*taken as EUR"):
        table = read("bids.csv", lines(BID_HEADER, ",-,,,,-,$", "2025-11-13,1,POS,AT,a,5 MW,2"))
    assert records(table)[0][5:7] == (5, 2)


def test_columns_that_agree_with_the_table_pass(read):
    content = lines(f"{BID_HEADER},unit,currency,reserve type,status", f"{BID},MW,EUR,aFRR,accepted")
    assert len(read("bids.csv", content)) == 1


def test_a_zone_column_goes_for_times_in_records(read):
    table = read(
        "fallbacks.csv", lines("time,timezone,area,description,cost_eur", "2025-11-13 10:00,UTC,CZ,x,1")
    )
    assert table["time"][0].as_py().hour == 10


def test_own_risks_may_be_what_the_risks_command_printed(tmp_path):
    content = lines(
        "tool;day;block;direction;product;importer;scenario_mw;risk1;risk3",
        "Mine;2025-11-13;1;AT>CZ;POS;CZ;20;0,125;0",
    )
    (row,) = stored(tmp_path, "a.csv", content).to_pylist()
    assert (row["tool"], row["risk1"], row["risk2"]) == ("mine", 0.125, None)


LIMIT = "2025-11-13,AT>CZ,30"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "security_limits",
            ["day,AT>CZ,CZ>AT", "2025-11-13,30,40"],
            r"security_limits has: day, block\?.*direction, mw",
        ),
        ("dimensioning", ["day,block,product,AT,CZ", "2025-11-13,1,POS,2,1"], "dimensioning has: .*area, mw"),
        (
            "dimensioning",
            ["day,block,product,area,mw", "2025-11-13,1,POS,Total,3"],
            '"Total" is a sum.*Remove the row',
        ),
        ("security_limits", ["from,to,direction,mw", "2025-11-13,,AT>CZ,3"], "the last day is missing"),
        ("security_limits", ["from,to,direction,mw", f"2025-11-14,{LIMIT}"], "before the first"),
        (
            "allocations",
            ["from,to,direction,mw", "2025-11-01,2025-12-01 00:00,AT>DE,3"],
            "may or may not include",
        ),
        ("allocations", ["day,direction,mw", "2025-11-13 00:00 - 04:00,AT>DE,3"], "only a part of a day"),
        (
            "allocations",
            ["day,direction,mw,from,to", f"{LIMIT},08:00,12:00"],
            '"from" names a part of the day',
        ),
        ("allocations", ["day,direction,mw,hour", f"{LIMIT},9"], '"hour" names a part of the day'),
        ("allocations", ["day,direction,mw,to,days", f"{LIMIT},2025-11-30,Mo-Fr"], "days of the week"),
        ("allocations", ["day,direction,mw (NEG)", LIMIT], 'says "NEG"'),
        ("allocations", ["day,direction (NEG),mw", LIMIT], 'says "NEG"'),
        ("allocations", ["day,direction,mw,x", f"{LIMIT},NEG"], '"x" looks like "product"'),
        ("allocations", ["day,direction,mw,duration", f"{LIMIT},3"], "gives a length of time"),
        ("allocations", ["day,direction,mw", LIMIT, "Total,AT>CZ,30"], "Remove the row of sums"),
        ("allocations", ["Product: NEG", "day,direction,mw", LIMIT], "would hold for both products"),
        ("allocations", ["Block 3", "day,direction,mw", LIMIT], "would hold all day"),
        ("allocations", ["day,direction,mw,status", f"{LIMIT},cancelled"], '"cancelled" may change'),
        ("security_limits", [",,kW", "day,direction,mw", LIMIT], "the unit is kW"),
        ("security_limits", ["day,direction,kW", LIMIT], "the unit is kW"),
        ("security_limits", ["day,direction,mwh", LIMIT], "the unit is mwh"),
        ("security_limits", ["Limits in GW", "day,direction,mw", LIMIT], "gives the unit GW"),
        ("security_limits", ["day,direction,mw,Einheit", f"{LIMIT},kW"], '"kW" is the unit'),
        ("security_limits", ["day,direction,mw", "2025-11-13,AT>CZ,30 kW"], "is not a number"),
        ("bids", [f"{BID_HEADER},currency", f"{BID},CZK"], '"CZK" is the unit'),
        ("bids", [f"{BID_HEADER},type", f"{BID},mFRR"], '"mFRR" may change'),
        ("bids", [f"{BID_HEADER}_czk", BID], "the unit is czk"),
        ("bids", [f"{BID_HEADER},date_to", f"{BID},2025-11-14"], "a bid is for one day"),
        ("fallbacks", ["time,area,description,cost_eur [CZK]"], "the unit is CZK"),
        ("own_risks", ["tool,day,block,direction,scenario_mw,risk1 [%]"], "the unit is %"),
        (
            "own_risks",
            ["tool,day,block,direction,scenario_mw,risk1", "fox,2025-11-13,1,AT>CZ,0,0"],
            "cannot name a tool",
        ),
    ],
)
@pytest.mark.filterwarnings('ignore:.*left out "(week)?days"')
def test_what_cannot_be_used_is_named(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(f"{name}.csv", lines(*content))


@pytest.mark.parametrize("name", ["Security-Limits 2025.csv", "limits.csv", "security_limits/november.csv"])
def test_a_file_named_for_limits_is_never_stored_as_capacity(tmp_path, name):
    with pytest.raises(InputError, match="security_limits has"):
        stored(tmp_path, name, lines("day,AT>CZ", "2025-11-13,30"))


@pytest.mark.filterwarnings("ignore:.*Such cells count as empty")
def test_an_error_cell_does_not_stand_for_all_blocks(read):
    with pytest.raises(InputError, match=r'row 2, column "block".*a spreadsheet.s error'):
        read("allocations.xlsx", workbook([["day", "direction", "mw", "block"], [DAY, "AT>DE", 30, "#REF!"]]))


@pytest.mark.parametrize("cell", ["C2", "D2"])
def test_a_formula_without_a_stored_value_is_no_empty_cell(read, cell):
    rows = [["day", "direction", "mw", "block"], [datetime.fromisoformat("2025-11-13"), "AT>DE", 30, 1]]
    with pytest.raises(InputError, match=r"row 2.*the formula has no stored value"):
        read("allocations.xlsx", workbook(rows, **{cell: "=1+2"}))


@pytest.mark.parametrize("order", [1, -1])
def test_where_a_range_overlaps_another_row_the_lower_counts(read, order):
    rows = ["01.11.2025 - 04.11.2025,AT>CZ,30", "02.11.2025,AT>CZ,10", "03.11.2025,AT>CZ,50"]
    with pytest.warns(AlpacaWarning, match="their days overlap, and on those the lower MW counts"):
        table = read("security_limits.csv", lines("day,direction,mw", *rows[::order]))
    assert table["mw"].to_pylist() == [30, 10, 30, 30]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("security_limits", "day,direction,mw\n2025-11-02,AT>CZ,10\n2025-11-02,AT>CZ,50", "but other values"),
        ("security_limits", "day,direction,mw,duration\n2025-11-01,AT>CZ,30,P5D", "gives a length of time"),
        (
            "security_limits",
            "Valid until 30.11.2025\nday,direction,mw\n2025-11-01,AT>CZ,30",
            "gives a last day",
        ),
        ("bids", f"{BID_HEADER},divisible\n{BID},no", 'column "divisible": "no" is a condition'),
        ("bids", f"{BID_HEADER},min_mw\n{BID},5", 'column "min_mw": "5" is a condition'),
        ("bids", f"{BID_HEADER},linked_bid_id\n{BID},b", 'column "linked_bid_id": "b" is a condition'),
    ],
)
def test_what_would_hold_too_briefly_or_too_freely_is_refused(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(f"{name}.csv", f"{content}\n")


def test_conditions_that_ask_for_nothing_pass(read):
    table = read("bids.csv", lines(f"{BID_HEADER},Divisible,min_mw,exclusive_group", f"{BID},TRUE,1,"))
    assert table["mw"].to_pylist() == [5]


@pytest.mark.parametrize(
    ("table", "header", "row", "cause"),
    [
        ("allocations", "day,direction,mw,weekdays", "2025-11-01/2025-11-30,AT>DE,80,Mo-Fr", "of the week"),
        ("security_limits", "day,direction,mw,duration_days", "2025-11-01,AT>CZ,30,30", "length of time"),
        ("security_limits", "day,direction,mw,Anzahl Tage", "2025-11-01,AT>CZ,30,30", "length of time"),
        ("security_limits", "day,direction,mw,x", "2025-11-01,AT>CZ,30,2025-11-01/2025-11-30", "more than"),
        ("security_limits", "day,direction,mw,Gültigkeit", "2025-11-01,AT>CZ,30,unbefristet", "more than"),
        ("security_limits", "day,direction,mw,both_directions", "2025-11-01,AT>CZ,30,yes", "more than"),
        ("security_limits", "day,direction,mw,mw_neg", "2025-11-01,AT>CZ,30,10", "more than"),
        ("security_limits", "day,direction,mw,x", "2025-11-01,AT>CZ,30,GW", '"x" gives the unit GW'),
        ("security_limits", "day,direction,mw", "2025-11-01,AT>CZ,30\n# valid until 30.11.", "a last day"),
        ("security_limits", "day,direction,mw,repeat", "2025-11-01,AT>CZ,30,weekly", "length of time"),
        ("security_limits", "day,direction,mw", "2025-11-01,AT>CZ,30\n# in GW", "row 3: the comment .* GW"),
        ("dimensioning", "day,block,product,area,mw,core_share", "2025-11-13,1,POS,AT,200,0.5", "fraction"),
        ("dimensioning", "day,block,product,area,mw,Kernanteil", "2025-11-13,1,POS,AT,200,1", "fraction"),
    ],
)
@pytest.mark.filterwarnings('ignore:.*left out "(week)?days"')
def test_what_would_change_a_rows_days_or_mw_is_refused(read, table, header, row, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{table}.csv", lines(header, row))


def test_the_weekday_of_a_single_day_is_only_left_out(read):
    content = lines("day,weekday,direction,mw", "2025-11-13,Thu,AT>CZ,30", "2025-11-14/2025-11-15,,AT>CZ,9")
    with pytest.warns(AlpacaWarning, match='left out "weekday"'):
        assert read("security_limits.csv", content)["mw"].to_pylist() == [30, 9, 9]


@pytest.mark.parametrize(("name", "mw"), [("core_mw", 0.5), ("core_share", 50), ("Kernanteil", 0)])
def test_a_core_share_in_mw_is_read(read, name, mw):
    content = lines(f"day,block,product,area,mw,{name}", f"2025-11-13,1,POS,AT,200,{mw}")
    assert read("dimensioning.csv", content)["core_mw"].to_pylist() == [mw]


def test_a_provider_may_be_named_like_a_zone_or_a_unit(read):
    rows = (f"{BID},{bsp},2025-11-12 08:00" for bsp in ("MEZ", "kW"))
    assert read("bids.csv", lines(f"{BID_HEADER},bsp,submitted", *rows))["bsp"].to_pylist() == ["MEZ", "kW"]
