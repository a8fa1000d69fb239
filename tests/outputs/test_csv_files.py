import io
from decimal import Decimal

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpaca.market.cell_text import guarded, unguarded
from alpaca.outputs.csv_files import write_csv


@pytest.mark.parametrize("repeats", [1, 4000])
def test_cells_are_written_in_full_however_long_the_table(repeats):
    columns = {
        "time": pa.array([0, None, 86_404] * repeats, pa.timestamp("s", "UTC")),
        "risk": pa.array([1 / 3, None, -0.0] * repeats),
        "eur": pa.array([Decimal("-1.5"), None, Decimal("0.000125")] * repeats, pa.decimal128(28, 6)),
        "text": pa.array(["@a,b", None, "-7"] * repeats),
        "flag": pa.array([True, None, False] * repeats),
    }
    stream = io.StringIO()
    write_csv(pa.table(columns), stream)
    rows = [
        '1970-01-01T00:00:00Z,0.3333333333333333,-1.50,"\'@a,b",true',
        ",,,,",
        "1970-01-02T00:00:04Z,0,0.000125,-7,false",
    ]
    assert stream.getvalue().splitlines() == ["time,risk,eur,text,flag", *rows * repeats]


@given(st.text("'=+-@\t1a", max_size=4))
def test_guarded_text_is_no_formula_and_comes_back_whole(text):
    assert unguarded(guarded(text)) == text
    assert not guarded(text).startswith(("=", "@", "\t", "+a", "-a", "+1+", "-1+"))
