"""Risks that a user's own tool has worked out, from their rows to curves that can be relied on."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats, first_cause, readable
from alpaca.forecast.fox import FoxTool
from alpaca.forecast.risk_curves import Cells, Forecast, Risks, Texts
from alpaca.market.areas import PRODUCTS, directions
from alpaca.market.arrow import to_codes, to_numpy
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.errors import warn
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Settings
from alpaca.market.wording import megawatts

TABLE = "own_risks"

_RISKS = ("risk1", "risk2")
_ROUNDING = 1e-9  # A curve that falls by less is not worth a warning.


@frozen
class TableTool:
    """The rows of one tool in the table `own_risks`."""

    name: str
    fox: FoxTool
    other_names: Sequence[str]  # To suggest, in case this one is mistyped.

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        settings = inputs.settings
        given, causes = readable(
            lambda part: self._given(inputs, part), days, lambda day: no_risks(day, settings).shape
        )
        for day, at in zip(days, range(len(days)), strict=True):
            if not causes[at] and np.isnan(given[at]).all():
                causes[at] = self._why_no_rows(inputs, Days(day, day))
        return own_forecast(self.name, given, causes, self.fox, inputs, days)

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        by_fox = self.fox.days_read(inputs, days)
        return {TABLE: days, "demand": by_fox["demand"], "dimensioning": by_fox["dimensioning"]}

    def _given(self, inputs: Inputs, days: Days) -> Floats:
        rows = inputs.rows(TABLE, days)
        day = np.where(
            to_codes(rows["tool"], [self.name]) == 0, to_numpy(rows["day"]) - day_number(days.first), -1
        )
        return given_risks(rows, day, days, inputs.settings)

    def _why_no_rows(self, inputs: Inputs, day: Days) -> str:
        held = tools_in(inputs.rows(TABLE, day))
        if self.name in held:  # Each curve says what it lacks.
            return ""
        nearest = get_close_matches(self.name, [*self.other_names, *held], n=1)
        hint = f' (did you mean "{nearest[0]}"?)' if nearest else ""
        return (
            f'"{self.name}" is not built in or passed from Python, and has no rows in {TABLE} for {day}{hint}'
        )


def tools_in(rows: pa.Table) -> list[str]:
    return sorted(rows["tool"].unique().to_pylist()) if len(rows) else []


def no_risks(days: Days, settings: Settings) -> Floats:
    """(days, blocks, combinations, Risk 1 and 2, scenarios) of NaN."""
    shape = (len(settings.cooperation.probabilistic), len(_RISKS), len(settings.method.scenarios_mw))
    return np.full((len(days), BLOCKS, *shape), np.nan)


def given_risks(rows: pa.Table, day: NDArray[np.integer], days: Days, settings: Settings) -> Floats:
    """Laid out like `no_risks`. `day` is each row's position, or -1 to leave it out.

    Of a row for one product and a row for both, the higher risk counts. A negative one stays, to be refused.
    """
    cooperation, scenarios_mw = settings.cooperation, settings.method.scenarios_mw
    names = directions(cooperation.probabilistic_borders)
    direction, product = to_codes(rows["direction"], names), to_codes(rows["product"], PRODUCTS)
    block, mw = to_numpy(rows["block"]) - 1, to_numpy(rows["scenario_mw"])
    scenario = np.minimum(np.searchsorted(scenarios_mw, mw), len(scenarios_mw) - 1)
    usable = (day >= 0) & (scenarios_mw[scenario] == mw)
    risks = np.column_stack([to_numpy(rows[name]) for name in _RISKS])
    for_one, for_both = no_risks(days, settings), no_risks(days, settings)
    for index, combination in enumerate(cooperation.probabilistic):
        own = usable & (direction == names.index(combination.direction))
        for given, code in ((for_one, combination.product_index), (for_both, -1)):
            at = np.flatnonzero(own & (product == code))
            given[day[at], block[at], index, :, scenario[at]] = risks[at]
    lowest = np.fmin(for_one, for_both)
    return np.where(lowest < 0, lowest, np.fmax(for_one, for_both))


def own_forecast(
    name: str, given: Floats, causes: Texts, fox: FoxTool, inputs: Inputs, days: Days
) -> Forecast:
    """`causes` says for each day why the tool gave nothing, if so."""
    scenarios_mw = inputs.settings.method.scenarios_mw
    risk1, risk2 = given[..., 0, :], given[..., 1, :].copy()
    no_risk1 = _flaws("risk1", risk1, scenarios_mw, np.broadcast_to(causes[:, None, None], risk1.shape[:-1]))
    has_risk2 = np.asarray(~np.isnan(risk2).all(axis=-1))
    no_risk2 = np.full(no_risk1.shape, "", dtype=object)
    no_risk2[has_risk2] = _flaws("risk2", risk2[has_risk2], scenarios_mw, no_risk2[has_risk2])
    borrows = ~has_risk2 & (no_risk1 == "")
    fresh: Cells = {}
    if borrows.any():
        borrowed, why_not, fresh = fox.risk2(inputs, days)
        risk2[borrows], no_risk2[borrows] = borrowed[borrows], why_not[borrows]
    risk1, risk2 = _never_falling(name, risk1, no_risk1), _never_falling(name, risk2, no_risk2)
    not_stale = {table: has_risk2 | fresh.get(table, np.False_) for table in ("demand", "dimensioning")}
    return Forecast.of(days, risk1, risk2, no_risk1, no_risk2, not_stale)


def _flaws(column: str, risks: Risks, scenarios_mw: Megawatts, known: Texts) -> Texts:
    """Of each curve the first, unless one is `known` already."""
    flawed = ~((risks >= 0) & (risks <= 1))
    absent = np.isnan(risks).all(axis=-1)
    flaws = first_cause(
        known, np.where(absent, f"it gives no {column} for this block, direction and product", "")
    )
    for cell in map(tuple, np.argwhere(flawed.any(axis=-1) & (flaws == "")).tolist()):
        at = flawed[cell].argmax()
        flaw = "is missing" if np.isnan(risks[cell][at]) else f"is {risks[cell][at]}, outside 0 to 1"
        flaws[cell] = f"its {column} at {megawatts(scenarios_mw[at])} {flaw}"
    return flaws


def _never_falling(name: str, risks: Risks, why_not: Texts) -> Risks:
    """What is short of some MW is short of more as well, so raising the later risks errs on the safe side."""
    risks = np.where((why_not == "")[..., None], risks, np.nan)
    raised: Risks = np.maximum.accumulate(risks, axis=-1)
    if (raised - risks > _ROUNDING).any():
        warn(
            f"Some risks of {name.upper()} fall as the scenario grows. "
            "Each is raised to the highest risk of the scenarios below it."
        )
    return raised
