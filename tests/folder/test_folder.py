"""Reading a data folder: dropped files, stored files, and both."""

import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from alpaca.folder.data_folder import open_folder
from alpaca.folder.exporting import export_table
from alpaca.folder.importing import import_files
from alpaca.market.calendar import Days
from alpaca.market.errors import AlpacaWarning, InputError
from alpaca.tables import table_files
from tests.folder.helpers import contents, imported, records, series_csv, utc, write

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format1" / "folder"
DAY = Days.between("2025-03-13")
LIMIT = "day,direction,mw\n2025-03-13,AT>CZ,20\n"


def test_format_1_opens_in_every_version():
    inputs = open_folder(FORMAT_1)
    assert inputs.settings.acceptable_risk[0].risk1 == 0.55
    first, second = date(2025, 1, 31), date(2025, 2, 1)
    before, midnight = utc("2025-01-31 23:45"), utc("2025-02-01")
    expected = {
        "demand": [
            (utc("2025-01-31 23:59:56"), -12.5, 0.1),
            (midnight, None, 1800),
            (utc("2025-02-01 00:00:04"), 7, None),
        ],
        "czc": [(before, 0, 350), (midnight, 40.5, None)],
        "features": [(before, 21_000.25)],
        "prices": [(midnight, -3.01)],
        "dimensioning": [(first, 6, "NEG", "CZ", 70, None), (second, 1, "POS", "AT", 225, 100)],
        "bids": [
            (second, 1, "POS", "AT", "007", 5, 10.1, "Vltava Č", utc("2025-01-30 08:00:00.250")),
            (second, 1, "POS", "AT", "=x", 0.5, None, None, None),
        ],
        "security_limits": [(second, None, None, "AT>CZ", 20), (second, 2, "NEG", "CZ>DE", 0)],
        "allocations": [(second, None, None, "AT>DE", 60, 80)],
        "fallbacks": [(midnight, "CZ", "Synthetic outage", 1200.5)],
    }
    assert {table: records(export_table(inputs, table)) for table in expected} == expected


def test_reading_writes_nothing(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "data")
    before = contents(folder)
    export_table(folder, "bids")
    assert contents(folder) == before


def test_a_newer_format_is_refused_for_reading_and_for_merging(tmp_path):
    imported(tmp_path, "security_limits", LIMIT)
    (path,) = (tmp_path / "data" / "security_limits").iterdir()
    table = pa.ipc.open_file(path.read_bytes()).read_all().replace_schema_metadata({"alpaca.format": "2"})
    with pa.ipc.new_file(path, table.schema) as writer:
        writer.write_table(table)
    for attempt in (
        lambda: export_table(tmp_path / "data", "security_limits"),
        lambda: imported(tmp_path, "security_limits", LIMIT),
        lambda: import_files(path, tmp_path / "other"),
    ):
        with pytest.raises(InputError, match=r"format 2, which is newer.*Upgrade"):
            attempt()


@pytest.mark.parametrize("table", ["demand", "bids"])
def test_damage_to_a_stored_file_is_named_or_harmless(tmp_path, table):
    folder = shutil.copytree(FORMAT_1, tmp_path / "data")
    path = folder / table / "2025-02.alpaca.arrow"
    original, expected = path.read_bytes(), export_table(folder, table)
    settings = open_folder(folder).settings
    cut = [original[:length] for length in (0, 7, len(original) // 2, len(original) - 1)]
    flipped = [
        original[:at] + bytes([original[at] ^ 1 << at % 8]) + original[at + 1 :]
        for at in range(0, len(original), 7)
    ]
    messages = []
    for damaged in cut + flipped:
        path.unlink()
        path.write_bytes(damaged)
        try:
            assert export_table(open_folder(folder, settings), table) == expected
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 50
    assert all(path.name in message for message in messages)


def test_damage_stays_within_its_column_and_month(tmp_path):
    imported(
        tmp_path, "czc", "time,AT>CZ,CZ>AT\n2025-02-13 00:00,1,2\n2025-03-13 00:00,1234.5,4\n", step="15min"
    )
    path = tmp_path / "data" / "czc" / "2025-03.alpaca.arrow"
    path.write_bytes(path.read_bytes().replace(np.float32(1234.5).tobytes(), np.float32(1).tobytes()))
    inputs = open_folder(tmp_path / "data")
    with pytest.raises(InputError, match='damaged: column "AT>CZ" has changed'):
        inputs.series("czc", "AT>CZ", DAY)
    assert inputs.series("czc", "CZ>AT", DAY)[0] == 4
    assert inputs.series("czc", "AT>CZ", Days.between("2025-02-13"))[0] == 1


def test_a_broken_dropped_file_raises_only_where_it_is_needed(tmp_path):
    write(tmp_path / "bids.csv", "nonsense")
    write(tmp_path / "czc.csv", "time,AT>CZ,CZ>AT\n2025-03-13 00:00,x,4\n")
    inputs = open_folder(tmp_path)
    assert inputs.series("czc", "CZ>AT", DAY)[0] == 4
    with pytest.raises(InputError, match=r'czc\.csv, row 2, column "AT>CZ"'):
        inputs.series("czc", "AT>CZ", DAY)
    with pytest.raises(InputError, match=r"bids\.csv"):
        inputs.rows("bids", DAY)


def test_an_absent_table_is_empty(tmp_path):
    inputs = open_folder(tmp_path)
    assert (inputs.columns("czc"), inputs.extent("czc"), list(inputs.pieces("czc", "AT>CZ", DAY))) == (
        (),
        None,
        [],
    )
    assert inputs.rows("bids", DAY).shape == (0, 9)


@pytest.mark.parametrize(
    "name",
    ["Security_Limits.CSV", "security-limits.csv", "security limits.csv.txt", "security_limits/2025/a.csv"],
)
def test_a_table_is_found_under_a_near_name(tmp_path, name):
    write(tmp_path / name, LIMIT)
    assert open_folder(tmp_path).rows("security_limits", DAY)["mw"].to_pylist() == [20]


@pytest.mark.parametrize(
    "name", ["security_limit.csv", "secuirty_limits.csv", "security_limits (1).csv", "security_limits/a.json"]
)
def test_a_file_that_looks_like_a_table_is_never_ignored_silently(tmp_path, name):
    write(tmp_path / name, LIMIT)
    with pytest.warns(AlpacaWarning, match="is not read"):
        assert len(open_folder(tmp_path).rows("security_limits", DAY)) == 0


def test_a_security_limit_on_no_border_is_an_error(tmp_path):
    write(tmp_path / "security_limits.csv", LIMIT.replace("CZ", "CY"))
    with pytest.raises(InputError, match=r'security_limits\.csv, day 2025-03-13.*"AT>CY" is on no border'):
        open_folder(tmp_path).rows("security_limits", DAY)


def test_dropped_and_imported_values_join_where_they_agree(tmp_path):
    imported(tmp_path, "czc", series_csv("2025-03-13", 900, [1, "", 3]))
    imported(tmp_path, "security_limits", LIMIT)
    write(tmp_path / "data" / "czc.csv", series_csv("2025-03-13 00:15", 900, [2, 3, 4]))
    write(tmp_path / "data" / "security_limits.csv", LIMIT + "2025-03-12,AT>CZ,30\n")
    assert export_table(tmp_path / "data", "czc")["AT>CZ"].to_pylist() == [1, 2, 3, 4]
    assert export_table(tmp_path / "data", "security_limits")["mw"].to_pylist() == [30, 20]


@pytest.mark.parametrize(
    ("table", "content"), [("czc", series_csv("2025-03-13", 900, [20])), ("security_limits", LIMIT)]
)
def test_there_is_no_silent_choice_between_two_values(tmp_path, table, content):
    other = content.replace(",20\n", ",21\n")
    imported(tmp_path, table, content)
    dropped = write(tmp_path / "data" / f"{table}.csv", other)
    with pytest.raises(InputError, match=rf"imported files.*{table}\.csv disagree.*2025-03-13"):
        export_table(tmp_path / "data", table)
    dropped.write_text(content)
    with pytest.raises(InputError, match=r"Nothing was stored.*disagree"):
        imported(tmp_path, table, other)
    assert 20 in records(export_table(tmp_path / "data", table))[0]


def test_a_dropped_file_is_parsed_once_for_all_threads(tmp_path, monkeypatch):
    write(tmp_path / "security_limits.csv", LIMIT)
    calls, read = [], table_files.read_dropped
    monkeypatch.setattr(table_files, "read_dropped", lambda *arguments: calls.append(1) or read(*arguments))
    inputs = open_folder(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: len(inputs.rows("security_limits", DAY)), range(8))) == {1}
    assert calls == [1]


def test_a_folder_is_pickled_as_its_path_and_settings(tmp_path, monkeypatch):
    write(tmp_path / "data" / "security_limits.csv", LIMIT)
    monkeypatch.chdir(tmp_path)
    inputs = open_folder("data", {"method": {"max_mw": 50}})
    monkeypatch.chdir(tmp_path / "data")
    for copy in (inputs, pickle.loads(pickle.dumps(inputs))):
        assert (copy.settings.method.max_mw, len(copy.rows("security_limits", DAY))) == (50, 1)


def test_a_days_limits_load_no_heavy_module(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "data")
    shutil.rmtree(folder / "security_limits")
    write(folder / "security_limits.csv", "day;direction;mw\n01.02.2025;AT>CZ;2,5\n")
    script = """
import sys
from alpaca.folder.data_folder import open_folder
from alpaca.market.calendar import Days
inputs, days = open_folder(sys.argv[1]), Days.between("2025-02-01")
assert len(list(inputs.pieces("demand", "AT", days))) == 2 and len(inputs.rows("bids", days)) == 2
assert "alpaca.reading.sheet" not in sys.modules
assert len(inputs.rows("security_limits", days)) == 1
assert not {"pandas", "pyarrow.compute", "pyarrow.csv", "filelock"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, folder], check=True)
