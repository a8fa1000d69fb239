from decimal import Decimal

import pyarrow as pa
import pytest

import alpaca
from tests.chain.routine import DAY


def test_a_result_can_be_computed_with_and_stays_exact_itself(inputs):
    areas = alpaca.run_chain(inputs, DAY, solver="kernel").areas
    frame = alpaca.to_pandas(areas)
    assert (frame.cost_eur * 1.19).sum() == pytest.approx(1.19 * float(sum(areas["cost_eur"].to_pylist())))
    assert (frame.day == "2025-11-02").all()
    assert (frame.block * 60).max() == 360
    assert list(frame) == areas.column_names
    assert pa.types.is_decimal(areas["cost_eur"].type)


def test_money_becomes_the_nearest_float_and_nothing_becomes_nan():
    texts = [f"{cents / 100:.2f}" for cents in range(-500, 2000)]
    frame = alpaca.to_pandas(pa.table({"eur": pa.array([*map(Decimal, texts), None], pa.decimal128(28, 6))}))
    assert list(frame.eur[:-1]) == list(map(float, texts))
    assert frame.eur.isna().iloc[-1]


def test_a_whole_result_is_not_taken_for_a_table(inputs):
    with pytest.raises(TypeError, match="not LimitsResult"):
        alpaca.to_pandas(alpaca.run_limits(inputs, DAY))
