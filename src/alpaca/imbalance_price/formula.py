"""The main component of the imbalance price, which the contractual price and its forecast share.

NaN is a component that does not exist, such as the price of mFRR that was not activated.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

DEADBAND_MW = 25.0
SET_BY = ("afrr", "mfrr", "floor", "cap", "deadband")

_DECIMALS = 9


class Components(NamedTuple):
    """Prices in EUR/MWh. The two VoAA may be swapped: only their larger, smaller and mean count."""

    afrr_up: Floats
    afrr_down: Floats
    mfrr_up: Floats
    mfrr_down: Floats
    voaa_up: Floats
    voaa_down: Floats


class MarginalPrices(NamedTuple):
    """`set_by` is the position in `SET_BY` of what set the price of the side that applies, or -1."""

    mip: Floats
    mdp: Floats
    set_by: NDArray[np.intp]


def tidy(values: Floats) -> Floats:
    """Without binary noise, so that 128.2 - 78.2 is 50 and falls on the right side of a boundary."""
    return np.round(values, _DECIMALS) + 0.0


def is_short(si_mw: Floats) -> Flags:
    return si_mw <= 0


def in_deadband(si_mw: Floats) -> Flags:
    return np.abs(si_mw) <= DEADBAND_MW


def marginal_prices(components: Components, short: Flags, deadband: Flags) -> MarginalPrices:
    """MIP and MDP. As in Elia's files, the deadband replaces only the one that applies."""
    floor = np.fmax(components.voaa_up, components.voaa_down)
    cap = np.fmin(components.voaa_up, components.voaa_down)
    mip = np.fmax(np.fmax(components.afrr_up, components.mfrr_up), floor)
    mdp = np.fmin(np.fmin(components.afrr_down, components.mfrr_down), cap)
    mean_voaa = tidy((components.voaa_up + components.voaa_down) / 2)
    mip = np.where(deadband & short, mean_voaa, mip)
    mdp = np.where(deadband & ~short, mean_voaa, mdp)

    main = np.where(short, mip, mdp)
    causes = {
        "deadband": deadband & (main == mean_voaa),
        "mfrr": main == np.where(short, components.mfrr_up, components.mfrr_down),
        "afrr": main == np.where(short, components.afrr_up, components.afrr_down),
        "floor": short & (main == floor),
        "cap": ~short & (main == cap),
    }
    set_by = np.select(list(causes.values()), [SET_BY.index(cause) for cause in causes], -1)
    return MarginalPrices(mip, mdp, set_by)
