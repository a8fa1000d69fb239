"""What a forecasting tool gives: three risks per day, block, combination and scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_numpy
from alpaca.market.block_arrays import key_columns
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.frozen import frozen
from alpaca.market.settings import Settings

Risks = NDArray[np.float64]
Texts = NDArray[np.object_]
Cells = Mapping[str, NDArray[np.bool_]]  # Per table, some of the (days, blocks, combinations).

# A forecast for delivery day D may know CZC and demand up to the end of D-2.
LAG_DAYS = 2
# A series with less than this share of that day's samples is stale.
LEAST_FRESH_SHARE = 0.5


@frozen
class Forecast:
    """Risks are (days, blocks, probabilistic combinations, scenarios), each NaN where it is unknown.

    `why_not` is (days, blocks, combinations): empty where both risks are known, else the cause.
    `not_stale` marks, per table, the cells that need no check for stale data: they do not rest on that
    table, or the tool has seen that it is up to date.
    """

    days: Days
    risk1: Risks
    risk2: Risks
    why_not: Texts
    not_stale: Cells = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        days: Days,
        risk1: Risks,
        risk2: Risks,
        no_risk1: Texts,
        no_risk2: Texts,
        not_stale: Cells | None = None,
    ) -> Forecast:
        """From each risk, and the cause wherever it is unknown."""
        separator = np.where((no_risk1 != "") & (no_risk2 != ""), "; ", "").astype(object)
        return cls(days, risk1, risk2, no_risk1 + separator + no_risk2, not_stale or {})

    @classmethod
    def without_result(cls, days: Days, settings: Settings, cause: str) -> Forecast:
        shape = (len(days), BLOCKS, len(settings.cooperation.probabilistic))
        unknown = np.full((*shape, len(settings.method.scenarios_mw)), np.nan)
        return cls(days, unknown, unknown.copy(), np.full(shape, cause, dtype=object))

    def cut(self, days: Days) -> Forecast:
        kept = days.within(self.days)
        not_stale = {table: cells[kept] for table, cells in self.not_stale.items()}
        return Forecast(days, self.risk1[kept], self.risk2[kept], self.why_not[kept], not_stale)

    @property
    def risk3(self) -> Risks:
        """Article 4(4)(g)."""
        return self.risk1 * self.risk2

    @property
    def has_result(self) -> NDArray[np.bool_]:
        known: NDArray[np.bool_] = ~np.isnan(self.risk1[..., -1] + self.risk2[..., -1])
        return known

    def table(self, settings: Settings) -> pa.Table:
        """One row per scenario of each combination that has a result."""
        scenarios_mw = settings.method.scenarios_mw
        known = self.has_result
        risk1, risk2 = self.risk1[known], self.risk2[known]
        return pa.table(
            {
                **key_columns(
                    self.days, settings.cooperation.probabilistic, np.nonzero(known), len(scenarios_mw)
                ),
                "scenario_mw": from_numpy(np.tile(scenarios_mw, len(risk1))),
                "risk1": from_numpy(risk1),
                "risk2": from_numpy(risk2),
                "risk3": from_numpy(risk1 * risk2),
            }
        )
