import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpaca.market.arrow import from_codes, from_floats, rows_at, texts_at, to_codes, to_numpy
from alpaca.market.digest import table_digest

NUMBERS = st.lists(st.none() | st.floats(allow_nan=False), max_size=40)


@given(NUMBERS, st.integers(0, 40), st.integers(0, 40))
def test_numbers_cross_over_as_pyarrow_would_take_them(values, start, split):
    whole = pa.array(values, pa.float64()).slice(min(start, len(values)))
    chunked = pa.chunked_array([whole[:split], whole[split:]])
    np.testing.assert_array_equal(to_numpy(chunked), whole.to_numpy(zero_copy_only=False))
    assert from_floats(to_numpy(chunked)).equals(whole)


@given(st.lists(st.text(max_size=3), min_size=1, max_size=4, unique=True), st.data())
def test_codes_become_their_labels_and_back(labels, data):
    codes = data.draw(st.lists(st.integers(-1, len(labels) - 1), max_size=20))
    texts = from_codes(np.array(codes, dtype=int), labels)
    texts.validate(full=True)
    assert texts.to_pylist() == [None if code < 0 else labels[code] for code in codes]
    assert to_codes(texts, labels).tolist() == codes


def test_a_digest_follows_the_content_and_not_the_chunks():
    table = pa.table({"id": ["ab", "c", "", "d"], "mw": [1.0, None, 3.0, 4.0]})
    assert table_digest(pa.concat_tables([table[:1], table[1:]])) == table_digest(table)
    assert table_digest(table[1:]) == table_digest(pa.table({"id": ["c", "", "d"], "mw": [None, 3.0, 4.0]}))
    others = [
        table.set_column(0, "id", [["a", "bc", "", "d"]]),
        table.set_column(1, "mw", [[1.0, 0.0, 3.0, 4.0]]),
    ]
    assert len({table_digest(each) for each in (table, *others)}) == 3


@pytest.mark.parametrize("rows", [[], [2], [0, 1, 2, 4], [4, 3, 3, 0]])
def test_rows_at_equals_take(rows):
    table = pa.concat_tables([pa.table({"a": ["x", None]}), pa.table({"a": ["é", "", "z"]})])
    assert rows_at(table, np.array(rows, np.intp)).equals(table.take(pa.array(rows, pa.int64())))


@pytest.mark.parametrize("rows", [[], [1], [4, 3, 3, 0, 1, 2]])
def test_texts_at_equals_take(rows):
    parts = [pa.array(["skipped", "x", None]).slice(1), pa.array(["é", "", "zz"])]
    for column in (pa.chunked_array(parts), pa.chunked_array([pa.concat_arrays(parts * 2).slice(5)])):
        assert texts_at(column, np.int32(rows)).to_pylist() == [column[row].as_py() for row in rows]


@pytest.mark.parametrize("codes", [[], [1, 1], [2, 1], [0, -1, 2]])
def test_codes_are_repeated(codes):
    labels = ["a", "é", "cc"]
    expected = [None if code < 0 else labels[code] for code in codes for _ in range(3)]
    assert from_codes(np.int8(codes), labels, 3).to_pylist() == expected
