"""The confidence indicator: the slides' rules in their order, the first that holds deciding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.imbalance_price.formula import DEADBAND_MW, Flags, Floats, in_deadband, is_short

_HIGH_PRICE_EUR = 350
_LOW_MFRR_PRICE_EUR = -200
_GOOD_AVAILABILITY = 0.8


class Evidence(NamedTuple):
    """Per quarter-hour. An mFRR price is NaN where none was activated, availability where it is unknown."""

    price: Floats
    si_mw: Floats
    availability: Floats
    igcc_mw: Floats
    mfrr_up_price: Floats
    mfrr_down_price: Floats

    @property
    def mfrr_up(self) -> Flags:
        return ~np.isnan(self.mfrr_up_price)

    @property
    def mfrr_down(self) -> Flags:
        return ~np.isnan(self.mfrr_down_price)

    @property
    def well_informed(self) -> Flags:
        return self.availability > _GOOD_AVAILABILITY

    @property
    def counterintuitive(self) -> Flags:
        """Our reading: mFRR that adds to the forecast imbalance."""
        return np.where(is_short(self.si_mw), self.mfrr_down, self.mfrr_up)


class Rule(NamedTuple):
    name: str
    level: str
    holds: Callable[[Evidence], Flags]


RULES = (
    Rule("price_above_350", "high", lambda e: e.price > _HIGH_PRICE_EUR),
    Rule(
        "mfrr_up_clear",
        "high",
        lambda e: (
            e.mfrr_up & e.well_informed & (e.igcc_mw != 0) & ~in_deadband(e.si_mw) & ~e.counterintuitive
        ),
    ),
    Rule("mfrr_up", "medium", lambda e: e.mfrr_up),
    Rule("mfrr_down_below_minus_200", "medium", lambda e: e.mfrr_down_price < _LOW_MFRR_PRICE_EUR),
    Rule(
        "short_without_mfrr",
        "medium",
        lambda e: (e.si_mw < -DEADBAND_MW) & ~e.mfrr_up & ~e.mfrr_down & e.well_informed,
    ),
    Rule("other", "low", lambda e: ~np.isnan(e.price)),
)


def rule_fired(evidence: Evidence) -> NDArray[np.intp]:
    """Positions in `RULES`; -1 where there is no forecast."""
    fired = np.select([rule.holds(evidence) for rule in RULES], range(len(RULES)), -1)
    return np.where(np.isnan(evidence.price), -1, fired)
