"""`alpaca.plots`: what each figure draws, against the tables that it was given."""

import io
import subprocess
import sys
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest

import alpaca
from alpaca import plots
from tests import small_market

DAY = "2025-10-30"
LABEL = "Mine\x00\x1b $\\frac{$ <&>\ud800\uffff"


@pytest.fixture(scope="module")
def run(inputs):
    return alpaca.run_chain(inputs, DAY, seed=0, solver="kernel")


@pytest.fixture(scope="module")
def backtest(inputs):
    return alpaca.run_backtest(inputs, "2025-10-27", "2025-11-01")


def drawn(axes, label):
    [artist] = (each for each in (*axes.lines, *axes.patches) if each.get_label().startswith(label))
    return artist


def test_a_days_limits_show_every_mel_and_mark_the_security_limit(run, backtest):
    frame = run.limits.to_pandas()
    expected = frame.sort_values("block", kind="stable").mel_mw.tolist()
    as_in_a_notebook = frame.assign(day=pd.to_datetime(frame.day))
    for figure in (
        plots.plot_limits(run),
        plots.plot_limits(backtest, DAY),
        plots.plot_limits(as_in_a_notebook),
        plots.plot_limits(pl.from_arrow(run.limits)),
    ):
        [axes] = figure.axes
        assert [
            float(each.get_text()) for each in sorted(axes.texts, key=lambda t: t.get_position())
        ] == expected
        assert len(axes.patches) == sum(frame.mel_mw < frame.iel_mw) > 0


def test_risk_curves_meet_their_levels_at_the_iel(inputs, run):
    risks = alpaca.forecast_risks(inputs, DAY)
    cell = "block == 3 and direction == 'CZ>AT' and product == 'NEG'"
    figure = plots.plot_risk_curves(risks, inputs.settings, block=3, direction="CZ>AT", product="NEG")
    [iel_mw] = run.limits.to_pandas().query(cell).iel_mw
    of_run = plots.plot_risk_curves(run, block=3, direction="CZ>AT", product="NEG")
    for axes, risk, level in zip(
        [*figure.axes, *of_run.axes], ("risk1", "risk3") * 2, (0.35, 0.04) * 2, strict=True
    ):
        np.testing.assert_array_equal(
            drawn(axes, "Forecast").get_ydata(), risks.to_pandas().query(cell)[risk]
        )
        assert drawn(axes, "Acceptable").get_ydata()[0] == level
        assert drawn(axes, "Both accepted").get_width() == iel_mw


def test_the_shaded_part_of_a_merit_order_is_what_the_bsps_are_paid(run):
    figure = plots.plot_merit_order(run, block=2, product="POS")
    areas = run.areas.to_pandas().query("block == 2 and product == 'POS'")
    for axes, area in zip(figure.axes, areas.itertuples(), strict=True):
        prices, edges_mw, _ = drawn(axes, "Awarded").get_data()
        assert 4 * prices @ np.diff(edges_mw) == pytest.approx(float(area.bsp_payments_eur))
        assert drawn(axes, "The area's demand").get_xdata()[0] == area.demand_mw


def test_every_figure_shows_in_a_notebook_and_saves_as_svg_whatever_the_label(inputs, tables, run, backtest):
    settings = {**small_market.TWO_WEEKS, "allocation": {"reference_days": 3}}
    prices = pd.DataFrame({"time": tables["czc"].time, "AT": 50.0, "DE": 50.5})
    allocation = alpaca.allocate_month(alpaca.from_tables(settings, **tables, prices=prices), "2025-11")
    actual = prices.head(20).rename(columns={"AT": "price"})[["time", "price"]]
    calls = {
        "plot_limits": ([run], {}),
        "plot_risk_curves": ([backtest], {"day": DAY, "block": 1, "direction": "AT>CZ", "product": "POS"}),
        "plot_merit_order": ([run], {"block": 1, "product": "NEG"}),
        "plot_calibration": ([backtest, "risk3"], {}),
        "plot_heat_map": ([backtest, "AT-CZ"], {}),
        "plot_frontier": ([alpaca.sweep_risk_levels(inputs, DAY, DAY, [0.3, 0.5], [0.05]), 0.1], {}),
        "plot_allocation": ([allocation], {}),
        "plot_error_curve": ([actual.assign(price=range(20)), actual], {}),
    }
    assert sorted(calls) == plots.__all__ == dir(plots)
    for name, (arguments, keywords) in calls.items():
        figure = getattr(plots, name)(*arguments, **keywords, label=LABEL)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg")
        ElementTree.fromstring(svg.getvalue())
        assert figure.get_suptitle().endswith("Mine $\\frac{$ <&>")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_what_cannot_be_drawn_is_named(inputs, run, backtest):
    risks = alpaca.forecast_risks(inputs, DAY)
    cell = {"block": 1, "direction": "AT>CZ", "product": "POS"}
    for message, call in {
        "Choose one day": lambda: plots.plot_limits(backtest),
        "no rows for 2025-01-01": lambda: plots.plot_limits(run, date(2025, 1, 1)),
        "lacks the columns iel_mw": lambda: plots.plot_limits(risks),
        "not a table or a result": lambda: plots.plot_limits("limits.csv"),
        "Give settings too": lambda: plots.plot_risk_curves(risks, **cell),
        'no block "7"': lambda: plots.plot_merit_order(run, block=7, product="POS"),
        'Did you mean "AT-CZ"': lambda: plots.plot_heat_map(backtest, "AT>CZ"),
        "must be of type Backtest": lambda: plots.plot_calibration(run),
    }.items():
        with pytest.raises((alpaca.InputError, TypeError), match=message):
            call()


def test_neither_the_module_nor_the_report_loads_matplotlib():
    code = "import sys, alpaca.plots, alpaca.report.page; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
