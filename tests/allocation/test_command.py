import csv

import pytest

from alpaca.folder.data_folder import open_folder
from alpaca.folder.importing import store_tables
from tests.allocation.border_markets import AUTUMN, FALLING, autumn_tables


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "alpaca.toml").write_text("[allocation]\nreference_days = 2\nweekly_reference_days = 1\n")
    store_tables(tmp_path, **autumn_tables(pos=FALLING, spread=lambda day: 3 if day.month < 11 else 6))
    return tmp_path


def stored_mw(folder):
    rows = open_folder(folder).rows("allocations", AUTUMN.shifted(0, 60)).to_pylist()
    return [row["mw"] for row in rows if row["direction"] == "AT>DE"]


def test_the_month_is_printed_and_nothing_stored_unasked(command, folder):
    assert command("allocate", "--data", folder, "--month", "2025-11").stdout.splitlines()[:2] == [
        "direction,mw,released_mw,afrr_value_eur,day_ahead_value_eur,monthly_mw,first_day,last_day,"
        "reference_from,reference_to",
        "AT>DE,50,0,16800.00,7200.00,50,2025-11-01,2025-11-30,2025-10-16,2025-10-17",
    ]
    assert stored_mw(folder) == []


def test_a_stored_week_lowers_its_days_and_can_be_run_again(command, folder):
    command("allocate", "--data", folder, "--month", "2025-11", "--store")
    first, again = (command("allocate", "--data", folder, "--week", "2025-W46", "--store") for _ in range(2))
    assert first.stdout == again.stdout
    assert first.stdout.splitlines()[1].startswith("AT>DE,20,30,")
    assert stored_mw(folder) == [50] * 9 + [20] * 7 + [50] * 14


@pytest.mark.parametrize(("name", "start"), [("curves.png", b"\x89PNG"), ("curves.SVG", b"<?xml")])
def test_curves_as_a_table_and_a_plot(command, folder, name, start):
    result = command("allocate", "--data", folder, "--week", "2025-W46", "--curves", "--plot", folder / name)
    assert [row["mw"] for row in csv.DictReader(result.stdout.splitlines())] == [*map(str, range(81))] * 2
    assert (folder / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either --month"),
        (["--month", "2025-11", "--week", "2025-W46"], "either --month"),
        (["--month", "2026-01"], "Missing for 2025-12-16 to 2025-12-17: dimensioning"),
        (["--month", "2025-11", "--plot", "curves.doc"], "must end in"),
    ],
)
def test_bad_input_stores_nothing(command, folder, arguments, message):
    assert message in command("allocate", "--data", folder, "--store", *arguments, code=2).stderr
    assert stored_mw(folder) == []
