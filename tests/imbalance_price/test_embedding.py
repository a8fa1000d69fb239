import inspect
import math
import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alpaca import imbalance
from alpaca._kernels import merit_order
from alpaca.demo.balancing_market import example_tables
from alpaca.market.errors import AlpacaWarning, InputError
from alpaca.publishers.elia import shortcuts as elia_shortcuts
from tests.imbalance_price.tables import minute

# The example's first quarter-hour has nothing before it.
pytestmark = pytest.mark.filterwarnings("ignore::alpaca.market.errors.AlpacaWarning")


@pytest.fixture(scope="module")
def tables():
    return example_tables(days=1, bids_per_direction=10)


def results(tables, convert=lambda table: table):
    inputs = {name: convert(table) for name, table in tables.items()}
    prices = imbalance.price(inputs.pop("components"))
    forecasts = imbalance.forecast(**inputs)
    return prices, forecasts, imbalance.score(convert(forecasts), convert(prices))


def strided(table):
    columns = {name: np.repeat(table[name].to_numpy(), 2)[::2] for name in table.column_names}
    for name, values in columns.items():
        values.flags.writeable = False
        if pa.types.is_timestamp(table[name].type):
            columns[name] = table[name]
    return columns


FORMS = {
    "pandas": lambda table: table.to_pandas(),
    "pandas indexed by local time": lambda table: (
        table.to_pandas().set_index("time").tz_convert("Asia/Tokyo")
    ),
    "polars": pl.from_arrow,
    "sliced": lambda table: pa.concat_tables([table, table]).combine_chunks().slice(len(table)),
    "chunked": lambda table: pa.Table.from_batches(table.to_batches(len(table) // 7 + 1)),
    "shuffled": lambda table: table.take(np.random.default_rng(0).permutation(len(table))),
    "strided and read-only": strided,
    "a stream": lambda table: table.to_reader(),
}


@pytest.mark.parametrize("shortcuts", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same_results(tables, form, shortcuts, monkeypatch):
    expected = results(tables)
    if shortcuts:
        monkeypatch.setattr(elia_shortcuts, "ROWS_WORTH_A_SHORTCUT", 1)
    assert results(tables, FORMS[form]) == expected


@pytest.mark.parametrize(
    ("name", "cell"), [("direction", "dawn"), ("direction", None), ("time", None), ("time", 2**40)]
)
def test_the_shortcuts_let_no_bad_cell_through(tables, monkeypatch, name, cell):
    monkeypatch.setattr(elia_shortcuts, "ROWS_WORTH_A_SHORTCUT", 1)
    bids = tables["bids"]
    spoilt = pa.chunked_array([*bids[name][:-1].chunks, pa.array([cell], bids[name].type)]).combine_chunks()
    bids = bids.set_column(bids.column_names.index(name), name, spoilt)
    with pytest.raises(InputError, match=f'row 1,920, column "{name}"'):
        imbalance.forecast(tables["si_forecasts"], bids)


def test_inputs_are_not_changed(tables):
    frames = {name: table.to_pandas() for name, table in tables.items()}
    results(frames, lambda table: table)
    for name, table in example_tables(days=1, bids_per_direction=10).items():
        pd.testing.assert_frame_equal(frames[name], table.to_pandas())


def test_nothing_after_the_deadline_changes_a_forecast(tables):
    inputs = {name: table for name, table in tables.items() if name != "components"}
    start = tables["bids"]["time"][0].as_py() + timedelta(hours=6)
    deadline = start - timedelta(minutes=1)

    def spoilt(table, name, later):
        changed = pc.if_else(later, pc.add(table[name], 77), table[name])
        return table.set_column(table.column_names.index(name), name, changed)

    forecasts, bids, volumes, mfrr = (inputs[name] for name in ("si_forecasts", "bids", "volumes", "mfrr"))
    changed = imbalance.forecast(
        spoilt(forecasts, "si_mw", pc.greater(forecasts["issued"], deadline)),
        spoilt(bids, "price", pc.greater(bids["time"], start)),
        volumes=spoilt(volumes, "igcc_mw", pc.greater_equal(volumes["time"], deadline)),
        mfrr=spoilt(mfrr, "mw", pc.greater(mfrr["time"], start)),
    )
    original = imbalance.forecast(**inputs)
    assert changed[:25] == original[:25]
    assert changed[25:26] != original[25:26]


def test_without_the_extension_the_results_are_the_same(tables, monkeypatch):
    expected = results(tables)
    monkeypatch.setattr(merit_order, "COMPILED", False)
    with pytest.warns(AlpacaWarning, match="kernel is not built"):
        assert results(tables) == expected


def test_many_threads_at_once(tables):
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(results, [tables] * 16)) == [results(tables)] * 16


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_child_gives_the_same_results_and_pandas_is_never_loaded():
    script = """
import multiprocessing, sys
from alpaca import imbalance
from alpaca.demo.balancing_market import example_tables
def run():
    tables = example_tables(days=14)
    prices = imbalance.price(tables.pop("components"))
    return imbalance.score(imbalance.forecast(**tables), prices).to_pylist()
expected = run()
assert not {"pandas", "matplotlib"} & set(sys.modules)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply(run) == expected
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, timeout=120)


NUMBERS = st.sampled_from([None, 0, 1e-12, 0.5, -25, 90, -400.5, 1e9, -1e9])


def odd_tables(minutes, *numbers, **words):
    cells = {"time": st.sampled_from(minutes).map(minute), **dict.fromkeys(numbers, NUMBERS)}
    cells |= {name: st.sampled_from(choices) for name, choices in words.items()}
    rows = st.lists(st.fixed_dictionaries(cells), min_size=1, max_size=3, unique_by=lambda row: row["time"])
    return rows.map(lambda rows: {name: [row[name] for row in rows] for name in cells})


OFFERS = odd_tables([0, 15], "price", mw=[0, 1e-12, 5, 1e9], direction=["up", "down"])


@settings(max_examples=60)
@given(
    prices=odd_tables([0, 1, 14, 15], "si_mw", "price", "mip", "floor", "cap", "afrr_up_price", "alpha"),
    si_forecasts=odd_tables([0, 15], "si_mw"),
    bids=OFFERS,
    volumes=odd_tables([-15, -3, -1, 3], "igcc_mw", "afrr_mw"),
    mfrr=st.none() | OFFERS,
)
def test_odd_values_give_finite_results_or_a_refusal(prices, si_forecasts, bids, volumes, mfrr):
    for call in (
        lambda: imbalance.price(prices),
        lambda: imbalance.forecast(si_forecasts, bids, volumes=volumes, mfrr=mfrr),
        lambda: imbalance.score(prices, prices),
        lambda: imbalance.error_curve(prices, prices),
    ):
        with suppress(InputError):
            cells = [cell for column in call().columns for cell in column.to_pylist()]
            assert all(math.isfinite(cell) for cell in cells if isinstance(cell, float))


def test_public_names_arguments_and_columns(tables):
    arguments = {
        name: " ".join(inspect.signature(getattr(imbalance, name)).parameters) for name in imbalance.__all__
    }
    assert arguments == {
        "Alpha": "threshold_mw height_eur midpoint_mw width_mw mip_limit_eur mdp_limit_eur fade_eur",
        "error_curve": "forecast actual reference",
        "forecast": "si_forecasts bids up_bids down_bids volumes mfrr mfrr_volumes mfrr_prices at",
        "price": "components alpha",
        "read_elia": "path timezone decimal date_order encoding",
        "score": "forecast actual reference",
    }
    assert [" ".join(table.column_names) for table in results(tables)] == [
        "time price published_price difference si_mw side mip mdp alpha set_by main_source alpha_source "
        "computed_alpha published_mip published_mdp published_alpha",
        "time price confidence rule side set_by si_mw availability mfrr_mw igcc_mw afrr_mw uncovered_mw "
        "afrr_up_price afrr_down_price mfrr_up_price mfrr_down_price voaa_up voaa_down",
        "group n share_pct perfect_pct under_50_pct p80_eur p99_eur mae_eur underestimated_pct "
        "overestimated_pct direction_hit_pct cautious_pct exaggerated_pct wrong_side_pct no_risk_pct",
    ]
