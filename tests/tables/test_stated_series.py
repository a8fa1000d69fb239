"""What a series' file states is used, or the file is refused by naming it."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from alpaca.market.errors import AlpacaWarning, InputError
from tests.folder.helpers import utc
from tests.tables.files import dropped, lines, shown, stored, timed, workbook

pytestmark = pytest.mark.filterwarnings("ignore:.*is coarser than the method")

MIDNIGHT = "12 23:00:00"


@pytest.fixture(params=[stored, dropped])
def read(request, tmp_path):
    return lambda name, content: shown(request.param(tmp_path, name, content))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start,end", "2025-11-13 {0},2025-11-13 {1}"),
        ("period_end,period_start", "2025-11-13 {1},2025-11-13 {0}"),
        ("time", "13.11.2025 {0} - 13.11.2025 {1}"),
        ("time", "13.11.2025 {0} - {1}"),
        ("Datum,von,bis", "13.11.2025,{0},{1}"),
        ("date,time", "13.11.2025,{0}-{1}"),
        ("date,start,end", "2025-11-13,2025-11-13T{0}+01:00,2025-11-13T{1}+01:00"),
        ("Datum von,Zeit von,Datum bis,Zeit bis", "13.11.2025,{0},13.11.2025,{1}"),
    ],
)
def test_a_value_holds_for_its_stated_interval(read, header, row):
    intervals = [
        ("00:00", "06:00", 500),
        ("06:00", "06:15", 20),
        ("06:15", "06:30", 30),
        ("06:30", "24:00", 500),
    ]
    content = lines(f"{header},AT>CZ", *(f"{row.format(*ends)},{mw}" for *ends, mw in intervals))
    assert read("czc.csv", content) == (MIDNIGHT, {"AT>CZ": [500] * 24 + [20, 30] + [500] * 70})


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        (["from,to,AT>CZ", "2025-11-13,2025-11-14,1", "2025-11-15,2025-11-15,2"], [1, 1, 2]),
        (["from,to,AT>CZ", "2025-11-13,2025-11-15,1", "2025-11-15,2025-11-16,2"], [1, 1, 2]),
        (["day,AT>CZ", "13.11.2025 - 14.11.2025,1"], [1, 1]),
        (["day,AT>CZ", "13.11.2025,1"], [1]),
        (["day,AT>CZ", "13.11.2025,1", "14.11.2025 - 15.11.2025,2"], [1, 2, 2]),
    ],
)
def test_dates_stand_for_whole_days(read, rows, days):
    assert read("czc.csv", lines(*rows)) == (MIDNIGHT, {"AT>CZ": [mw for mw in days for _ in range(96)]})


@pytest.mark.parametrize(
    ("header", "day"),
    [
        ("interval_end", "2025-11-13 "),
        ("Time (end)", "2025-11-13 "),
        ("Datum,bis", "13.11.2025,"),
        ("Stamps mark the end of the interval\ntime", "2025-11-13 "),
    ],
)
def test_an_end_stamp_closes_its_interval(read, header, day):
    content = lines(
        f"{header},AT>CZ", *(f"{day}{end},{mw}" for mw, end in enumerate(["00:15", "00:30", "01:00"]))
    )
    assert read("czc.csv", content) == (MIDNIGHT, {"AT>CZ": [0, 1, None, 2]})


@pytest.mark.parametrize("change", ["2025-03-30 01:00", "2025-10-26 01:00"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("clock_of_the_end", ["new", "old"])
@pytest.mark.parametrize("layout", ["{1:%F %H:%M}", "{0:%F %H:%M},{1:%F %H:%M}", "{0:%F,%H:%M},{1:%H:%M}"])
def test_ends_across_a_clock_change(tmp_path, change, minutes, clock_of_the_end, layout):
    step, zone, first = (
        timedelta(minutes=minutes),
        ZoneInfo("Europe/Berlin"),
        utc(change) - timedelta(hours=3),
    )
    rows = []
    for index in range(360 // minutes):
        start = (first + index * step).astimezone(zone)
        end = start + step if clock_of_the_end == "old" else (start.astimezone(UTC) + step).astimezone(zone)
        rows.append(f"{layout.format(start, end)},{index}")
    header = ["end", "start,end", "date,from,to"][layout.count(",")]
    table = stored(tmp_path, "czc.csv", lines(f"{header},AT>CZ", *rows))
    assert shown(table) == (f"{first:%d %H:%M:%S}", {"AT>CZ": [at * 15 // minutes for at in range(24)]})


@pytest.mark.parametrize(
    ("earliest_s", "latest_s", "digits"), [(0, 1, 3), (-1, 1, 3), (-1, 1, 0), (0, 2, 3), (1.6, 2.4, 3)]
)
def test_jitter_leaves_no_gaps_and_loses_no_peak(read, earliest_s, latest_s, digits):
    rng, start = random.Random(1), utc("2025-11-13 22:50")  # Through local midnight.
    seconds = [4 * at + round(rng.uniform(earliest_s, latest_s), digits) for at in range(300)]
    rows = (f"{(start + timedelta(seconds=s)).isoformat()},{at}" for at, s in enumerate(seconds))
    values = read("demand.csv", lines("time,AT", *rows))[1]["AT"]
    assert None not in values
    assert values == list(range(300))


def test_a_sample_missing_from_jittered_telemetry_stays_a_gap(read):
    stamps = ["00.9", "04.1", "08.7", "16.2", "20.8"]
    content = lines("time,AT", *(f"2025-11-13 00:00:{second},{at}" for at, second in enumerate(stamps)))
    assert read("demand.csv", content) == (MIDNIGHT, {"AT": [0, 1, 2, None, 3, 4]})


def test_quarter_hours_stamped_seconds_late_are_not_shifted(read):
    content = lines("time,AT>CZ", "2025-11-13 00:00:02,1", "2025-11-13 00:15:05,2", "2025-11-13 00:30:01,3")
    assert read("czc.csv", content) == (MIDNIGHT, {"AT>CZ": [1, 2, 3]})


def test_a_held_value_ends_at_the_next_row_a_bad_one_or_the_limit(tmp_path):
    rows = ["00,1,Good", "09,2,Good", "40,3,Good", "46,3,Bad", "52,4,Good"]
    content = lines("time,AT,quality", *(f"2025-11-13 00:00:{row}" for row in rows))
    expected = [1, 1, 1, 2, 2, 2, 2, None, None, None, 3, 3, None, 4, 4, 4, 4]
    assert shown(stored(tmp_path, "demand.csv", content, hold="16s")) == (MIDNIGHT, {"AT": expected})


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        (
            "AT,CZ,quality",
            ["1,2,Good", "0,I/O Timeout,Bad", "3,4,192"],
            {"AT": [1, None, 3], "CZ": [2, None, 4]},
        ),
        ("AT,AT status,CZ", ["1,ok,2", "0,Uncertain,5", "3,,4"], {"AT": [1, None, 3], "CZ": [2, 5, 4]}),
        ("Deutschland (Negativ),Deutschland (Positiv)", ["200.5,10.5", "-5,0", "0,7"], {"DE": [-190, -5, 7]}),
        ("AT,Qualität der Messung", ["1,gut", "0,ungültig", "3,gut"], {"AT": [1, None, 3]}),
        ("AT,good", ["1,1", "0,0", "3,True"], {"AT": [1, None, 3]}),
        ("AT_up,AT_down", ["1,0", "0,2", "3,1"], {"AT": [1, -2, 2]}),
        ("AT_MW,Austria total", ["1,0", "2,0", "3,0"], {"AT": [1, 2, 3]}),
        ("Einheit,Kategorie,AT (APG)", ["MW,aFRR,1", "MW,aFRR,2", "MW,aFRR,3"], {"AT": [1, 2, 3]}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_other_columns_qualify_the_values(read, header, rows, expected):
    assert read("demand.csv", timed(f"time,{header}", *rows, step_s=4)) == (MIDNIGHT, expected)


@pytest.mark.parametrize(
    ("above", "below"),
    [
        (",Demand,Demand\n", ""),
        ("Unit,MW,MW\n", ""),
        ("", "\n,aFRR,aFRR\n,MW,-"),
        ("Demand in MW, KW 46\n", ""),
        ("Version,From,To,Step\nreal,13.11.2025,14.11.2025,raw\n", ""),
    ],
)
def test_header_rows_that_say_nothing_new_pass(read, above, below):
    content = timed(f"{above}time,AT,CZ{below}", "1,2", "3,4", step_s=4)
    assert read("demand.csv", content) == (MIDNIGHT, {"AT": [1, 3], "CZ": [2, 4]})


def test_the_area_may_stand_in_a_merged_upper_header(read):
    rows = [["time", "AT", None], [None, "positive", "negative"], ["2025-11-13 00:00", 5, 7]]
    assert read("demand.xlsx", workbook(rows, ["A1:A2", "B1:C1"])) == (MIDNIGHT, {"AT": [-2]})


@pytest.mark.parametrize(
    ("zone", "hour"), [("UTC", 10), ("CEST", 8), ("+01:00", 9), ("Europe/Lisbon", 9), ("CET/CEST", 8)]
)
def test_a_column_gives_the_zone(read, zone, hour):
    content = lines("Datum;Zeitzone;von;bis;AT>CZ", f"15.07.2025;{zone};10:00;10:30;100,5")
    assert read("czc.csv", content) == (f"15 {hour:02}:00:00", {"AT>CZ": [100.5] * 2})


@pytest.mark.parametrize(("zone", "hour"), [("UTC", 10), ("(UTC+1)", 9), ("(EET/EEST)", 7), ("(CET)", 8)])
def test_a_zone_after_a_range_goes_for_its_start_too(read, zone, hour):
    content = lines("time,AT>CZ", f"15.07.2025 10:00 - 15.07.2025 10:30 {zone},1")
    assert read("czc.csv", content) == (f"15 {hour:02}:00:00", {"AT>CZ": [1, 1]})


def test_a_zone_column_tells_the_repeated_hour_apart(read):
    rows = ["CET;02:00;02:15;2", "CEST;02:45;02:00;1"]
    content = lines("Datum;Zeitzone;von;bis;AT>CZ", *(f"26.10.2025;{row}" for row in rows))
    assert read("czc.csv", content) == ("26 00:45:00", {"AT>CZ": [1, 2]})


@pytest.mark.parametrize(
    ("name", "title"),
    [("czc.csv", "All times in UTC\n"), ("czc.csv", "Time zone: UTC\n"), ("czc_utc.csv", "")],
)
def test_a_title_or_the_name_gives_the_zone(tmp_path, name, title):
    with pytest.warns(AlpacaWarning, match="so its stamps are read as UTC"):
        assert shown(stored(tmp_path, name, timed(f"{title}time,AT>CZ", 1)))[0] == "13 00:00:00"


def test_a_long_table_whose_tags_are_columns_needs_no_flag(read):
    rows = ["00:00,AT>CZ,1", "00:00,CZ>AT,2", "00:15,AT>CZ,3", "00:30,CZ>AT,4", "00:45,CZ>AT,5"]
    content = lines("time,direction,mw", *(f"2025-11-13 {row}" for row in rows))
    assert read("czc.csv", content) == (MIDNIGHT, {"AT>CZ": [1, 3, None, None], "CZ>AT": [2, None, 4, 5]})


def test_each_tag_is_held_on_its_own_and_others_are_left_out(tmp_path):
    rows = ["00,a,1,MW", "00,f,50,Hz", "03,b,7,MW", "06,a,2,MW"]
    content = lines("Timestamp,Tag,Value,Unit", *(f"2025-11-13 00:00:{row}" for row in rows))
    with pytest.warns(AlpacaWarning, match='left out the tags "f"'):
        table = stored(tmp_path, "demand.csv", content, tags={"a": "AT", "b": "CZ"}, hold="8s")
    assert shown(table) == (MIDNIGHT, {"AT": [1, 1, 2, 2], "CZ": [None, 7, 7, None]})


def test_a_range_among_plain_stamps_is_refused(read):
    with pytest.raises(InputError, match=r"row 3.*is a range"):
        read("czc.csv", lines("time,AT>CZ", "2025-11-13 00:00,1", "2025-11-13 00:15 - 2025-11-14 00:00,2"))


def test_values_without_a_name_are_said(read):
    with pytest.warns(AlpacaWarning, match="left out column 3, which has no name"):
        read("czc.xlsx", workbook([["time", "AT>CZ", None], ["2025-11-13 00:00", 1, 2]], ["B1:C1"]))


def test_a_pandas_series_written_as_csv(tmp_path):
    start = datetime.fromisoformat("2025-07-15 00:00+02:00")
    content = lines(",0", *(f"{start + timedelta(hours=at)},{40.5 + at}" for at in range(4)))
    values = stored(tmp_path, "a.csv", content, table="prices", columns={"0": "AT"})["AT"].to_pylist()
    assert (len(values), sum(values)) == (16, 672)


@pytest.mark.parametrize(
    ("name", "header", "row", "message"),
    [
        ("demand", ",kW,kW\ntime,AT,CZ", "1,2", "the unit is kW"),
        ("demand", "Einheit,MWh\ntime,AT", "1", "the unit is MWh"),
        ("demand", "time,AT_kW", "1", "the unit is kW"),
        ("demand", "time,AT [kW] (mean)", "1", "the unit is kW"),
        ("demand", "time,Leistung [kW]", "1", "The unit is kW"),
        ("demand", "time,Einheit,Deutschland", "MWh,1", '"MWh" is the unit'),
        ("demand", "All values in kW\ntime,AT", "1", "gives the unit kW"),
        ("demand", "Datenkategorie: Minutenreserve\ntime,AT", "1", 'says "minutenreserve"'),
        ("demand", "aFRR negative\ntime,AT", "1", "demand has both directions"),
        ("demand", "Time zone: Mars\ntime,AT", "1", 'time zone "Mars"'),
        ("demand", ",mFRR\ntime,AT", "1", 'says "mFRR"'),
        ("demand", "time,Deutschland (Negativ)", "1", 'says "Negativ".*other direction'),
        ("demand", "time,DE (50Hertz)", "1", 'says "50Hertz"'),
        ("demand", "time,AT,direction", "1,NEG", "gives the value a direction"),
        ("demand", "time,AT,quality", "1,7", "is no known quality"),
        ("demand", "time,AT,tz", "1,Mars", "is no known time zone"),
        ("demand", "Values in thousands\ntime,AT", "1", 'says "in thousands"'),
        ("features", "time,wind_mw,unit", "1,kW", '"kW" is the unit'),
        ("prices", "time,AT,currency", "1,CZK", '"CZK" is the unit'),
        ("prices", "Intraday prices\ntime,AT", "1", 'says "intraday"'),
        ("czc", "time,AT>CZ,type", "1,schedule", '"schedule" may change'),
        ("czc", "time,end,AT>CZ", "2025-11-12 23:00,1", "does not end after it starts"),
        ("czc", "time,end,AT>CZ", "2025-11-14 00:00,1", "overlaps the next one"),
        ("features", ",Actual\ntime,wind", "1", "never actuals"),
        ("features", "time,wind_de_mw\n,GW", "1", "the unit is GW"),
        ("features", "time,wind,type", "1,actual", '"actual" may change'),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(left out|no regular step)")
def test_what_cannot_be_used_is_named(read, name, header, row, message):
    with pytest.raises(InputError, match=message):
        read(f"{name}.csv", timed(header, row, row))


@pytest.mark.parametrize(("name", "message"), [("demand_kW.csv", "unit kW"), ("mFRR demand.csv", '"mfrr"')])
def test_the_name_of_a_file_counts(tmp_path, name, message):
    with pytest.raises(InputError, match=f"its name .*{message}"):
        stored(tmp_path, name, timed("time,AT", 1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A title\n" * 52 + timed("time,AT>CZ", 1), "52 rows above its header. The limit is 50"),
        ("A title\n" * 300 + timed("time,AT>CZ", 1), "The limit is 50"),
        (timed("time,AT>CZ", 1, "1" * (2**20 + 1), 1), "a line of over 1 MiB, which is the limit"),
        (timed("time,AT>CZ", 1, "1" * 200_000), "131,072 characters, which is the limit"),
    ],
    ids=["titles", "many titles", "line", "cell"],
)
def test_a_limit_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        stored(tmp_path, "czc.csv", content)


@pytest.mark.parametrize(
    ("name", "length"), [("resolution", "PT15M"), ("interval [min]", "15"), ("duration", "900")]
)
def test_a_stated_length_must_be_the_step(read, tmp_path_factory, name, length):
    def content(*times):
        return lines(
            f"time,{name},AT>CZ", *(f"2025-11-13 {time},{length},{mw}" for mw, time in enumerate(times, 1))
        )

    assert read("czc.csv", content("00:00", "00:15")) == (MIDNIGHT, {"AT>CZ": [1, 2]})
    with pytest.raises(InputError, match="is not the step of the stamps") as refusal:
        stored(tmp_path_factory.mktemp("hourly"), "czc.csv", content("00:00", "01:00"))
    assert ("--step 900s" in str(refusal.value)) == (name != "duration")
    followed = stored(tmp_path_factory.mktemp("hourly"), "czc.csv", content("00:00", "01:00"), step="900s")
    assert shown(followed) == (MIDNIGHT, {"AT>CZ": [1, None, None, None, 2]})


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("comment", "cause"),
    [
        ("# values in kW", "gives the unit kW"),
        ("# all times in UTC", "gives the zone UTC"),
        ("# stamps mark the end of each interval", "says that stamps mark the end"),
    ],
)
def test_a_comment_below_the_header_is_not_thrown_away(read, suffix, comment, cause):
    rows = [*timed("time,AT>CZ", 1, 2, 3).splitlines(), comment]
    content = lines(*rows) if suffix == "csv" else workbook([row.split(",") for row in rows])
    with pytest.raises(InputError, match=f"row 5: the comment .* {cause}"):
        read(f"czc.{suffix}", content)


def test_a_comment_far_down_a_long_file_is_seen(read):
    rows = timed("time,AT,CZ", *["1,2"] * 21_600, step_s=4).splitlines()
    with pytest.raises(InputError, match=r"row 21,001: the comment .* kW"):
        read("demand.csv", lines(*rows[:21_000], "# from here on in kW,,", *rows[21_000:]))


@pytest.mark.parametrize(
    "comment", ["# in MW", "# times in CET", "# 380 kV line out", "# exported 10:00 UTC"]
)
def test_a_comment_that_changes_nothing_is_skipped(read, comment):
    assert read("czc.csv", timed("time,AT>CZ", 1, 2) + comment) == (MIDNIGHT, {"AT>CZ": [1, 2]})


@pytest.mark.filterwarnings("ignore:.*above its header")
def test_joined_files_may_repeat_their_title_as_a_comment(read):
    day = "# times in UTC\ntime,AT>CZ\n2025-11-13 {},{}\n"
    content = day.format("00:00", 1) + day.format("00:15", 2)
    assert read("czc.csv", content) == ("13 00:00:00", {"AT>CZ": [1, 2]})


@pytest.mark.filterwarnings("ignore:.*above its header")
@pytest.mark.parametrize(
    ("title", "first"),
    [
        ("Alle Zeiten in MEZ (Winterzeit)", "13 09:00:00"),
        ("Times in CET without daylight saving", "13 09:00:00"),
        ("Zeiten in MEZ (Winterzeit) bzw. MESZ (Sommerzeit)", "13 08:00:00"),
        ("Times in CET", "13 08:00:00"),
    ],
)
def test_a_title_may_keep_winter_time_all_year(read, title, first):
    content = lines(title, "time,AT>CZ", "2025-07-13 10:00,1", "2025-07-13 10:15,2")
    assert read("czc.csv", content)[0] == first


@pytest.mark.parametrize("name", ["hour", "Viertelstunde", "block"])
@pytest.mark.parametrize("count", [1, 6])
def test_numbered_parts_of_a_day_are_refused_by_name(read, name, count):
    rows = (f"2025-11-13,{part + 1},{100 + part}" for part in range(count))
    with pytest.raises(InputError, match=f'column "{name}" numbers the parts of a day'):
        read("czc.csv", lines(f"date,{name},AT>CZ", *rows))


@pytest.mark.parametrize("name", ["Zeitbasis", "x", ""])
def test_a_column_of_zones_is_known_by_its_cells(read, name):
    content = timed(f"time,{name},AT>CZ", "UTC,1", "UTC,2")
    assert read("czc.csv", content) == ("13 00:00:00", {"AT>CZ": [1, 2]})


@pytest.mark.filterwarnings("ignore:.*which has no name")
@pytest.mark.parametrize("name", ["Maßeinheit", "comment", ""])
def test_a_column_of_other_units_is_known_by_its_cells(read, name):
    with pytest.raises(InputError, match=f'column "{name}" gives the unit kW'):
        read("czc.csv", timed(f"time,AT>CZ,{name}", "1,kW", "2,kW"))


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("positive = downward", "other way round"),
        ("Negative values mean upward regulation", "other way round"),
        ("Scale factor: 0.1", "Scale factor: 0.1"),
        ("Skalierungsfaktor 10", "Skalierungsfaktor 10"),
        ("Scale factor: 1.0", None),
        ("positive = upward and negative = downward", None),
    ],
)
def test_a_title_may_state_sign_and_scale(read, title, cause):
    content = f"{title}\n{timed('time,AT', 1, -2, step_s=4)}"
    if cause is None:
        assert read("demand.csv", content) == (MIDNIGHT, {"AT": [1, -2]})
    else:
        with pytest.raises(InputError, match=cause):
            read("demand.csv", content)


@pytest.mark.filterwarnings("ignore:.*above its header")
def test_the_name_of_a_lone_sheet_counts_as_a_title(read):
    rows = [row.split(",") for row in timed("time,AT", 1, 2, step_s=4).splitlines()]
    assert read("demand.xlsx", workbook(rows, title="UTC")) == ("13 00:00:00", {"AT": [1, 2]})
    for title, cause in (("in kW", "the unit kW"), ("mFRR", 'says "mfrr"'), ("NEG", "both directions")):
        with pytest.raises(InputError, match=cause):
            read("demand.xlsx", workbook(rows, title=title))


@pytest.mark.parametrize("title", ["KW 46", "KW-46", "KW46"])
def test_a_calendar_week_is_no_unit(read, title):
    rows = [row.split(",") for row in timed("time,AT>CZ", 1, 2).splitlines()]
    assert read("czc.xlsx", workbook(rows, title=title)) == (MIDNIGHT, {"AT>CZ": [1, 2]})


def test_a_nameless_column_of_zones_hides_no_split_number(read):
    with pytest.raises(InputError, match="a number stands in a column without a name"):
        read("czc.csv", timed("time (UTC),,AT>CZ,", "UTC,100,5", "UTC,101,5"))
