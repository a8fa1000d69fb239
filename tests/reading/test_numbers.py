import math
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpaca.reading.cells import BadCellsError
from alpaca.reading.numbers import read_numbers

DECIMALS = st.decimals(-(10**9), 10**9, places=4) | st.integers(-(10**9), 10**9).map(Decimal)
MARKS = st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")])


def outcome(cells, mark):
    try:
        return [None if math.isnan(value) else value for value in read_numbers(cells, lambda: mark)]
    except BadCellsError as bad:
        return bad.indices.tolist(), np.broadcast_to(bad.cause, len(bad.indices)).tolist()


@given(st.lists(DECIMALS | st.none(), min_size=1), MARKS, st.sampled_from(["", "n.a.", "-", "N/A"]))
def test_written_numbers_are_read_back_exactly(numbers, marks, missing):
    swap = {ord(","): marks[0], ord("."): marks[1]}
    cells = [missing if number is None else f"{number:,f}".translate(swap) for number in numbers]
    expected = [None if number is None else float(number) for number in numbers]
    assert outcome(cells, marks[1]) == expected
    assert outcome(pa.array(cells), marks[1]) == expected


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_every_float_survives_its_text(numbers):
    assert outcome(pa.array(list(map(repr, numbers))), ".") == numbers


@given(
    st.lists(st.text("0123456789.,+-eE xnaif_", max_size=7), min_size=1, max_size=4),
    st.sampled_from([".", ","]),
)
def test_both_paths_agree_on_mangled_numbers(cells, mark):
    assert outcome(pa.array(cells), mark) == outcome(cells, mark)


@pytest.mark.parametrize(
    "cell", ["1,23.4", "12,34", "1.2.3", "0,123.5", "1_000", "0x10", "5 %", "1 2", True, [1]]
)
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(BadCellsError):
        read_numbers([cell], lambda: ".")


def test_decimals_are_rounded_correctly():
    texts = [f"{cents / 100:.2f}" for cents in range(20_000)]
    cells = pa.array(list(map(Decimal, texts)), pa.decimal128(12, 2))
    np.testing.assert_array_equal(read_numbers(cells, lambda: None), list(map(float, texts)))
