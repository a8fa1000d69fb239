"""The figures of the forecasting description, through the public functions."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpaca
from tests.small_market import DIRECTIONS, auctions, stamps

DAY = date(2025, 6, 10)


def example(risk1=0.55, risk3=0.05):
    """A week whose second block has the example's shares. Values lie on the thresholds wherever they can."""
    first, last = date(2025, 6, 2), date(2025, 6, 8)
    czc = pd.DataFrame({"time": stamps(first, last, "15min"), **dict.fromkeys(DIRECTIONS, 500.0)})
    capacity = np.repeat([0, 20, 40, 60, 80, 100, np.nan], [52, 2, 2, 2, 2, 40, 12])
    czc.loc[czc.time.dt.hour // 4 == 1, "AT>CZ"] = capacity
    demand = pd.DataFrame({"time": stamps(first, last, "4s"), "AT": 0.0, "CZ": 0.0, "DE": 0.0})
    percents = np.array([7, 1, 2, 3, 5, 7, 25, 50])
    demand.loc[demand.time.dt.hour // 4 == 1, "CZ"] = np.repeat(
        [201, 200, 180, 160, 140, 120, 100, -300], 252 * percents
    )
    settings = {
        "acceptable_risk": [{"risk1": risk1, "risk3": risk3}],
        "method": {"step_mw": 20},
        "fox": {"weights": [1]},
    }
    return alpaca.from_tables(
        settings,
        czc=czc,
        demand=demand,
        dimensioning=auctions(first, last).assign(mw=200),
        allocations=pd.DataFrame({"day": DAY, "direction": ["AT>DE", "DE>AT"], "mw": 0}),
    )


def czech_import(table):
    return table.to_pandas().query("block == 2 and direction == 'AT>CZ' and product == 'POS'")


def test_figure_3_risk_3_is_risk_1_times_risk_2():
    risks = czech_import(alpaca.forecast_risks(example(), DAY))
    assert list(risks.scenario_mw) == [0, 20, 40, 60, 80, 100]
    assert list(100 * risks.risk1) == pytest.approx([0, 52, 54, 56, 58, 60], rel=1e-14)
    assert list(100 * risks.risk2) == pytest.approx([7, 8, 10, 13, 18, 25], rel=1e-14)
    assert list(100 * risks.risk3) == pytest.approx([0, 4.16, 5.4, 7.28, 10.44, 15], rel=1e-14)


def test_figure_4_the_importing_tso_sets_the_levels():
    responsible = {
        ("AT>CZ", "POS"): "CZ",
        ("CZ>AT", "NEG"): "CZ",
        ("DE>CZ", "POS"): "CZ",
        ("CZ>DE", "NEG"): "CZ",
        ("CZ>AT", "POS"): "AT",
        ("AT>CZ", "NEG"): "AT",
        ("CZ>DE", "POS"): "DE",
        ("DE>CZ", "NEG"): "DE",
    }
    limits = alpaca.exchange_limits(example(), DAY).to_pandas().query("source == 'fox'")
    assert len(limits) == 48
    assert {(row.direction, row.product): row.importer for row in limits.itertuples()} == responsible


def test_figure_5_the_iel_is_the_highest_accepted_scenario():
    limit = czech_import(alpaca.exchange_limits(example(), DAY)).iloc[0]
    assert (limit.iel_mw, limit.mel_mw, limit.reason) == (20, 20, "Risk 3 at 40 MW is 5.4 % > 5 %")


@pytest.mark.parametrize(
    ("risk1", "risk3", "iel_mw", "reason"),
    [
        (0.55, 1, 40, "Risk 1 at 60 MW is 56 % > 55 %"),
        (0.55, 0.054, 40, "Risk 1 at 60 MW is 56 % > 55 %; Risk 3 at 60 MW is 7.28 % > 5.4 %"),
        (0.52, 0.0416, 20, "Risk 1 at 40 MW is 54 % > 52 %; Risk 3 at 40 MW is 5.4 % > 4.16 %"),
        (1, 0.0728, 60, "Risk 3 at 80 MW is 10.4 % > 7.28 %"),
        (1, 0.10439999, 60, "Risk 3 at 80 MW is 10.44 % > 10.439999 %"),
        (0.6, 0.15, 100, "100 MW is the highest scenario"),
        (0, 0, 0, "Risk 1 at 20 MW is 52 % > 0 %; Risk 3 at 20 MW is 4.16 % > 0 %"),
    ],
)
def test_a_risk_equal_to_its_level_is_accepted(risk1, risk3, iel_mw, reason):
    limit = czech_import(alpaca.exchange_limits(example(risk1, risk3), DAY)).iloc[0]
    assert (limit.iel_mw, limit.reason) == (iel_mw, reason)
