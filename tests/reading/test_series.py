"""From a file's step to the table's grid."""

import random
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from alpaca.market.errors import AlpacaWarning, InputError
from alpaca.reading import delimited, sheet_series
from alpaca.reading.sheet_series import series_of
from tests.folder.helpers import imported, series_csv, utc

START = "2025-01-31 22:00"


def czc(tmp_path, content, **flags):
    return imported(tmp_path, "czc", content, **flags)["AT>CZ"].to_pylist()


def held(values, times):
    return [None if value is ... else value for value in values for _ in range(times)]


def test_a_coarser_series_holds_for_its_step_and_not_over_a_gap(tmp_path):
    values = [1, 2, 3, ..., 5]
    assert czc(tmp_path, series_csv(START, 3600, values)) == held(values, 4)


def test_coarse_demand_is_warned_of(tmp_path):
    with pytest.warns(AlpacaWarning, match="15 min is coarser.*hides peaks"):
        table = imported(tmp_path, "demand", series_csv(START, 900, [1, -2, 3], "DE"))
    assert table["DE"].to_pylist() == held([1, -2, 3], 225)


def test_of_a_finer_series_the_value_at_each_grid_point_is_taken(tmp_path):
    values = [*range(7), ..., *range(8, 13)]
    table = imported(tmp_path, "demand", series_csv(f"{START}:01", 1, values, "DE"))
    assert table.to_pydict() == {"time": [utc(f"{START}:{s:02}") for s in (4, 8, 12)], "DE": [3, None, 11]}


def test_a_series_off_the_beat_gives_the_value_that_holds_at_each_grid_point(tmp_path):
    table = imported(tmp_path, "demand", series_csv(f"{START}:01", 4, [1, 2, 3], "DE"))
    assert table.to_pydict() == {"time": [utc(f"{START}:{s:02}") for s in (4, 8, 12)], "DE": [1, 2, 3]}


def test_jitter_is_rounded_off(tmp_path):
    rows = "".join(
        f"2025-01-31T22:00:{second}Z,{at}\n" for at, second in enumerate(["00.02", "03.98", "08.01"])
    )
    assert imported(tmp_path, "demand", f"time,DE\n{rows}")["DE"].to_pylist() == [0, 1, 2]


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, ..., ..., ..., 3, 4],
        [1, 2, 3, 4, 5, ..., ..., ..., 6, ..., ..., ..., 7, ..., ..., ..., 8, 9],
        [1, ..., 2, ..., 3, 4],
    ],
)
def test_gaps_are_not_taken_for_a_coarser_step(tmp_path, values):
    assert czc(tmp_path, series_csv(START, 900, values)) == held(values, 1)


def test_the_step_may_change_midway(tmp_path):
    hourly, quarterly = [1, ..., *range(3, 30), ..., 31], [32, 33, ..., ..., ..., 37]
    later = series_csv("2025-02-02 05:00", 900, quarterly).partition("\n")[2]
    assert czc(tmp_path, series_csv(START, 3600, hourly) + later) == held(hourly, 4) + held(quarterly, 1)


def test_two_stamps_cannot_show_a_step(tmp_path):
    content = series_csv(START, 3600, [1, 2])
    with pytest.warns(AlpacaWarning, match="no regular step.*--step"):
        assert czc(tmp_path, content) == [1, None, None, None, 2]
    assert czc(tmp_path, content, step="1h") == held([1, 2], 4)


@pytest.mark.parametrize(
    ("first", "hours"), [("2025-03-28", [24, 24, 23, 24]), ("2025-10-23", [24, 24, 24, 25])]
)
def test_a_daily_value_holds_for_its_local_day(tmp_path, first, hours):
    rows = "".join(f"{(utc(first) + timedelta(days=at)).date()},{at}\n" for at in range(4))
    assert czc(tmp_path, f"day,AT>CZ\n{rows}") == np.repeat(range(4), 4 * np.array(hours)).tolist()


def test_two_values_for_one_stamp_are_an_error_but_the_same_twice_is_not(tmp_path):
    content = series_csv(START, 900, [1, 2, 3])
    with pytest.raises(
        InputError, match=r'row 5, column "AT>CZ": 2025-01-31T22:15:00Z has two values, 2 in row 3 and 7'
    ):
        czc(tmp_path, content + "2025-01-31 23:15,7\n")
    assert czc(tmp_path, content + "2025-01-31 23:15,2\n") == [1, 2, 3]


def test_where_stated_intervals_overlap_the_finer_wins():
    start = int(utc(START).timestamp())
    made = series_of("czc", "x", [start, start + 900, start + 7200], {"A>B": [1, 2, 3]}, [3600, 900, 900])
    values = np.concatenate([piece.values for piece in made.whole().pieces("A>B", start, start + 86_400)])
    np.testing.assert_array_equal(values, [1, 2, 1, 1, *[np.nan] * 4, 3])


@pytest.fixture
def small_blocks(monkeypatch, either_parser):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(sheet_series, "ROWS_WORTH_STREAMING", 100)


def one_second_rows(first="2025-10-25 22:00", count=5 * 3600):
    """Local time, by default through the repeated hour. Each value is its second's number and a half."""
    start, zone = int(utc(first).timestamp()), ZoneInfo("Europe/Berlin")
    return [f"{datetime.fromtimestamp(start + at, zone):%d.%m.%Y;%H:%M:%S};{at},5\r\n" for at in range(count)]


def demand(tmp_path, rows):
    return imported(tmp_path, "demand", "".join(["DATE;TIME;DE\r\n", *rows]))["DE"].to_pylist()


@pytest.mark.usefixtures("small_blocks")
class TestStreaming:
    def test_a_long_file_is_never_held_whole(self, tmp_path, monkeypatch):
        monkeypatch.delattr(sheet_series._Reader, "whole")
        rows = one_second_rows()
        del rows[9000:11_000]
        assert demand(tmp_path, rows) == [
            None if 9000 <= at < 11_000 else at + 0.5 for at in range(0, 18_000, 4)
        ]

    @pytest.mark.parametrize("disorder", ["newest first", "shuffled", "one late row"])
    def test_rows_out_of_order_give_the_same(self, tmp_path, disorder):
        rows = one_second_rows("2025-01-31 22:00", 12_000)
        if disorder == "shuffled":
            random.Random(1).shuffle(rows)
        rows = rows[::-1] if disorder == "newest first" else [*rows[:400], *rows[401:], rows[400]]
        assert demand(tmp_path, rows) == [at + 0.5 for at in range(0, 12_000, 4)]

    def test_an_error_far_down_names_its_row(self, tmp_path):
        rows = ["\r\n", *one_second_rows()]
        rows[16_000] = rows[16_000].replace(",5", "x")
        with pytest.raises(InputError, match='row 16,002, column "DE"'):
            demand(tmp_path, rows)

    def test_a_second_value_off_the_grid_is_found(self, tmp_path):
        rows = one_second_rows()
        rows.insert(17_002, rows[17_001].replace(",5", ",7"))
        with pytest.raises(InputError, match=r"row 17,004.*two values"):
            demand(tmp_path, rows)

    def test_a_late_cell_decides_for_the_whole_file(self, tmp_path):
        stamps = (utc("2025-01-01") + timedelta(seconds=900 * at) for at in range(13 * 96))
        rows = "".join(f"{stamp:%d/%m/%Y %H:%M};1.250;{' ' * 300}\n" for stamp in stamps)
        table = imported(tmp_path, "czc", f"time;AT>CZ;note\n{rows}14/01/2025 00:00;0,5;\n")
        assert table["AT>CZ"].to_pylist() == [1250] * 13 * 96 + [0.5]

    def test_a_line_break_in_a_cell_survives_the_blocks(self, tmp_path):
        description = "first\n" * 100 + "last"
        rows = "".join(f'2025-01-01 00:00,A{at},"{description}",1\n' for at in range(1000))
        table = imported(tmp_path, "fallbacks", f"time,area,description,cost_eur\n{rows}")
        assert table["description"].to_pylist() == [description] * 1000
