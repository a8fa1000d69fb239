"""For a day's limits, each month's fit is kept in the data folder. No risk may show whether it was."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.chain.tools import tools_for
from alpaca.forecast.lynx import regression
from alpaca.market.calendar import Days

SETTINGS = {"cooperation": {"areas": ["AT", "CZ"]}}
TIMES = pd.date_range("2025-01-01", "2025-04-01", freq="15min", tz="Europe/Berlin", inclusive="left")
RNG = np.random.default_rng(0)
CZC = pd.DataFrame(
    {"time": TIMES, **{name: 5 * RNG.integers(0, 40, len(TIMES)) for name in ("AT>CZ", "CZ>AT")}}
)
FEATURES = pd.DataFrame({"time": TIMES, "wind": RNG.normal(size=len(TIMES))})


@pytest.fixture
def fits(tmp_path, monkeypatch):
    """Checks a day's Risk 1 against that of a LYNX that keeps nothing, and gives how many fits it took."""
    (tmp_path / ".alpaca").mkdir()
    made, fit = [], regression.fit
    monkeypatch.setattr(regression, "fit", lambda *given: made.append(1) or fit(*given))

    def count(day="2025-03-20", czc=CZC, features=FEATURES, **settings):
        inputs = alpaca.open_folder(tmp_path, {**SETTINGS, **settings}, czc=czc, features=features)
        plain, daily = (tools_for(inputs, only="lynx", is_daily=each)["lynx"] for each in (False, True))
        expected = plain.forecast(inputs, Days.between(day)).risk1
        assert not np.isnan(expected).any()
        made.clear()
        assert daily.forecast(inputs, Days.between(day)).risk1.tobytes() == expected.tobytes()
        return len(made)

    return count


def zero_on(table, column, day):
    return table.assign(**{column: table[column].mask(table.time.dt.date == day, 0)})


def test_a_month_is_fitted_once_while_its_days_come_in(fits):
    assert fits("2025-03-01", czc=CZC[CZC.time < "2025-02-28"]) == 2
    assert [fits(day) for day in ("2025-03-02", "2025-03-31", "2025-02-28")] == [0, 0, 2]
    assert fits(acceptable_risk={"risk1": 0.1, "risk3": 0.1}) == 0


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ({"czc": zero_on(CZC, "AT>CZ", date(2025, 2, 27))}, 1),
        ({"czc": zero_on(CZC, "AT>CZ", date(2025, 2, 28))}, 0),
        ({"czc": CZC[96:]}, 2),
        ({"features": zero_on(FEATURES, "wind", date(2025, 2, 27))}, 2),
        ({"features": zero_on(FEATURES, "wind", date(2025, 2, 28))}, 0),
        ({"features": FEATURES.assign(sun=np.nan)}, 2),
        ({"method": {"comparison": "inclusive"}}, 2),
        ({"method": {"max_mw": 200, "step_mw": 10}}, 2),
    ],
)
def test_it_is_fitted_again_just_if_what_it_learns_from_changes(fits, change, count):
    fits()
    assert fits(**change) == count


def test_a_damaged_fit_is_made_again(fits, tmp_path):
    fits()
    path = next(tmp_path.glob(".alpaca/cache/lynx.*"))
    path.write_bytes(path.read_bytes()[:-20] + bytes([1] * 20))
    assert [fits(), fits()] == [1, 0]
