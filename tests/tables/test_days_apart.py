"""Later days never change how earlier ones are read, and a bad cell harms only its own days."""

import random
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alpaca
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.reading import delimited, sheet_series
from tests import small_market
from tests.folder.helpers import imported, write
from tests.tables.files import lines, shown

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.market.errors.AlpacaWarning")

ZONE = ZoneInfo("Europe/Berlin")
FIRST = date(2025, 10, 24)  # The third day has 25 hours.


def day_of(index):
    return Days.between(FIRST + timedelta(days=index))


def midnight(index):
    return datetime.combine(FIRST + timedelta(days=index), datetime.min.time(), ZONE).timestamp()


def a_day(rng, index, steps_s):
    """Seconds of one or two stretches, each with a step, gaps and jitter of its own."""
    start, end = midnight(index), midnight(index + 1)
    middle = start + 3600 * rng.randrange(25)
    seconds = []
    for from_s, to_s in rng.choice([[(start, end)], [(start, middle)], [(start, middle), (middle, end)]]):
        step_s, missing, jitter_s = rng.choice(steps_s), rng.choice([0, 0, 0.2, 0.7]), rng.choice([0, 0, 1])
        stamps = np.arange(from_s, to_s, step_s)[-400:]
        seconds += [at + round(rng.random() * jitter_s, 3) for at in stamps if rng.random() >= missing]
    return seconds


def series(table, column, seconds):
    stamps = np.rint(np.array(seconds) * 1000).astype("M8[ms]")
    data = {"time": pd.DatetimeIndex(stamps, tz="UTC"), column: np.arange(len(seconds), dtype=float)}
    return alpaca.from_tables(**{table: data})


KINDS = st.sampled_from(
    [("czc", "AT>CZ", (900, 900, 1800, 3600, 14_400, 86_400)), ("demand", "AT", (1, 4, 4, 60, 900))]
)


@settings(max_examples=60)
@given(st.integers(0, 2**32), KINDS, st.integers(1, 4))
def test_appending_later_days_never_changes_earlier_ones(seed, kind, count):
    table, column, steps_s = kind
    rng = random.Random(seed)
    opening = list(np.arange(midnight(-1), midnight(0), rng.choice(steps_s[:-1]))[:30])  # It shows a step.
    earlier = opening + [second for index in range(count) for second in a_day(rng, index, steps_s)]
    later = [second for index in range(count, count + 3) for second in a_day(rng, index, steps_s)]
    days = Days(FIRST - timedelta(days=1), FIRST + timedelta(days=count - 1))
    before, after = (
        series(table, column, rows).series(table, column, days) for rows in (earlier, earlier + later)
    )
    np.testing.assert_array_equal(before, after)


@pytest.mark.parametrize("seed", range(6))
def test_a_file_read_in_blocks_is_read_like_a_whole_one(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 3000)
    monkeypatch.setattr(sheet_series, "ROWS_WORTH_STREAMING", 50)
    rng = random.Random(seed)
    seconds = list(np.arange(midnight(-1), midnight(0), 900))
    seconds += [second for index in range(6) for second in a_day(rng, index, (300, 900, 3600))]
    rows = (f"{datetime.fromtimestamp(second, ZONE).isoformat()},{at}" for at, second in enumerate(seconds))
    content = lines(f"{['time', 'end'][seed % 2]},AT>CZ", *rows)
    whole = alpaca.export_table(write(tmp_path / "dropped" / "czc.csv", content).parent, "czc")
    monkeypatch.delattr(sheet_series._Reader, "whole")
    assert shown(imported(tmp_path, "czc", content)) == shown(whole)


def test_rows_for_december_do_not_move_a_limit_of_november(tmp_path):
    stamps = [
        *pd.date_range("2025-11-22", "2025-11-28", freq="15min"),
        *pd.date_range("2025-11-28 01:00", periods=15, freq="h"),
    ]
    rows = [f"{stamp},{0 if stamp.day == 28 and 8 <= stamp.hour < 12 else 500}" for stamp in stamps]
    december = [f"{stamp},500" for stamp in pd.date_range("2025-12-05", periods=4, freq="15min")]
    read = []
    for name, own in (("before", rows), ("after", rows + december)):
        folder = write(tmp_path / name / "czc.csv", lines("time,AT>CZ", *own)).parent
        read.append(alpaca.export_table(folder, "czc", "2025-11-28", "2025-11-28")["AT>CZ"].to_pylist())
    assert read == [[500] * 32 + [0] * 16 + [500] * 16] * 2


@pytest.mark.parametrize("later", ['"0,5"', "980"])
def test_a_later_number_may_put_a_doubtful_one_in_doubt_but_never_changes_it(tmp_path, later):
    rows = ["day,direction,mw", "2025-11-01,AT>CZ,1.250", f"2025-11-03,AT>CZ,{later}"]
    write(tmp_path / "security_limits.csv", lines(*rows))
    with pytest.raises(InputError, match=r"could be 1\.25 or 1250"):
        alpaca.export_table(tmp_path, "security_limits", "2025-11-01", "2025-11-01")


def outcome(inputs, table, index):
    try:
        if table == "czc":
            return [inputs.series(table, column, day_of(index)).tobytes() for column in ("AT>CZ", "CZ>AT")]
        return inputs.rows(table, day_of(index)).to_pylist()
    except InputError as error:
        return str(error)


def clean_rows(table):
    """The header, and each row's day and cells."""
    days = [(index, FIRST + timedelta(days=index)) for index in range(5)]
    if table == "czc":
        stamps = pd.date_range(FIRST, days[-1][1] + timedelta(days=1), freq="h", tz=ZONE, inclusive="left")
        return "time,AT>CZ,CZ>AT", [
            ((at.date() - FIRST).days, [at.isoformat(), f"{at.hour}.5", "7"]) for at in stamps
        ]
    header, cells = {
        "security_limits": ("day,block,product,direction,mw", ["POS", "AT>CZ", "30.5"]),
        "dimensioning": ("day,block,product,area,mw", ["POS", "AT", "30.5"]),
        "bids": ("day,block,product,area,mw,price,bid_id", ["POS", "AT", "5", "2.5"]),
    }[table]
    ids = ["a"] * (table == "bids")
    return header, [(index, [str(day), str(block), *cells, *ids]) for index, day in days for block in (1, 2)]


@settings(max_examples=50)
@given(
    st.sampled_from(["czc", "czc", "security_limits", "dimensioning", "bids"]),
    st.integers(0, 10**6),
    st.integers(0, 10**6),
    st.sampled_from(["t b d", "#REF!", "1e999?", "1,2,3", "5 kW"]),
    st.booleans(),
)
def test_a_bad_cell_spoils_its_day_and_no_other(tmp_path_factory, table, row, column, cell, newest_first):
    header, rows = clean_rows(table)
    rows = rows[::-1] if newest_first else rows
    row, width = row % len(rows), len(rows[0][1]) - (table == "bids")
    column = column % width if table == "czc" else 1 + column % (width - 1)

    def outcomes():
        folder = tmp_path_factory.mktemp("data")
        write(folder / f"{table}.csv", lines(header, *(",".join(cells) for _, cells in rows)))
        inputs = alpaca.open_folder(folder)
        return [outcome(inputs, table, index) for index in range(5)]

    expected = outcomes()
    bad_day, cells = rows[row]
    cells[column] = cell
    found = outcomes()
    assert f"row {row + 2}" in found[bad_day]
    del found[bad_day], expected[bad_day]
    assert found == expected


@pytest.mark.parametrize(
    ("row", "harmless"),
    [
        ("2024-02-30,AT>CZ,5", True),
        ("2024-01-15 08:00,AT>CZ,5", True),
        ("2025-02-30,AT>CZ,5", False),
        ("soon,AT>CZ,5", False),
        ("01.01.2024 - soon,AT>CZ,5", False),
    ],
)
def test_an_unreadable_day_spoils_those_it_could_be(tmp_path, row, harmless):
    write(tmp_path / "security_limits.csv", lines("day,direction,mw", row, f"{FIRST},AT>CZ,30"))
    found = outcome(alpaca.open_folder(tmp_path), "security_limits", 0)
    assert found[0]["mw"] == 30 if harmless else "row 2" in found
    assert "row 2" in "".join(alpaca.check_folder(tmp_path)["message"].to_pylist())


def test_a_stray_decimal_mark_or_date_order_does_not_decide_for_other_days(tmp_path):
    write(tmp_path / "czc.csv", lines("day;AT>CZ", "2025-10-23;1,5", "2025-10-24;2.5", "2025-10-25;1.250"))
    write(
        tmp_path / "allocations.csv",
        lines("day,direction,mw", "01/13/2025,AT>DE,1", "13/01/2025,AT>DE,2", "01/02/2025,AT>DE,3"),
    )
    inputs = alpaca.open_folder(tmp_path)
    assert set(inputs.series("czc", "AT>CZ", day_of(0))) == {2.5}
    assert "could be 1.25 or 1250" in outcome(inputs, "czc", 1)
    with pytest.raises(InputError, match=r"row 2.*See also row 4"):
        inputs.rows("allocations", Days.between("2025-01-02"))


def test_a_footer_and_two_values_for_one_stamp_spoil_only_their_days(tmp_path):
    header, rows = clean_rows("czc")
    texts = [",".join(cells) for _, cells in rows]
    write(tmp_path / "czc.csv", lines(header, *texts[:30], texts[29] + "0", *texts[30:], "Total,1,2"))
    found = [outcome(alpaca.open_folder(tmp_path), "czc", index) for index in range(6)]
    assert [isinstance(one, str) for one in found] == [False, True, False, False, False, True]
    messages = "".join(alpaca.check_folder(tmp_path)["message"].to_pylist())
    assert "has two values" in messages
    assert '"Total" is not a date' in messages


@pytest.mark.parametrize("table", ["czc", "dimensioning", "security_limits", "allocations"])
def test_a_bad_cell_changes_no_limit_that_does_not_rest_on_its_day(tables, inputs, table):
    column = "AT>CZ" if table == "czc" else "mw"
    spoilt = tables[table].astype({column: object})
    spoilt.loc[0, column] = "tbd"  # On 8 October. The forecast for 3 November starts from the 19th.
    found = alpaca.exchange_limits(
        alpaca.from_tables(small_market.TWO_WEEKS, **tables | {table: spoilt}), "2025-11-03"
    )
    assert found.equals(alpaca.exchange_limits(inputs, "2025-11-03"))


def test_a_decimal_comma_in_a_file_with_commas_spoils_only_its_day(tmp_path):
    rows = ["day,product,direction,mw", "2024-01-15,POS,AT>CZ,12,5", f"{FIRST},NEG,AT>CZ,30"]
    inputs = alpaca.open_folder(write(tmp_path / "security_limits.csv", lines(*rows)).parent)
    assert outcome(inputs, "security_limits", 0)[0]["mw"] == 30
    with pytest.raises(InputError, match=r'row 2.*"5" stands beyond'):
        inputs.rows("security_limits", Days.between("2024-01-15"))
