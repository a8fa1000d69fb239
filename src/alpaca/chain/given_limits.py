"""Limits that come from outside, in place of the forecast."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from alpaca.limits.exchange_limits import GIVEN, NO_SOURCE, Limits
from alpaca.market.block_arrays import lowest_mw
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, suggestion
from alpaca.market.settings import Cooperation, Settings


def given_limits(rows: pa.Table, days: Days, settings: Settings) -> Limits:
    """From checked rows. What they do not list is 0 MW."""
    known = settings.cooperation.directions
    for direction in _distinct(rows, "direction"):
        if direction not in known:
            raise InputError(
                f'limits: direction "{direction}" is on no border of the cooperation. '
                f"{suggestion(direction, known)} Borders are set under [cooperation] in alpaca.toml."
            )
    mw = lowest_mw(rows, "mel_mw", days, settings.cooperation.combinations)
    unlisted = np.isnan(mw)
    return Limits(
        days=days,
        source=np.where(unlisted, NO_SOURCE, GIVEN).astype(object),
        iel_mw=np.full_like(mw, np.nan),
        security_limit_mw=np.full_like(mw, np.nan),
        mel_mw=np.where(unlisted, 0.0, mw),
        reason=np.where(unlisted, "The given limits do not list it", "The limit is given").astype(object),
        fell_back=np.zeros_like(unlisted),
    )


def widened(settings: Settings, dimensioning: pa.Table, limits: pa.Table) -> Settings:
    """Unless the user has described the cooperation, it takes in each dimensioned area and listed border."""
    cooperation = settings.cooperation
    if replace(cooperation, timezone=Cooperation.timezone, label="", core_share=None) != Cooperation():
        return settings
    areas = tuple(dict.fromkeys([*cooperation.areas, *_distinct(dimensioning, "area")]))
    new_ends = {
        tuple(sorted(direction.split(">")))
        for direction in _distinct(limits, "direction")
        if direction not in cooperation.directions
    }
    borders = ("-".join(ends) for ends in sorted(new_ends) if set(ends) <= set(areas))
    wider = replace(cooperation, areas=areas, allocated_borders=(*cooperation.allocated_borders, *borders))
    return replace(settings, cooperation=wider)


def _distinct(rows: pa.Table, column: str) -> list[str]:
    return sorted(set(rows[column].to_pylist()))
