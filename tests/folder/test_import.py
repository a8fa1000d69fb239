"""Merging, and the commands `import` and `export`."""

from datetime import date

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from alpaca.folder.exporting import export_table
from alpaca.folder.importing import import_files, store_tables
from alpaca.market.errors import InputError
from tests.folder.helpers import contents, imported, series_csv, without_warnings, write

START = "2025-01-31 23:30"
BIDS = "day,block,product,area,bid_id,mw,price\n"


@pytest.fixture
def merge(tmp_path, command):
    def run(content, *flags, name="file.csv", code=0):
        return command(
            "import", write(tmp_path / name, content), "--data", tmp_path / "data", *flags, code=code
        ).output

    return run


def stored(tmp_path, table, column):
    return export_table(tmp_path / "data", table)[column].to_pylist()


def bids(*rows):
    return BIDS + "".join(f"2025-03-13,{row}\n" for row in rows)


def test_the_import_says_what_it_understood(merge):
    said = merge(
        "datetime,CH_DE\n2021-12-01 00:00,1\n2021-12-01 01:00,2\n2021-12-01 02:00,3\n2021-12-01 04:00,5\n"
    )
    assert "czc CH>DE: 2021-12-01, step 1 h, 4 missing; 16 values added, 0 changed" in said
    assert "read as Europe/Berlin" in said


def test_columns_and_zone_can_be_named(tmp_path, merge, command):
    flags = ["--table", "czc", "--column", "when=time", "--column", "NTC=CH>DE", "--timezone", "UTC"]
    merge("issued,when,NTC\n2021-11-01 00:00,2021-12-01 00:00,-5\n", *flags)
    assert (
        command("export", "czc", "--data", tmp_path / "data").stdout == "time,CH>DE\n2021-12-01T00:00:00Z,0\n"
    )


def test_a_name_settles_only_what_the_header_cannot(merge):
    hourly = series_csv(START, 3600, [1, 2, 3], "AT")
    assert "--table demand or --table prices" in merge(hourly, code=2)
    assert "prices AT" in merge(hourly, name="prices_2025.csv")
    assert "demand AT" in merge(series_csv(START, 4, [1, 2, 3], "AT"))
    assert "bids:" in merge(bids("1,POS,AT,a,5,2"), name="dimensioning.csv")
    assert "no known layout" in merge("time,x\n2025-01-01,1\n", code=2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--table", "cz"], 'Did you mean "czc"'),
        (["--column", "AT>CZ"], "as OLD=NEW"),
        (["--column", "AT>DZ=AT>DE"], 'no column "AT>DZ". Did you mean "AT>CZ"'),
        (["--table", "czc", "--column", "AT>CZ=north"], "is not a direction"),
        (["--timezone", "Berlin"], "is not a time zone"),
        (["--step", "hourly"], "is not a step"),
        (["--encoding", "hex"], "is not known"),
        (["--decimal", ";"], "no decimal mark"),
        (["missing.csv"], "missing.csv does not exist"),
    ],
)
def test_a_wrong_flag_is_named(merge, flags, message):
    assert message in merge(series_csv(START, 900, [1, 2]), *flags, code=2)


@pytest.mark.parametrize(
    "content",
    [series_csv(START, 900, [1.1, "", 3, 4]), bids("1,POS,AT,a,5,2", "1,POS,AT,a,5,2", "1,POS,AT,,5,")],
)
def test_importing_twice_changes_nothing(tmp_path, merge, content):
    merge(content)
    before = contents(tmp_path / "data")
    assert "added, 0 changed, 3 unchanged" in merge(content)
    assert contents(tmp_path / "data") == before


def test_a_corrected_series_replaces_the_overlap(tmp_path, merge):
    merge(series_csv(START, 900, [1, 2, 3, 4, 5]))
    merge(series_csv(START, 900, [9], "CZ>AT"))
    correction = series_csv("2025-01-31 23:45", 900, [20, "", 4, 50, 60])
    assert "1 value added, 2 changed, 1 unchanged, 1 kept" in merge(correction)
    assert stored(tmp_path, "czc", "AT>CZ") == [1, 20, 3, 4, 50, 60]
    assert "4 unchanged, 1 removed" in merge(correction, "--replace")
    assert stored(tmp_path, "czc", "AT>CZ") == [1, 20, None, 4, 50, 60]
    assert stored(tmp_path, "czc", "CZ>AT") == [9, *[None] * 5]


def test_replacing_may_empty_a_month(tmp_path, merge):
    merge(series_csv(START, 900, [1, 2, 3]))
    merge(series_csv(START, 900, [1, 2, ""]), "--replace")
    assert stored(tmp_path, "czc", "AT>CZ") == [1, 2]


def test_bids_merge_by_key(tmp_path, merge):
    merge(bids("1,POS,AT,a,5,2", "1,POS,AT,b,5,2", "1,POS,AT,c,5,2", "2,POS,AT,z,5,2"))
    correction = bids("1,POS,AT,a,5,2", "1,POS,AT,b,5,3", "1,POS,AT,d,5,4")
    assert "1 row added, 1 changed, 1 unchanged, 1 kept" in merge(correction)

    def prices():
        return dict(zip(stored(tmp_path, "bids", "bid_id"), stored(tmp_path, "bids", "price"), strict=True))

    assert prices() == {"a": 2, "b": 3, "c": 2, "d": 4, "z": 2}
    assert "1 removed" in merge(correction, "--replace")
    assert prices() == {"a": 2, "b": 3, "d": 4, "z": 2}


def test_bids_that_break_a_rule_are_stored_as_they_are(tmp_path, merge):
    merge(bids("1,POS,AT,007,0.5,-2", "1,POS,AT,007,2.5,"))
    assert stored(tmp_path, "bids", "bid_id") == ["007", "007"]
    assert stored(tmp_path, "bids", "mw") == [0.5, 2.5]
    assert stored(tmp_path, "bids", "price") == [-2, None]
    assert "1 changed, 1 removed" in merge(bids("1,POS,AT,007,3,1"))


def test_one_bad_file_keeps_all_out(tmp_path, merge):
    merge(series_csv(START, 900, [1]))
    before = contents(tmp_path / "data")
    files = [
        write(tmp_path / "a.csv", series_csv(START, 900, [7, 8, 9])),
        write(tmp_path / "b.csv", bids("1,POS,AT,a,x,2")),
    ]
    with pytest.raises(InputError, match=r"b\.csv, row 2"):
        import_files(files, tmp_path / "data")
    assert contents(tmp_path / "data") == before


@pytest.mark.parametrize(
    ("values", "kind"),
    [([1.5, "", -2], pa.float32()), ([1.5, "", 0.1], pa.float64()), ([1e300, "", 1], pa.float64())],
)
def test_stored_files_are_plain_arrow_and_exact(tmp_path, values, kind):
    imported(tmp_path, "demand", series_csv(START, 4, values, "AT"))
    (path,) = (tmp_path / "data" / "demand").iterdir()
    table = pa.ipc.open_file(path).read_all()
    assert table.schema.metadata[b"alpaca.format"] == b"1"
    assert table["AT"].type == kind
    np.testing.assert_array_equal(table["AT"].to_pylist(), [values[0], np.nan, values[2]])


def test_parquet_is_imported_with_its_types(tmp_path):
    row = {
        "day": [date(2025, 3, 13)],
        "block": [1],
        "product": ["POS"],
        "area": ["AT"],
        "bid_id": [7],
        "mw": [5],
    }
    parquet.write_table(pa.table({**row, "price": pa.array([10.1], pa.float32())}), tmp_path / "a.parquet")
    import_files(tmp_path / "a.parquet", tmp_path / "data")
    assert (stored(tmp_path, "bids", "bid_id"), stored(tmp_path, "bids", "price")) == (["7"], [10.1])


def test_progress_rises_to_the_total(tmp_path):
    files = [write(tmp_path / name, series_csv(START, 900, range(500))) for name in "ab"]
    calls = []
    import_files(files, tmp_path / "data", progress=lambda done, total: calls.append((done, total)))
    assert calls == sorted(calls)
    assert calls[-1] == (2 * files[0].stat().st_size,) * 2


@pytest.mark.filterwarnings("ignore:.*its stamps have no zone")
def test_an_export_is_imported_back_unchanged(tmp_path, command):
    count = 25_000  # Enough for the quick writer.
    demand = np.random.default_rng(1).normal(0, 100, count) * np.logspace(-9, 9, count)
    demand[5:50] = np.nan
    texts = ["=1+1", "'=x", "-5", 'a "b", c', "Č\nd"]
    auction = {"day": "2025-03-13", "block": 1, "product": "POS", "area": "AT", "mw": 5, "price": 12.125}
    offers = {name: [value] * 5 for name, value in auction.items()}
    store_tables(
        tmp_path / "first",
        demand={
            "time": np.datetime64("2025-01-31T12:00") + np.arange(count) * np.timedelta64(4, "s"),
            "AT": demand,
        },
        bids={**offers, "bid_id": texts, "bsp": texts, "submitted": ["2025-03-11T08:00:00.25Z"] * 5},
    )
    for table in ("demand", "bids"):
        text = command("export", table, "--data", tmp_path / "first").stdout
        assert imported(tmp_path, table, text) == export_table(tmp_path / "first", table)
    assert stored(tmp_path, "bids", "bsp") == texts
    np.testing.assert_array_equal(np.array(stored(tmp_path, "demand", "AT"), float), demand)


def test_export_takes_local_days(tmp_path, merge, command):
    merge(series_csv("2025-01-31 22:45", 900, [1, 2, 3]))

    def export(*arguments, code=0):
        return command("export", *arguments, "--data", tmp_path / "data", code=code).output

    assert export("czc", "--to", "2025-01-31") == "time,AT>CZ\n2025-01-31T22:45:00Z,1\n"
    assert export("czc", "--from", "2025-02-01").splitlines()[1:] == [
        "2025-01-31T23:00:00Z,2",
        "2025-01-31T23:15:00Z,3",
    ]
    assert export("czc", "--from", "2026-01-01") == "time,AT>CZ\n"
    assert "has no bids" in export("bids", code=2)


def test_swissgrids_files(tmp_path, real_data):
    """Against a plain reading: the files are hourly without gaps, in local time."""
    for name, table in (("NTC_2019_2021.csv", "czc"), ("eq_renewables_2019-2021.csv", "features")):
        import_files(real_data / "swissgrid" / name, tmp_path, table=table)
        lines = (real_data / "swissgrid" / name).read_text().splitlines()[1:]
        hourly = np.array([line.split(",")[1:] for line in lines], dtype=float)
        exported = export_table(tmp_path, table)
        assert str(exported["time"][0]) == "2018-12-31 23:00:00+00:00"
        np.testing.assert_array_equal(np.column_stack(exported.columns[1:]), np.repeat(hourly, 4, axis=0))


def test_swissgrids_temperatures_change_their_step_after_a_gap(tmp_path, real_data):
    with without_warnings():
        summary = import_files(real_data / "swissgrid" / "eq_temp_2019-2021.csv", tmp_path, table="features")
    # Nothing holds from 06:00 UTC on 17 January 2021 to midnight UTC on 24 March.
    assert (summary["step"][0].as_py(), summary["missing"][0].as_py()) == ("1 h, 6 h", 4 * (65 * 24 + 18))
