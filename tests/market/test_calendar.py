from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from alpaca import InputError
from alpaca.market.calendar import Days, as_day


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/Lisbon", "Europe/Helsinki", "UTC"])
def test_blocks_start_every_four_hours_of_local_time(zone):
    quarter_hours = pd.date_range("2024-01-01", "2025-01-01", freq="15min", tz=zone)
    wall_clock = quarter_hours.tz_localize(None)
    starts = quarter_hours[(wall_clock.hour % 4 == 0) & (wall_clock.minute == 0)]
    edges = Days(date(2024, 1, 1), date(2024, 12, 31)).block_edges(zone)
    assert edges.tolist() == [start.timestamp() for start in starts]


def test_only_block_1_changes_length_with_the_clocks():
    hours = Days(date(2025, 3, 30), date(2025, 10, 26)).block_hours("Europe/Berlin")
    assert hours[0].tolist() == [3, 4, 4, 4, 4, 4]
    assert hours[-1].tolist() == [5, 4, 4, 4, 4, 4]
    assert (hours[1:-1] == 4).all()


def test_a_range_splits_at_month_ends():
    months = Days.between("2023-12-31", "2024-03-01").by_month()
    assert [len(month) for month in months] == [1, 31, 29, 1]


@pytest.mark.parametrize("day", ["2025-06-01", " 2025-06-01 ", date(2025, 6, 1), pd.Timestamp("2025-06-01")])
def test_a_day_is_read(day):
    assert as_day(day) == date(2025, 6, 1)


@pytest.mark.parametrize(
    "day",
    [
        "1.6.2025",
        "2025-02-30",
        "2999-01-01",
        "2025-W23",
        None,
        3.5,
        datetime.fromisoformat("2025-06-01T23:00Z"),
    ],
)
def test_what_is_no_day_is_refused(day):
    with pytest.raises(InputError, match="day"):
        as_day(day)


def test_a_backward_range_is_refused():
    with pytest.raises(InputError, match="before the first"):
        Days.between("2025-06-02", "2025-06-01")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "America/Nuuk"])
def test_block_edges_are_the_local_hours_wherever_and_whenever_the_clocks_change(zone):
    days = Days.between("2023-01-01", "2024-12-31")
    local = (datetime.combine(day, time(4 * block), ZoneInfo(zone)) for day in days for block in range(6))
    assert days.block_edges(zone)[:-1].tolist() == [moment.timestamp() for moment in local]
