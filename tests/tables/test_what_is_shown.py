"""Users' text stays text, and rows without effect are said."""

import csv

import pytest
from click.testing import CliRunner

import alpaca
from alpaca.cli import terminal
from alpaca.cli.main import cli
from alpaca.folder.exporting import export_table
from tests import small_market
from tests.folder.helpers import write
from tests.report.pages import page_of
from tests.tables.files import lines, stored, timed

RED = "\x1b[31m"


def test_a_carriage_return_in_a_cell_is_quoted_and_imports_again(command, tmp_path):
    content = lines("time,area,description,cost_eur", '2025-11-30T10:00Z,CZ,"line one\r=1+1",5')
    table = stored(tmp_path, "fallbacks.csv", content)
    exported = command("export", "fallbacks", "--data", tmp_path / "data").stdout_bytes
    assert b'"line one\r=1+1"' in exported
    assert stored(tmp_path / "again", "fallbacks.csv", exported).equals(table)
    assert export_table(tmp_path / "data", "fallbacks")["description"].to_pylist() == ["line one\r=1+1"]


@pytest.mark.parametrize(("table", "code"), [("features", 0), ("czc", 0), ("demand", 2)])
def test_no_escape_code_reaches_the_terminal(capsys, tmp_path, table, code):

    file = write(tmp_path / "a.csv", timed(f"time,a{RED},AT>CZ", "1,1", "2,2"))
    result = CliRunner().invoke(
        cli, ["import", str(file), "--data", str(tmp_path / "d"), "--table", table], color=True
    )
    assert (result.exit_code, "[31m" in result.output, "\x1b" in result.output) == (code, True, False)
    if table == "features":
        terminal.print_formatted(export_table(tmp_path / "d", table))
        assert RED not in capsys.readouterr().out


def test_a_row_that_a_wider_and_lower_one_overrules_is_said(command, tables, tmp_path):
    folder = small_market.write_folder(tmp_path / "data", {"dimensioning": tables["dimensioning"]})
    write(
        folder / "allocations.csv",
        lines("day,block,direction,mw", "2025-11-03,,AT>DE,20", "2025-11-03,3,AT>DE,80"),
    )
    limits = command("limits", "--data", folder, "--day", "2025-11-03")
    rows = [row for row in csv.DictReader(limits.stdout.splitlines()) if row["direction"] == "AT>DE"]
    assert {row["mel_mw"] for row in rows} == {"20"}
    assert "block 3, direction AT>DE: 80 MW has no effect" in limits.stderr
    assert "80 MW has no effect" in command("check", "--data", folder).stdout


def test_a_control_character_in_the_label_leaves_the_pictures_well_formed(tables):
    cooperation = {**small_market.TWO_WEEKS["cooperation"], "label": "one\x01two"}
    inputs = alpaca.from_tables({**small_market.TWO_WEEKS, "cooperation": cooperation}, **tables)
    page = page_of(alpaca.run_backtest(inputs, "2025-11-03", "2025-11-03"))
    assert "<svg" in page.html
    assert "one two" in page.html
    assert "\x01" not in page.html  # XML allows it nowhere.
