"""The borders on which capacity is allocated. Money is in the units of `money.py`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.limits.exchange_limits import NO_SOURCE
from alpaca.market.areas import directions
from alpaca.market.arrow import to_codes, to_numpy
from alpaca.report.grid import Grid, Mask, count, has_amount, known, ratio, total_units
from alpaca.report.limits import LimitArrays

_UNDECIDED = -1


class Balance(NamedTuple):
    """Of allocations that the backtest computed."""

    days: int  # With a volume. The means are over these.
    monthly_mw: float
    released_mw: float
    mw: float
    valued_days: int  # With both amounts. The next two are over these.
    afrr_saving: int | None
    day_ahead_given_up: int | None
    other_given_up: int | None  # On the days without an aFRR saving to set against it.

    @property
    def net(self) -> int | None:
        if self.afrr_saving is None or self.day_ahead_given_up is None:
            return None
        return self.afrr_saving - self.day_ahead_given_up


class Volume(NamedTuple):
    """Of allocations that were read, or limits that were given. A block without one counts as 0 MW."""

    blocks: int
    unallocated: int
    mean_mw: float
    highest_mw: float


@dataclass(frozen=True)
class AllocationReview:
    """Keys are direction and period."""

    total: Balance
    balances: dict[tuple[str, str], Balance]
    volumes: dict[tuple[str, str], Volume]


def review_allocation(grid: Grid, daily: pa.Table, limits: LimitArrays) -> AllocationReview:
    names = directions(grid.settings.cooperation.allocated_borders)
    periods = grid.periods()
    direction, day = to_codes(daily["direction"], names), grid.day_positions(daily)
    balances = {
        (name, period): _balance(daily, (direction == position) & inside[day, 0, 0])
        for position, name in enumerate(names if len(daily) else ())
        for period, inside in periods.items()
    }
    return AllocationReview(_balance(daily, direction >= 0), balances, _volumes(grid, limits, names))


def _balance(daily: pa.Table, rows: Mask) -> Balance:
    volumes = [to_numpy(daily[name], _UNDECIDED) for name in ("monthly_mw", "released_mw", "mw")]
    amounts = [daily[name] for name in ("afrr_saving_eur", "day_ahead_given_up_eur")]
    decided = rows & (volumes[0] != _UNDECIDED)
    valued = rows & has_amount(amounts[0]) & has_amount(amounts[1])
    monthly_mw, released_mw, mw = (ratio(int(each[decided].sum()), count(decided)) for each in volumes)
    saving, given_up = (total_units(each, valued) for each in amounts)
    other = total_units(amounts[1], rows & ~valued & has_amount(amounts[1]))
    return Balance(count(decided), monthly_mw, released_mw, mw, count(valued), saving, given_up, other)


def _volumes(grid: Grid, limits: LimitArrays, names: tuple[str, ...]) -> dict[tuple[str, str], Volume]:
    # The allocation stands in for the IEL. Of a given limit only the MEL is known.
    mw = np.where(known(limits.iel_mw), limits.iel_mw, limits.mel_mw)
    unallocated = limits.source == NO_SOURCE

    def volume(where: Mask) -> Volume:
        highest_mw = float(mw[where].max()) if where.any() else np.nan
        return Volume(count(where), count(where & unallocated), grid.mean(mw, where), highest_mw)

    periods = grid.periods()
    return {
        (name, period): volume(grid.in_direction(name) & inside & known(mw))
        for name in names
        for period, inside in periods.items()
    }
