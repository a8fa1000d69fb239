import pickle
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from alpaca.folder.exporting import export_table
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.tables.in_memory import check_table, from_tables
from alpaca.tables.table_files import read_table
from tests.folder.helpers import records, write

DAY = Days.between("2025-10-26")  # 25 hours.
TIMES = pd.date_range("2025-10-26", periods=100, freq="15min", tz="Europe/Berlin", name="time")
VALUES = np.where(np.arange(100) == 7, np.nan, np.arange(100.0))
VALUES.flags.writeable = False
FRAME = pd.DataFrame({"time": TIMES, "AT>CZ": VALUES})
TABLE = pa.Table.from_pandas(FRAME)

SERIES = {
    "pyarrow with nulls": lambda: TABLE,
    "chunked and sliced": lambda: pa.concat_tables([TABLE[90:], TABLE[:3], TABLE[3:3], TABLE[3:]]).slice(10),
    "record batch": lambda: TABLE.to_batches()[0],
    "stream": TABLE.to_reader,
    "pandas": lambda: FRAME,
    "pandas index": lambda: FRAME.set_index("time"),
    "pandas index without a name": lambda: FRAME.set_index("time").rename_axis(None),
    "pandas index through Arrow": lambda: pa.table(FRAME.set_index("time").rename_axis(None)),
    "pandas shuffled": lambda: FRAME.sample(frac=1, random_state=1),
    "pandas nullable": FRAME.convert_dtypes,
    "pandas on Arrow": lambda: FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "pandas objects": lambda: FRAME.astype(object),
    "local time without a zone": lambda: FRAME.assign(time=TIMES.tz_localize(None)),
    "another zone and unit": lambda: FRAME.assign(time=TIMES.tz_convert("Asia/Tokyo").as_unit("ns")),
    "Polars": lambda: pl.from_arrow(TABLE),
    "Polars series": lambda: pl.from_arrow(TABLE).to_dict(),
    "strided, big-endian arrays": lambda: {
        "time": TIMES.tz_localize(None).to_numpy().astype("M8[m]"),
        "at_cz": np.repeat(VALUES, 2).astype(">f4")[::2],
    },
    "masked array": lambda: {"time": TIMES, "AT>CZ": np.ma.masked_equal(np.arange(100), 7)},
    "lists": lambda: {
        "time": [datetime.fromtimestamp(time.timestamp(), ZoneInfo("Europe/Berlin")) for time in TIMES],
        "AT>CZ": [None if value == 7 else value for value in range(100)],
    },
    "text": lambda: {"time": [time.isoformat() for time in TIMES], "AT>CZ": list(map(str, VALUES))},
}


@pytest.mark.filterwarnings("ignore:.*its stamps have no zone")
@pytest.mark.parametrize("kind", SERIES)
def test_a_series_of_any_kind(kind):
    inputs = from_tables(czc=SERIES[kind]())
    for copy in (inputs, pickle.loads(pickle.dumps(inputs))):
        np.testing.assert_array_equal(copy.series("czc", "AT>CZ", DAY), VALUES)
    assert (inputs.columns("czc"), inputs.extent("czc")) == (("AT>CZ",), DAY)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_on_the_grid_are_not_copied_and_cannot_be_changed(dtype):
    values = VALUES.astype(dtype)
    table = pa.table({"time": TIMES, "AT>CZ": values})
    for data in (
        {"time": TIMES, "AT>CZ": values},
        pd.DataFrame({"AT>CZ": values}, TIMES, copy=False),
        pa.concat_tables([table[:40], table[40:]]),
    ):
        pieces = list(from_tables(czc=data).pieces("czc", "AT>CZ", DAY))
        assert sum(len(piece.values) for piece in pieces) == 100
        assert all(
            np.shares_memory(piece.values, values) and not piece.values.flags.writeable for piece in pieces
        )
    assert values.flags.writeable


BIDS = {
    "day": [date(2025, 10, 27), date(2025, 10, 26)],
    "block": [2, 1],
    "product": ["NEG", "POS"],
    "area": ["CZ", "AT"],
    "bid_id": ["8", "7"],
    "mw": [6, 5],
    "price": [0.3, 10.1],
}
MIDNIGHTS = pd.to_datetime(BIDS["day"])
RECORDS = {
    "dict": lambda: BIDS,
    "pyarrow": lambda: pa.table(BIDS),
    "numbers as ids": lambda: {**BIDS, "bid_id": np.array([8.0, 7.0])},
    "NumPy text and days": lambda: {
        **BIDS,
        "area": np.array(BIDS["area"]),
        "day": np.array(BIDS["day"], "M8[D]"),
    },
    "float32": lambda: pd.DataFrame(BIDS).astype({"price": "float32", "block": "float32"}),
    "decimal": lambda: pa.table({**BIDS, "price": [Decimal("0.30"), Decimal("10.10")]}),
    "categorical": lambda: pd.DataFrame(BIDS).astype("category"),
    "keys as index": lambda: pd.DataFrame(BIDS).set_index(["day", "block"]),
    "local midnights": lambda: {**BIDS, "day": MIDNIGHTS.tz_localize("Europe/Berlin").tz_convert("UTC")},
    "UTC midnights": lambda: {**BIDS, "day": MIDNIGHTS.tz_localize("UTC")},
    "Polars": lambda: pl.DataFrame(BIDS).cast({"area": pl.Categorical, "product": pl.Enum(["POS", "NEG"])}),
    "empty optional columns": lambda: pd.DataFrame({**BIDS, "bsp": np.nan, "submitted": pd.NaT}),
    "null optional columns": lambda: pa.table({**BIDS, "bsp": pa.nulls(2), "submitted": pa.nulls(2)}),
}


@pytest.mark.parametrize("kind", RECORDS)
def test_records_of_any_kind(kind):
    assert records(export_table(from_tables(bids=RECORDS[kind]()), "bids")) == [
        (date(2025, 10, 26), 1, "POS", "AT", "7", 5, 10.1, None, None),
        (date(2025, 10, 27), 2, "NEG", "CZ", "8", 6, 0.3, None, None),
    ]


def test_float32_day_ahead_prices_mean_their_shortest_decimal():
    inputs = from_tables(prices={"time": TIMES[:1], "AT": np.array([10.1], np.float32)})
    assert float(inputs.series("prices", "AT", DAY)[0]) == 10.1


@pytest.mark.parametrize(
    ("table", "data", "message"),
    [
        ("bid", BIDS, 'Did you mean "bids"'),
        ("bids", "bids.csv", "a table was expected"),
        ("bids", pl.DataFrame(BIDS).lazy(), "a table was expected|cannot be read"),
        ("bids", {**BIDS, "mw": [1]}, "differ in length"),
        ("bids", {**BIDS, "mw": 5}, 'column "mw": a list or a flat array'),
        ("bids", {**BIDS, "mw": np.ones((2, 2))}, "a list or a flat array"),
        ("bids", {**BIDS, "mw": [1, "many"]}, 'bids, row 2, column "mw": "many" is not a number'),
        ("bids", {**BIDS, "mw": [True, False]}, "is not a number"),
        ("bids", {**BIDS, "mw": [1, 10**400]}, "not a finite number"),
        ("bids", {**BIDS, "bid_id": ["a", "\ud800"]}, "not valid Unicode"),
        ("bids", {**BIDS, "area": [["AT"], {}]}, "is not text"),
        (
            "bids",
            pa.table({**BIDS, "day": [None, date(2025, 1, 1)]}),
            'row 1, column "day": the day is missing',
        ),
        (
            "czc",
            {"time": TIMES[:2], "AT>CZ": np.array([1, np.inf])},
            'czc, row 2, column "AT>CZ".*not a finite',
        ),
        ("czc", {"time": np.array(["2999-01-01"], "M8[s]"), "AT>CZ": [1]}, "outside the years"),
        ("czc", {"time": [0, 1], "AT>CZ": [1, 2]}, "is not a date or time"),
    ],
)
def test_a_bad_table_is_named(table, data, message):
    with pytest.raises(InputError, match=message):
        export_table(from_tables(**{table: data}), table)


def test_given_limits_come_from_memory_or_a_file(tmp_path):
    row = {
        "day": "26.10.2025",
        "block": "3",
        "direction": "AT_CZ",
        "product": "up",
        "mel_mw": "40",
        "source": "fox",
    }
    file = write(tmp_path / "limits.csv", f"{';'.join(row)}\n{';'.join(row.values())}\n")
    in_memory = check_table({name: [value] for name, value in row.items()}, GIVEN_LIMITS, "limits")
    assert (
        records(in_memory)
        == records(read_table(file, GIVEN_LIMITS))
        == [(date(2025, 10, 26), 3, "POS", "AT>CZ", 40)]
    )


HOURS = pd.date_range("2025-10-26", periods=25, freq="h", tz="Europe/Amsterdam")
HOURLY = pd.Series(np.arange(25.0), HOURS)
QUARTERLY = np.repeat(np.arange(25.0), 4)


@pytest.mark.parametrize(
    ("table", "data", "column"),
    [
        ("prices", HOURLY.rename("AT"), "AT"),
        ("prices", {"DE_LU": HOURLY, "AT": HOURLY[3:]}, "DE"),  # entsoe-py's Series have no name.
        ("czc", {"AT>CZ": HOURLY.astype(object)}, "AT>CZ"),
        ("features", HOURLY.to_frame("Forecasted Load"), "Forecasted Load"),
        (
            "features",
            {"DE": pd.DataFrame({"Solar": HOURLY, "Wind Onshore": 0}), "load": HOURLY},
            "DE / Solar",
        ),
        ("czc", HOURLY.to_frame("border_AT_CZ").rename_axis("mtu"), "AT>CZ"),  # As jao-py has them.
        ("czc", pd.concat({"AT>CZ": HOURLY.to_frame("NTC")}, axis=1), "AT>CZ"),
    ],
)
def test_series_and_frames_as_clients_return_them(table, data, column):
    np.testing.assert_array_equal(from_tables(**{table: data}).series(table, column, DAY), QUARTERLY)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (HOURLY, "has no name.*rename"),
        ({"AT>CZ": HOURLY, "CZ>AT": pd.Series(VALUES, TIMES)}, "different steps"),
        (pd.concat({"AT>CZ": HOURLY.to_frame("kW")}, axis=1), "the unit is kW"),
    ],
)
def test_series_that_cannot_be_used_as_they_come(data, message):
    with pytest.raises(InputError, match=message):
        export_table(from_tables(czc=data), "czc")


@pytest.mark.parametrize(("freq", "days"), [("D", 1), ("W", 7), ("M", 30)])
def test_a_period_holds_on_all_its_days(freq, days):
    frame = pd.DataFrame(
        {"day": pd.period_range("2025-11-13", periods=1, freq=freq), "direction": "AT>CZ", "mw": 3}
    )
    assert len(export_table(from_tables(security_limits=frame), "security_limits")) == days


@pytest.mark.filterwarnings("ignore:.*its stamps have no zone")
@pytest.mark.parametrize(("freq", "points"), [("15min", 1), ("h", 4), ("D", 96)])
def test_periods_as_the_index_of_a_series(freq, points):
    czc = pd.Series([1, 2], pd.period_range("2025-11-13", periods=2, freq=freq), name="AT>CZ")
    assert export_table(from_tables(czc=czc), "czc")["AT>CZ"].to_pylist() == [1] * points + [2] * points


def test_inputs_cut_for_a_task_carry_only_its_days(inputs):
    needs = dict.fromkeys(("demand", "czc", "bids"), DAY)
    pickled = pickle.dumps(inputs.cut(needs))
    assert len(pickled) < 400_000 < len(pickle.dumps(inputs)) / 20  # A day of demand is 270 kB.
    cut = pickle.loads(pickled)
    for table, column in (("demand", "CZ"), ("czc", "AT>CZ")):
        np.testing.assert_array_equal(cut.series(table, column, DAY), inputs.series(table, column, DAY))
    assert cut.rows("bids", DAY).equals(inputs.rows("bids", DAY))
    assert [cut.extent(table) for table in ("demand", "allocations")] == [inputs.extent("demand")] * 2
    with pytest.raises(RuntimeError, match="did not ask for"):
        cut.rows("bids", DAY.shifted(0, 1))


def test_cut_inputs_keep_their_errors():
    inputs = from_tables(bids={**BIDS, "mw": [1, "many"]}, czc={"x": [1]})
    cut = pickle.loads(pickle.dumps(inputs.cut({"bids": DAY.shifted(0, 1), "czc": DAY})))
    assert len(cut.rows("bids", DAY.shifted(1, 1))) == 1
    with pytest.raises(InputError, match='"many"'):
        cut.rows("bids", DAY)
    with pytest.raises(InputError, match='no column "time"'):
        cut.columns("czc")
