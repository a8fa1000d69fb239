"""Each message that advises a flag is followed, with the flags copied from its own text."""

import re
import shlex

import pytest
from click.testing import CliRunner

from alpaca.cli.main import cli
from alpaca.folder.exporting import export_table
from tests.folder.helpers import records, write
from tests.tables.files import lines, shown, timed

MIDNIGHT = "12 23:00:00"
CZC = "czc", (MIDNIGHT, {"AT>CZ": [1, 2]})
DEMAND = "demand", (MIDNIGHT, {"AT": [1, 2]})
LIMIT = "security_limits", [("2025-04-03", None, None, "AT>CZ", 1250)]
LONG = [
    "00,AT.aFRR.DEMAND,1,Good",
    "00,CZ.aFRR.DEMAND,5,Good",
    "04,AT.aFRR.DEMAND,2,Good",
    "04,CZ.aFRR.DEMAND,0,Bad",
]
BOTH = "demand", (MIDNIGHT, {"AT": [1, 2], "CZ": [5, None]})
CHANGES_S = [0, 2, 10, 12, 72, 77, 78, 108, 115, 128, 129, 159, 164, 177, 237, 245, 246, 276]
ENDS = lines("date,time,AT>CZ", *(f"13.11.2025,{q // 4:02}:{q % 4 * 15:02},{q}" for q in range(1, 97)))


def demand(header, *rows):
    return timed(header, *rows, step_s=4)


def long(header, rows=LONG):
    return lines(header, *(f"2025-11-13 00:00:{row}" for row in rows))


def limit(day="2025-04-03", mw="1250", header="day;direction;mw"):
    return lines(header, f"{day};AT>CZ;{mw}")


def bsp(name, encoding):
    text = lines("day;block;product;area;id;mw;price;bsp", f"2025-04-03;1;POS;CZ;1;5;2;{name}")
    return text.encode(encoding, errors="surrogateescape")


def bid_of(name):
    return "bids", [("2025-04-03", 1, "POS", "CZ", "1", 5, 2, name)]


# The file's name and content, the flags of the first try, what to copy, how to fill it in, and the result.
CASES = {
    "two tables": ("a", timed("time,AT", 1, 2), "", "--table prices", {}, ("prices", DEMAND[1])),
    "no table": (
        "a",
        timed("time,x", 1, 2),
        "",
        r"--table|--column OLD=NEW",
        {"--table": "--table czc", "OLD=NEW": "'x=AT>CZ'"},
        CZC,
    ),
    "table by name": (
        "demand",
        timed("time,AT", 1, 2),
        "",
        "--table",
        {"--table": "--table prices"},
        ("prices", DEMAND[1]),
    ),
    "no area": ("demand", demand("time,x", 1, 2), "", '--column "[^"]*"', {"OLD": "x"}, DEMAND),
    "no direction": ("czc", timed("time,x", 1, 2), "", '--column "[^"]*"', {"OLD": "x"}, CZC),
    "no time": (
        "czc",
        lines("t,AT>CZ", "1762988400,1", "1762989300,2"),
        "",
        '--column "[^"]*"',
        {"OLD": "t"},
        CZC,
    ),
    "actuals": (
        "features",
        timed("time,actual", 1, 2),
        "",
        "--column",
        {"--column": "--column actual=x"},
        ("features", (MIDNIGHT, {"x": [1, 2]})),
    ),
    "two signs": ("demand", demand("time,x (pos),x (neg)", "3,2", "2,0"), "", '--column "[^"]*"', {}, DEMAND),
    "qualifier": ("demand", demand("time,AT (raw)", 1, 2), "", '--column "[^"]*"', {}, DEMAND),
    "category": ("czc", timed("time,AT>CZ,type", "1,D-1", "2,D-1"), "", '--column "[^"]*"', {}, CZC),
    "quality": ("czc", timed("time,AT>CZ,quality", "1,A", "2,A"), "", '--column "[^"]*"', {}, CZC),
    "mistyped column": (
        "security_limits",
        limit(header="day;directon;mw"),
        "",
        '--column "[^"]*"',
        {},
        LIMIT,
    ),
    "tags": ("demand", long("time,tag,value,quality"), "", '--tag "[^"]*"', {}, BOTH),
    "second tag": ("demand", long("time,tag,value,quality"), "--column value=AT", '--tag "[^"]*"', {}, BOTH),
    "odd tag": (
        "demand",
        long("time,area,mw", ["00,AT,1", "00,all,9", "04,AT,2"]),
        "",
        '--tag "[^"]*"',
        {},
        DEMAND,
    ),
    "no value column": (
        "demand",
        long("time,tag,x,y", ["00,a,1,8", "04,a,2,9"]),
        "--tag a=AT",
        '--column "[^"]*"',
        {'--column "OLD=tag"': "--tag a=AT --column tag=tag", "OLD": "x"},
        DEMAND,
    ),
    "step": (
        "czc",
        timed("time,AT>CZ", 1, 2, step_s=3600),
        "",
        "--step 1h",
        {},
        ("czc", (MIDNIGHT, {"AT>CZ": [1] * 4 + [2] * 4})),
    ),
    "hold, for few rows": (
        "demand",
        timed("time,AT", 1, 2, step_s=100),
        "",
        "--hold 5min",
        {},
        ("demand", (MIDNIGHT, {"AT": [1] * 25 + [2] * 75})),
    ),
    "hold": (
        "demand",
        lines("time,AT", *(f"2025-11-13 00:{s // 60:02}:{s % 60:02},{s}" for s in CHANGES_S)),
        "",
        "--hold 5min",
        {},
        ("demand", (MIDNIGHT, {"AT": [max(s for s in CHANGES_S if s <= at) for at in range(0, 576, 4)]})),
    ),
    "ends": ("czc", ENDS, "", "--stamps end", {}, ("czc", (MIDNIGHT, {"AT>CZ": list(range(1, 97))}))),
    "starts": (
        "czc",
        ENDS,
        "",
        "--stamps start",
        {},
        ("czc", ("12 23:15:00", {"AT>CZ": list(range(1, 97))})),
    ),
    "needless --stamps": (
        "czc",
        timed("start,AT>CZ", 1, 2),
        "--stamps end",
        "Leave out --stamps",
        {"Leave out --stamps": ""},
        CZC,
    ),
    "default zone": (
        "czc",
        timed("time,AT>CZ", 1),
        "",
        "--timezone",
        {"zone": "zone UTC"},
        ("czc", ("13 00:00:00", {"AT>CZ": [1]})),
    ),
    "skipped hour": (
        "czc",
        lines("time,AT>CZ", "2025-03-30 02:00,1"),
        "",
        "--timezone UTC",
        {},
        ("czc", ("30 02:00:00", {"AT>CZ": [1]})),
    ),
    "UTC mentioned": (
        "czc",
        timed("Made at 10:00 UTC\ntime,AT>CZ", 1),
        "",
        "--timezone UTC",
        {},
        ("czc", ("13 00:00:00", {"AT>CZ": [1]})),
    ),
    "unknown zone": (
        "czc",
        timed("Zeitzone: Wien\ntime,AT>CZ", 1, 2),
        "",
        "--timezone Europe/Berlin",
        {},
        CZC,
    ),
    "zone in brackets": ("czc", timed("time (Wien),AT>CZ", 1, 2), "", "--timezone Europe/Berlin", {}, CZC),
    "unnamed block": (
        "allocations",
        lines("day,direction,mw,slot", "2025-04-03,AT>DE,5,08_12"),
        "",
        '--column "[^"]*"',
        {},
        ("allocations", [("2025-04-03", 3, None, "AT>DE", 5)]),
    ),
    "unnamed last day": (
        "allocations",
        lines("day,direction,mw,x", "2025-04-03,AT>DE,5,2025-04-04"),
        "",
        '--column "[^"]*"',
        {},
        ("allocations", [("2025-04-03",), ("2025-04-04",)]),
    ),
    "CET in summer": (
        "czc",
        lines("time,AT>CZ", "2025-07-01 12:00 CET,1"),
        "",
        r"--timezone \+01:00",
        {},
        ("czc", ("01 11:00:00", {"AT>CZ": [1]})),
    ),
    "CET for CEST": (
        "czc",
        lines("time,AT>CZ", "2025-07-01 12:00 CET,1"),
        "",
        "--timezone Europe/Berlin",
        {},
        ("czc", ("01 10:00:00", {"AT>CZ": [1]})),
    ),
    "decimal mark": ("security_limits", limit(mw="1.250"), "", '--decimal ","', {}, LIMIT),
    "publisher's thousands": (
        "a",
        lines("Time from [CET/CEST];Price MC Auction [EUR/MWh]", "13.11.2025 00:00:00;1,250"),
        "",
        "--decimal",
        {"mal": "mal ,"},
        ("prices", (MIDNIGHT, {"AT": [1.25]})),
    ),
    "day or month": ("security_limits", limit("04/03/2025"), "", "--date-order mdy", {}, LIMIT),
    "year first": ("security_limits", limit("25-04-03"), "", "--date-order|ymd", {}, LIMIT),
    "code page": ("bids", bsp("Liège", "windows-1252"), "", r"--encoding [\w-]+", {}, bid_of("Liège")),
    "like UTF-8": (
        "bids",
        bsp("Ã© Ã© ü", "windows-1252"),
        "",
        "--encoding",
        {"ing": "ing windows-1252"},
        bid_of("Ã© Ã© ü"),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_gives_the_right_data(command, tmp_path, case):
    name, content, first_flags, advice, blanks, (table, expected) = CASES[case]
    file = write(tmp_path / f"{name}.csv", content)
    said = (
        CliRunner()
        .invoke(cli, ["import", str(file), "--data", str(tmp_path / "first"), *shlex.split(first_flags)])
        .output
    )
    flags = " ".join(re.findall(advice, " ".join(said.split())))
    assert flags, said
    for blank, filling in blanks.items():
        flags = flags.replace(blank, filling)
    command("import", file, "--data", tmp_path / "data", *shlex.split(flags))
    result = export_table(tmp_path / "data", table)
    if isinstance(expected, list):
        assert [(str(day), *rest[: len(expected[0]) - 1]) for day, *rest in records(result)] == expected
    else:
        assert shown(result) == expected
