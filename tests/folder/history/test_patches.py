"""Whatever a month held comes back bit for bit."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from alpaca.folder.store.format import version_of
from alpaca.folder.store.packing import decoded, encoded
from alpaca.folder.store.patches import patch_between, patched
from alpaca.market.arrow import from_floats, from_numpy
from alpaca.market.schemas import TIME

floats = st.sampled_from(["f4", "f8"]).flatmap(lambda kind: arrays(kind, st.integers(0, 12)))


@st.composite
def series(draw):
    length, start = draw(st.integers(0, 6)), draw(st.integers(0, 8))
    values = st.sampled_from([np.nan, -np.nan, 0.0, -0.0, 1.0, 0.1, 1e30])
    columns = {
        name: from_numpy(np.array(draw(st.lists(values, min_size=length, max_size=length)), kind))
        for name, kind in draw(st.dictionaries(st.sampled_from("abc"), st.sampled_from(["f4", "f8"]))).items()
    }
    return pa.table({"time": from_numpy(np.arange(start, start + length) * 900, TIME), **columns})


@st.composite
def rows(draw):
    row = st.tuples(
        st.integers(0, 3), st.sampled_from(["a", "bb", "", None]), st.sampled_from([0.0, -0.0, 1.5, np.nan])
    )
    days, texts, mw = zip(
        *sorted(draw(st.lists(row, min_size=1, max_size=12)), key=lambda r: r[0]), strict=True
    )
    numbers = (
        from_floats(np.array(mw))
        if draw(st.booleans())
        else pa.array(mw, pa.float64(), from_pandas=draw(st.booleans()))
    )
    return pa.table({"day": pa.array(days, pa.date32()), "id": pa.array(texts, pa.string()), "mw": numbers})


@settings(max_examples=60)
@given(st.lists(floats | arrays("u1", st.integers(0, 5)), max_size=4))
def test_packing_loses_no_bit(values):
    assert [(a.dtype, a.tobytes()) for a in decoded(encoded(values))] == [
        (a.dtype, a.tobytes()) for a in values
    ]


def test_measurements_with_one_decimal_pack_to_under_two_bytes():
    values = np.random.default_rng(0).normal(0, 100, 150_000).round(1)
    values[::1000] = np.nan
    body = encoded([values])
    assert decoded(body)[0].tobytes() == values.tobytes()
    assert len(body) < 2 * len(values)
    with pytest.raises(ValueError, match="digest"):
        decoded(body[:-1])


@pytest.mark.parametrize(("table", "months"), [("czc", series()), ("bids", rows())])
@settings(max_examples=120)
@given(data=st.data())
def test_a_patch_leads_back_from_any_month_to_any_other(table, months, data):
    earlier, later = data.draw(months), data.draw(st.none() | months)
    found = patched(table, later, decoded(encoded(patch_between(table, later, earlier))))
    assert repr(found.to_pydict()) == repr(earlier.to_pydict())
    assert version_of(found) == version_of(earlier)
