"""The articles that turn risks into megawatts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.risk_curves import Risks
from alpaca.market.areas import Combination
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.settings import AcceptableRisk

# A risk equal to its level is accepted, though 0.52 × 0.08 is not 0.0416 in binary.
_RELATIVE_ROUNDING = 1e-12
_ABSOLUTE_ROUNDING = 1e-16


class Levels(NamedTuple):
    """Acceptable risk levels per day, block and probabilistic combination; NaN where none is set."""

    risk1: Risks
    risk3: Risks

    @property
    def are_set(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.risk1 + self.risk3)


def acceptable_levels(
    entries: Sequence[AcceptableRisk], combinations: Sequence[Combination], days: Days
) -> Levels:
    """Article 4(4)(c) and (d). Later entries override earlier ones."""
    levels = Levels(*np.full((2, len(days), BLOCKS, len(combinations)), np.nan))
    for entry in entries:
        in_force = entry.days.overlap(days)
        if not len(in_force):
            continue
        blocks = slice(None) if entry.block is None else entry.block - 1
        selected = [index for index, combination in enumerate(combinations) if entry.selects(combination)]
        for level, given in zip(levels, (entry.risk1, entry.risk3), strict=True):
            if given is not None:
                level[in_force.within(days), blocks, selected] = given
    return levels


def is_accepted(risk: Risks, level: Risks) -> NDArray[np.bool_]:
    """At or below the level. An unknown risk, or one without a level, is never accepted."""
    return risk <= _most_accepted(level)


def _most_accepted(level: Risks) -> Risks:
    return level * (1 + _RELATIVE_ROUNDING) + _ABSOLUTE_ROUNDING


def highest_accepted(risk1: Risks, risk3: Risks, levels: Levels) -> NDArray[np.intp]:
    """Article 4(4)(h): the position of the highest scenario with both risks accepted, else that of 0 MW."""
    accepted = is_accepted(risk1, levels.risk1[..., None]) & is_accepted(risk3, levels.risk3[..., None])
    accepted[..., 0] = True
    highest: NDArray[np.intp] = accepted.shape[-1] - 1 - accepted[..., ::-1].argmax(axis=-1)
    return highest


def highest_under_each(risk: Risks, levels: Risks) -> NDArray[np.int16]:
    """`highest_accepted` for one risk (..., scenarios) and many levels (levels, ...)."""
    highest, most = np.zeros(levels.shape, np.int16), _most_accepted(levels)
    for least_from_here in np.fmin.accumulate(np.ascontiguousarray(np.moveaxis(risk, -1, 0)[:0:-1])):
        highest += least_from_here <= most
    return highest


def maximum_exchange_limit(iel_mw: Megawatts, security_limit_mw: Megawatts) -> Megawatts:
    """Article 3(3). Where no security limit is set (NaN), the IEL stands."""
    return np.fmin(iel_mw, security_limit_mw)
