"""The three tools on Swissgrid's capacities, which stand in for the cooperation's own borders.

The expected figures are those of docs/validation.md. What came true is counted here, from the file.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import alpaca
from alpaca.chain.limit_setter import LimitSetter
from alpaca.chain.tools import tools_for
from alpaca.forecast.risk_curves import Forecast
from alpaca.market.calendar import Days

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

CASES = {"AT>CH": 500, "DE>CH": 1000, "CH>DE": 3000, "CH>AT": 1000}
DAYS = Days.between("2019-04-01", "2021-12-31")
LEVELS = (0.02, 0.05, 0.1, 0.2)


@dataclass
class Risk1Alone:
    """There is no Swiss demand, so Risk 2 is taken as 0 and Risk 1 alone sets the limit."""

    made: Forecast

    def forecast(self, inputs, days):
        made = self.made.cut(days)
        return replace(made, risk2=np.zeros_like(made.risk2), why_not=np.full_like(made.why_not, ""))

    def days_read(self, inputs, days):
        return {}


class Case:
    def __init__(self, ntc, features, direction, top_mw):
        areas = direction.split(">")
        column = "_".join(areas)
        self.czc, self.scenarios_mw = ntc[["datetime", column]], np.linspace(0, top_mw, 21)
        self.settings = {
            "cooperation": {"areas": areas, "probabilistic_borders": ["-".join(areas)]},
            "method": {"max_mw": top_mw, "step_mw": top_mw // 20},
        }
        inputs = alpaca.from_tables(self.settings, czc=self.czc, features=features)
        tools = tools_for(inputs, retrain="monthly", also=["lynx"])
        self.forecasts = {name: tool.forecast(inputs, DAYS) for name, tool in tools.items()}
        time = ntc.datetime
        short = pd.DataFrame({mw: ntc[column] < mw for mw in self.scenarios_mw})
        shares = short.groupby([time.dt.date, time.dt.hour // 4]).mean().loc[DAYS.first : DAYS.last]
        self.realised = shares.to_numpy().reshape(len(DAYS), 6, -1)

    def skill(self, tool, scenarios=slice(1, None), days=DAYS):
        cells = days.within(DAYS), slice(None), scenarios
        own, fox = (
            (self.forecasts[name].risk1[:, :, 0] - self.realised)[cells] ** 2 for name in (tool, "fox")
        )
        return 1 - own.mean() / fox.mean()

    def outcome(self, tool, level, guard):
        """The mean MEL as a share of the top scenario, and the realised Risk 1 where the MEL is above 0."""
        more = {
            "acceptable_risk": [{"risk1": level, "risk3": 1}],
            "guard": {"since": DAYS.first} if guard else {},
        }
        inputs = alpaca.from_tables({**self.settings, **more}, czc=self.czc)
        tools = dict.fromkeys(("fox", "tiger"), Risk1Alone(self.forecasts[tool]))
        setter = LimitSetter.of(inputs, DAYS, tools)
        mel_mw = setter.limits(setter.assess(DAYS)).mel_mw[:, :, 0]
        risks = np.take_along_axis(self.realised, self.scenarios_mw.searchsorted(mel_mw)[..., None], axis=-1)
        return mel_mw.mean() / self.scenarios_mw[-1], risks[mel_mw > 0].mean()


@pytest.fixture(scope="module")
def cases(real_data):
    names = "NTC_2019_2021.csv", "eq_renewables_2019-2021.csv"
    ntc, features = (pd.read_csv(real_data / "swissgrid" / name, parse_dates=["datetime"]) for name in names)
    return [Case(ntc, features, *case) for case in CASES.items()]


@pytest.mark.parametrize(
    ("tool", "all_scenarios", "top_scenario"),
    [
        ("tiger", [-1.51, -2.60, -1.92, -0.47], [0.20, 0.64, 0.29, 0.31]),
        ("lynx", [0.40, 0.50, 0.30, 0.47], [0.30, 0.57, 0.35, 0.31]),
    ],
)
def test_skill_over_fox_is_as_published(cases, tool, all_scenarios, top_scenario):
    assert [case.skill(tool) for case in cases] == pytest.approx(all_scenarios, abs=0.01)
    assert [case.skill(tool, -1) for case in cases] == pytest.approx(top_scenario, abs=0.01)


def test_lynx_s_skill_is_above_a_quarter_in_each_case_but_not_in_each_year(cases):
    assert min(case.skill("lynx") for case in cases) >= 0.25
    for year, lowest in {2020: 0.11, 2021: 0.24}.items():
        days = Days.between(f"{year}-01-01", f"{year}-12-31")
        assert min(case.skill("lynx", days=days) for case in cases) == pytest.approx(lowest, abs=0.01)


@pytest.mark.parametrize(
    ("tool", "guard", "mean_mel_percent", "highest_risk_percent", "broken"),
    [
        ("fox", False, [71, 74, 78, 82], [2.2, 3.5, 5.8, 8.5], 1),
        ("tiger", False, [50, 54, 58, 63], [4.3, 4.0, 4.3, 5.6], 2),
        ("lynx", False, [73, 81, 84, 87], [2.5, 3.9, 4.9, 7.1], 2),
        ("lynx", True, [40, 73, 81, 86], [2.1, 2.8, 3.8, 5.8], 1),
    ],
)
def test_realised_risk_against_the_levels_is_as_published(
    cases, tool, guard, mean_mel_percent, highest_risk_percent, broken
):
    mel, risk = np.transpose([[case.outcome(tool, level, guard) for level in LEVELS] for case in cases])
    assert 100 * mel.mean(axis=1) == pytest.approx(mean_mel_percent, abs=0.6)
    assert 100 * risk.max(axis=1) == pytest.approx(highest_risk_percent, abs=0.06)
    assert (risk > np.array(LEVELS)[:, None]).sum(axis=1).tolist() == [broken, 0, 0, 0]
