"""Whatever holds the numbers, the counts are the same; and what is wrong is refused by name."""

import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_equal

from alpaca._kernels.counting import count_exceedances, count_outcomes, count_shortfalls

WHOLE = [120, -130, 96, 0, -101, 100, 40, 111, -7, 127]
GAPPY = [120, -130, 96, None, -101, 100, None, 111, -7, 127]
GOOD = {"demand": WHOLE, "offsets": [0, 4, 10], "dimensioned": [[100, 100]] * 2, "scenarios": [0, 5]}
COUNTS = [[[1, 2], [1, 1]], [[2, 3], [1, 1]]]


def read_only(array):
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"." + array.tobytes(), array.dtype, offset=1)


class ArrowOnly:
    """A column of some other library, known only by Arrow's protocol."""

    def __init__(self, values):
        self.__arrow_c_array__ = pa.array(values).__arrow_c_array__


ANY_COLUMN = {
    "list": list,
    "tuple": tuple,
    "objects": lambda values: np.array(values, object),
    "decimals": lambda values: [value if value is None else Decimal(value) for value in values],
    "masked": lambda values: np.ma.masked_equal([999 if value is None else value for value in values], 999),
    "arrow": lambda values: pa.array(values, pa.float32()),
    "arrow integers": pa.array,
    "arrow sliced": lambda values: pa.array([None, 500] * 5 + [500, *values, 500], pa.float64())[11:-1],
    "arrow chunked": lambda values: pa.chunked_array([values[:3], [], values[3:]], pa.float32()),
    "arrow decimals": lambda values: pa.array(values, pa.decimal128(9, 2)),
    "arrow dictionary": lambda values: pa.array(values).dictionary_encode(),
    "arrow protocol": ArrowOnly,
    "pandas": lambda values: pd.Series(values, index=range(len(values), 0, -1)),
    "pandas nullable": lambda values: pd.Series(values, dtype="Float32"),
    "pandas nullable integers": lambda values: pd.Series(values, dtype="Int64"),
    "pandas on arrow": lambda values: pd.Series(values, dtype="float64[pyarrow]"),
    "pandas objects": lambda values: pd.Series(values, dtype="Int64").astype(object),
    "polars": lambda values: pl.Series(values, dtype=pl.Float32),
    "polars chunked integers": lambda values: pl.Series(values[:3]).append(pl.Series(values[3:])),
}
ANY_LAYOUT = {
    "read-only": read_only,
    "strided": lambda array: array.repeat(3)[::3],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "unaligned": unaligned,
    "byte-swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "memoryview": memoryview,
}


def assert_counts(valid=(4, 6), **changed):
    assert_equal(count_exceedances(**GOOD | changed), (np.array(COUNTS), np.array(valid)))


@pytest.mark.parametrize("column", ANY_COLUMN.values(), ids=ANY_COLUMN)
def test_any_column_serves_with_and_without_gaps(column):
    assert_counts(demand=column(WHOLE))
    assert_counts(demand=column(GAPPY), valid=(3, 5))


@pytest.mark.parametrize("layout", ANY_LAYOUT.values(), ids=ANY_LAYOUT)
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64, np.longdouble, np.int16, np.int64])
def test_any_layout_serves_and_is_left_as_it_was(layout, dtype):
    given = {
        "demand": layout(np.array(WHOLE, dtype)),
        "offsets": layout(np.array(GOOD["offsets"])),
        "scenarios": layout(np.array(GOOD["scenarios"], dtype)),
    }
    assert_counts(**given)
    assert_equal(
        {name: np.asarray(array).tolist() for name, array in given.items()}, {n: GOOD[n] for n in given}
    )


@pytest.mark.parametrize(
    "table",
    [np.asfortranarray, pd.DataFrame, lambda rows: pd.DataFrame(rows, dtype="Int64"), pl.DataFrame, pa.array],
)
def test_any_table_serves_as_dimensioned(table):
    assert_counts(dimensioned=table(GOOD["dimensioned"]))


@pytest.mark.parametrize("column", [pa.array, pl.Series, pd.Series, np.uint8, np.uint64])
def test_any_integers_serve_as_offsets(column):
    assert_counts(offsets=column(GOOD["offsets"]))


@pytest.mark.parametrize(
    "column",
    [
        read_only,
        lambda array: array[3:],
        lambda array: pa.array(array)[3:],
        lambda array: pa.chunked_array([array]),
        lambda array: pd.Series(array),
        lambda array: pl.Series(array),
    ],
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_contiguous_floats_are_not_copied(column, dtype):
    demand = column(np.zeros(1_000_000, dtype))
    count_exceedances(**GOOD | {"demand": demand})  # Imports are not what is measured.
    tracemalloc.start()
    try:
        count_exceedances(**GOOD | {"demand": demand})
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < 500_000


def test_nothing_to_count(path):
    assert [part.shape for part in count_exceedances([], [0], [], [0, 5], 3)] == [(0, 2, 2), (0,)]
    assert [part.shape for part in count_shortfalls(pa.chunked_array([], "float"), [0, 0], [])] == [
        (1, 0),
        (1,),
    ]
    assert [part.shape for part in count_outcomes([], [], [0], [], [], 1)] == [(0, 0), (0,)] * 3


def test_far_more_threads_than_blocks():
    assert_counts(threads=10**30)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("demand", None, ValueError),
        ("demand", 3.0, ValueError),
        ("demand", np.zeros((5, 2)), ValueError),
        ("demand", [[1], [1, 2]], ValueError),
        ("demand", [10**400] * 10, ValueError),
        ("demand", "1234567890", TypeError),
        ("demand", ["1"] * 10, TypeError),
        ("demand", ["1", None] * 5, TypeError),
        ("demand", [object()] * 10, TypeError),
        ("demand", iter(WHOLE), TypeError),
        ("demand", np.zeros(10, bool), TypeError),
        ("demand", np.zeros(10, complex), TypeError),
        ("demand", np.zeros(10, "datetime64[s]"), TypeError),
        ("demand", pa.array(["1"] * 10), TypeError),
        ("demand", pa.array(WHOLE, pa.timestamp("s")), TypeError),
        ("offsets", [], ValueError),
        ("offsets", 4, ValueError),
        ("offsets", [[0, 4, 10]], ValueError),
        ("offsets", [0, 4, 11], ValueError),
        ("offsets", [-1, 4, 10], ValueError),
        ("offsets", [0, 11, 10], ValueError),
        ("offsets", [0, 2**63 - 1, -(2**63)], ValueError),
        ("offsets", np.array([0, 4, 2**64 - 1], np.uint64), ValueError),
        ("offsets", [0, 4.5, 10], TypeError),
        ("offsets", [0, 4, 2**70], TypeError),
        ("offsets", pa.array([0, None, 10]), TypeError),
        ("dimensioned", [100, 100], ValueError),
        ("dimensioned", [[100, 100]], ValueError),
        ("dimensioned", np.zeros((2, 3)), ValueError),
        ("dimensioned", [], ValueError),
        ("scenarios", 5, ValueError),
        ("scenarios", [[0, 5]], ValueError),
        ("scenarios", {0, 5}, TypeError),
        ("threads", 0, ValueError),
        ("threads", -1, ValueError),
        ("threads", 1.5, TypeError),
        ("threads", None, TypeError),
        ("comparison", ">=", ValueError),
        ("comparison", np.zeros(2), ValueError),
    ],
)
def test_a_bad_argument_is_refused_by_name(name, value, error):
    with pytest.raises(error, match=f"^{name} "):
        count_exceedances(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("demand", np.zeros(449)),
        ("demand", np.zeros(675)),
        ("czc", np.zeros((2, 1))),
        ("offsets", [0, 450]),
        ("dimensioned", [[100, 100]]),
        ("mw", [50]),
        ("mw", [[50], [50]]),
        ("sign", 0),
        ("sign", "POS"),
    ],
)
def test_a_bad_argument_to_outcomes_is_refused_by_name(name, value):
    good = {"demand": np.zeros(450), "czc": [0, 0], "offsets": [0, 2], "dimensioned": [100], "mw": [[50]]}
    with pytest.raises(ValueError, match=f"^{name} "):
        count_outcomes(**good | {"sign": 1, name: value})
