from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alpaca.market.errors import AlpacaWarning, InputError
from alpaca.reading.context import Context, Flags
from alpaca.reading.frames import frame_sheet
from tests.folder.helpers import imported, records, utc

NOON = int(utc("2025-07-14 10:00").timestamp())
CHANGES = [
    int(utc(text).timestamp()) for text in ("2025-03-30 01:00", "2025-10-26 01:00", "2024-11-03 06:00")
]
LAYOUTS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S.000%z"]


def seconds(*columns, names=("time", "clock"), **flags):
    """By both paths, which must agree."""
    results = []
    for kind in (list, pa.array):
        table = dict(zip(names, map(kind, columns), strict=False))
        results.append(frame_sheet("table", table, Context(flags=Flags(**flags))).times(*table).tolist())
    assert results[0] == results[1]
    return results[0]


@given(
    st.sampled_from(["Europe/Berlin", "Europe/Lisbon", "America/New_York", "Asia/Kolkata", "UTC"]),
    st.sampled_from(CHANGES),
    st.sampled_from([300, 900, 3600]),
    st.integers(3, 30),
    st.sampled_from(LAYOUTS),
    st.sampled_from([1, -1]),
)
def test_written_stamps_are_read_back_across_clock_changes(zone, change, step, hours, layout, direction):
    instants = list(range(change - 3600 * hours, change + 3 * 3600, step))[::direction]
    cells = [datetime.fromtimestamp(instant, ZoneInfo(zone)).strftime(layout) for instant in instants]
    assert seconds(cells, timezone=zone) == instants


@settings(max_examples=20)
@given(st.lists(st.integers(631_300_000, 4_102_000_000), min_size=1), st.sampled_from(LAYOUTS))
def test_stamps_of_any_year_and_order_are_read_back(instants, layout):
    cells = [datetime.fromtimestamp(instant, UTC).strftime(layout) for instant in instants]
    assert seconds(cells, timezone="UTC") == instants


@given(
    st.sampled_from(LAYOUTS),
    st.integers(0, 30),
    st.text("0123456789:-./ TZ+aAB", max_size=2),
    st.integers(0, 2),
)
def test_both_paths_agree_on_mangled_stamps(layout, at, inserted, dropped):
    good = utc("2025-07-14 22:34:56").strftime(layout)
    cells = [good, good[:at] + inserted + good[at + dropped :]]

    def outcome(column):
        try:
            return frame_sheet("table", {"time": column}, Context()).times("time").tolist()
        except InputError as error:
            return str(error)

    assert outcome(cells) == outcome(pa.array(cells))


@pytest.mark.parametrize(
    "cell",
    [
        "2025-07-14T10:00Z",
        "2025-07-14 15:30:00 +0530",
        "2025-07-14 12:00:00,000",
        "2025/7/14 12:00",
        "14. 7. 2025 12:00",
        "14-Jul-25 12:00",
        "Mon, 14 Jul 2025 10:00:00 GMT",
        "14. Juli 2025, 12:00 Uhr",
        "7/14/2025 12:00 PM",
        "14.07.2025 12:00 - 14.07.2025 12:15 (CET/CEST)",
        "14.07.2025 10:00 - 14.07.2025 10:15 (UTC)",
        "14/07/2025 12:00 (CEST) - 14/07/2025 12:15 (CEST)",
        "2025-07-14T10:00Z/2025-07-14T10:15Z",
        "202507141200",
        "45852.5",
        45852.5,
        NOON,
        NOON * 1000,
        NOON * 10**9,
        str(NOON),
    ],
)
def test_spellings(cell):
    assert seconds([cell]) == [NOON]


@pytest.mark.parametrize(
    "clock", ["12:00", "12:00:00", "12:00 PM", "12:00-12:15", "12:00 - 12:15", "10:00Z", 0.5]
)
def test_a_time_of_day_in_its_own_column(clock):
    assert seconds(["14.07.2025"], [clock]) == [NOON]


@pytest.mark.parametrize(
    ("name", "hours"), [("datetime_utc", 2), ("Time (UTC)", 2), ("MTU (CET/CEST)", 0), ("time UTC+1", 1)]
)
def test_the_header_may_state_the_zone(name, hours):
    assert seconds(["2025-07-14 12:00"], names=[name]) == [NOON + 3600 * hours]


def test_marked_hours_need_no_order():
    clocks = ["2B:15:00", "2A:15:00", "03:00:00", "2A:00:00"]
    assert seconds(["26.10.2025"] * 4, clocks) == [CHANGES[1] + after for after in (900, -2700, 3600, -3600)]


def test_cet_in_summer_needs_the_zone():
    with pytest.raises(InputError, match="says CET in summer"):
        seconds(["2025-07-14 12:00 CET"])
    assert seconds(["2025-07-14 12:00 CET"], timezone="Europe/Berlin") == [NOON]
    assert seconds(["2025-07-14 11:00 CET"], timezone="+01:00") == [NOON]


def autumn(*rows):
    return "time,AT>CZ\n" + "".join(f"2025-10-26 {row}\n" for row in rows)


@pytest.mark.parametrize(
    "rows",
    [
        ["01:45,0", "02:00,1", "02:15,2", "02:00,5", "02:15,6", "03:00,9"],
        ["01:45,0", "02:00,1", "02:00,5", "02:15,2", "02:15,6", "03:00,9"],
        ["03:00,9", "02:15,6", "02:00,5", "02:15,2", "02:00,1", "01:45,0"],
    ],
    ids=["in order", "sorted by the wall clock", "newest first"],
)
def test_the_repeated_hour_follows_the_order_of_rows(tmp_path, rows):
    table = imported(tmp_path, "czc", autumn(*rows))
    assert table["time"][0].as_py() == utc("2025-10-25 23:45")
    assert table["AT>CZ"].to_pylist() == [0, 1, 2, None, None, 5, 6, None, None, 9]


def test_a_shuffled_repeated_hour_is_refused_unless_its_values_agree(tmp_path):
    with pytest.raises(InputError, match=r"row 2.*comes twice.*2A and 2B"):
        imported(tmp_path, "czc", autumn("02:00,1", "03:00,9", "01:00,0", "02:00,5"))
    table = imported(tmp_path, "czc", autumn("02:00,5", "03:00,9", "01:00,0", "02:00,5"))
    assert table["AT>CZ"].to_pylist()[::4] == [0, 5, 5, 9]


def test_a_repeated_hour_given_once_leaves_a_gap(tmp_path):
    with pytest.warns(AlpacaWarning, match="only once here"):
        table = imported(tmp_path, "czc", autumn("00:00,7", "01:00,0", "02:00,1", "03:00,9", "04:00,9"))
    assert table["AT>CZ"].to_pylist()[::4] == [7, 0, 1, None, 9, 9]


def test_the_skipped_hour_may_be_listed_only_if_it_is_empty(tmp_path):
    content = "time,AT>CZ\n2025-03-30 01:45,1\n2025-03-30 02:00,{}\n2025-03-30 03:00,3\n"
    with pytest.raises(InputError, match=r"row 3.*does not exist in Europe/Berlin.*--timezone"):
        imported(tmp_path, "czc", content.format(2))
    expected = [(utc("2025-03-30 00:45"), 1), (utc("2025-03-30 01:00"), 3)]
    assert records(imported(tmp_path, "czc", content.format(""))) == expected


def test_a_bid_submitted_in_the_skipped_hour_is_refused(tmp_path):
    content = "day,block,product,area,bid_id,mw,price,submitted\n2025-04-01,1,POS,AT,1,5,2,2025-03-30 02:30\n"
    with pytest.raises(InputError, match="does not exist"):
        imported(tmp_path, "bids", content)
