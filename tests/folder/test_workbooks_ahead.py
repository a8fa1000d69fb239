"""Workbooks are parsed before their turn, and nothing but the time shows it."""

import io
import threading
import warnings
import zipfile
from datetime import date

import pytest

from alpaca.folder.exporting import export_table
from alpaca.folder.importing import import_files
from alpaca.market.errors import InputError
from alpaca.reading import archives, bounds, sheet_xml
from tests.folder.helpers import write
from tests.tables.files import workbook

DAY = date(2025, 11, 13)


def limits(mw, **cells):
    return workbook([["day", "direction", "mw"], [DAY, "AT>CZ", mw]], **cells)


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.fixture
def parsed(monkeypatch):
    """For each workbook that is parsed, whether that is before its turn."""
    log, parse = [], archives.parse_workbook

    def logged(*arguments):
        log.append(threading.current_thread() is not threading.main_thread())
        return parse(*arguments)

    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(archives, "parse_workbook", logged)
    return log


def imported(tmp_path, files):
    paths = [write(tmp_path / name, content) for name, content in files.items()]
    return import_files(paths, tmp_path / "data", table="security_limits")


def test_files_and_warnings_keep_their_order(tmp_path, parsed):
    inner = {"c.xlsx": limits(3, D1="#REF!"), "readme.md": "", "b.xlsx": limits(2, E1="#REF!")}
    files = {
        "a.xlsx": limits(1, F1="#REF!"),
        "in.zip": zipped(inner),
        "d.csv": f"day,direction,mw\n{DAY},AT>CZ,4\n",
        "e.xlsx": limits(5),
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        summary = imported(tmp_path, files)
    assert [name[-6:].lstrip("/\\") for name in summary["file"].to_pylist()] == [
        *("a.xlsx", "b.xlsx", "c.xlsx", "d.csv", "e.xlsx")
    ]
    expected = ["a.xlsx: cell F1", "readme.md is no table", "b.xlsx: cell E1", "c.xlsx: cell D1"]
    assert all(text in str(warning.message) for text, warning in zip(expected, caught, strict=True))
    assert export_table(tmp_path / "data", "security_limits")["mw"].to_pylist() == [5]
    assert parsed == [True] * 4


@pytest.mark.parametrize(
    ("first", "cause"), [(1, "b.xlsx is a damaged"), ("many", 'a.xlsx, row 2, column "mw"')]
)
def test_the_first_fault_is_named_and_nothing_is_left(tmp_path, parsed, first, cause):
    files = {"a.xlsx": limits(first), "b.xlsx": zipped({"xl/workbook.xml": "<"}), "c.xlsx": limits(3)[:-40]}
    threads = threading.enumerate()
    with pytest.raises(InputError, match=cause):
        imported(tmp_path, files)
    assert not list(tmp_path.rglob("*.arrow"))
    assert set(threading.enumerate()) <= set(threads)


def test_no_more_than_three_are_read_at_a_time(tmp_path, parsed):
    with pytest.raises(InputError, match="many"):
        imported(tmp_path, {f"{at}.xlsx": limits(at or "many") for at in range(6)})
    assert len(parsed) <= 3


@pytest.mark.parametrize("limit", ["MOST_BYTES_AHEAD", "MOST_CELLS_AHEAD"])
def test_a_large_workbook_waits_for_its_turn(tmp_path, parsed, monkeypatch, limit):
    monkeypatch.setattr(bounds, limit, 10)
    assert len(imported(tmp_path, {"a.xlsx": limits(1), "b.xlsx": limits(2)})) == 2
    assert parsed == [False, False]


def test_it_works_where_no_thread_can_be_started(tmp_path, parsed, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert len(imported(tmp_path, {"a.xlsx": limits(1), "b.xlsx": limits(2)})) == 2
    assert parsed == [False, False]


@pytest.mark.parametrize("markup", [b' r="AA1"', b" r='XFD1'", b' t="e"', b"<f>"])
def test_the_quick_look_misses_nothing_at_the_edge_of_a_piece(markup):
    assert sheet_xml._is_plain(b'<row r="1"><c r="Z1" t="n"><v>1</v></c></row>' * 10_000)
    for before in range(sheet_xml._BYTES_IN_CACHE - 8, sheet_xml._BYTES_IN_CACHE + 2):
        assert not sheet_xml._is_plain(b"x" * before + markup)
