"""MELs that come from outside, in place of the forecast."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa

from alpaca.chain.limit_step import LimitStep
from alpaca.limits.exchange_limits import GIVEN, NO_SOURCE, Limits, security_limit_mw
from alpaca.market.arrow import empty_table
from alpaca.market.block_arrays import lowest_mw
from alpaca.market.calendar import Days
from alpaca.market.digest import table_digest
from alpaca.market.errors import InputError, suggestion, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.market.settings import Cooperation, Settings


def given_step(
    inputs: Inputs, days: Days, named: Sequence[tuple[str, pa.Table]], dimensioning: pa.Table
) -> LimitStep:
    """The MELs hold as they are given. Where several tables list one, the lower counts."""
    rows = pa.concat_tables([empty_table(GIVEN_LIMITS.schema), *(table for _, table in named)])
    settings = widened(inputs.settings, dimensioning, rows)
    limits = given_limits(rows, days, settings)
    _warn_of_disagreement(named, days, settings)
    unlisted = (limits.source == NO_SOURCE).all(axis=(1, 2))
    if unlisted.all():
        warn(f"The given limits have no row for {days}, so every limit is 0 MW.")
    elif unlisted.any():
        first = list(days)[int(unlisted.argmax())]
        warn(f"Days without given limits, and so at 0 MW: {unlisted.sum():,}, the first on {first}.")
    if above := int((limits.mel_mw > security_limit_mw(inputs, days, settings)).sum()):
        warn(
            f"Given limits above the security limit: {above:,}. They are applied as given. "
            "To keep to the security limits, give the morning's limits as IELs (--iel)."
        )
    details = {
        "limits_from": "given",
        "above_security_limit": above,
        "days_without_limits": int(unlisted.sum()),
    }
    return LimitStep(limits, settings, {"security_limits": days}, {"limits": table_digest(rows)}, details)


def given_limits(rows: pa.Table, days: Days, settings: Settings) -> Limits:
    """From checked rows. What they do not list is 0 MW."""
    check_directions(rows, settings, "limits")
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


def check_directions(rows: pa.Table, settings: Settings, name: str) -> None:
    known = settings.cooperation.directions
    for direction in _distinct(rows, "direction"):
        if direction not in known:
            raise InputError(
                f'{name}: direction "{direction}" is on no border of the cooperation. '
                f"{suggestion(direction, known)} Borders are set under [cooperation] in alpaca.toml."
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


def _warn_of_disagreement(named: Sequence[tuple[str, pa.Table]], days: Days, settings: Settings) -> None:
    arrays = [
        (name, lowest_mw(rows, "mel_mw", days, settings.cooperation.combinations)) for name, rows in named
    ]
    for (one, one_mw), (other, other_mw) in combinations(arrays, 2):
        if count := int(((one_mw < other_mw) | (one_mw > other_mw)).sum()):
            warn(f"{one} and {other} disagree on {count:,} limit{'s' * (count > 1)}, and the lower counts.")


def _distinct(rows: pa.Table, column: str) -> list[str]:
    return sorted(set(rows[column].to_pylist()))
