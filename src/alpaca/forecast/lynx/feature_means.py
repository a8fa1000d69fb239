"""Each feature's mean in each block."""

from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from alpaca.forecast.causes import Floats, readable
from alpaca.forecast.quarter_hours import ratio
from alpaca.forecast.risk_curves import Texts
from alpaca.market.calendar import BLOCKS, QUARTER_HOUR_S, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.wording import clause

_HIGHEST = 1e30  # Keeps weighted squares finite.
_MONTHS_AT_ONCE = 6  # Their stored files stay open from one feature to the next.

# Each month of a backtest needs all earlier ones again, and inputs do not change.
_months_read: WeakKeyDictionary[Inputs, dict[str, dict[Days, Floats]]] = WeakKeyDictionary()


class FeatureMeans(NamedTuple):
    names: list[str]
    means: Floats  # (days, blocks, features), of the quarter-hours that are known.
    why_not: Texts  # (days,): why they cannot be read.


def feature_means(inputs: Inputs, days: Days) -> FeatureMeans:
    try:
        names = sorted(inputs.columns("features"))
    except InputError as error:
        causes = np.full(len(days), clause(error), dtype=object)
        return FeatureMeans([], np.empty((len(days), BLOCKS, 0)), causes)
    known = _months_read.setdefault(inputs, {}).setdefault(inputs.settings.cooperation.timezone, {})
    months = list(days.by_month())
    for first in range(0, len(months), _MONTHS_AT_ONCE):
        if unread := [month for month in months[first : first + _MONTHS_AT_ONCE] if month not in known]:
            with suppress(InputError):  # Each month says for itself what is wrong.
                span = Days(unread[0].first, unread[-1].last)
                means = _block_means(inputs, names, span)
                known.update({month: means[month.within(span)] for month in unread})

    def read(part: Days) -> Floats:
        if part not in known:
            known[part] = _block_means(inputs, names, part)
        return known[part]

    parts = (readable(read, month, lambda day: (1, BLOCKS, len(names))) for month in months)
    means, why_not = map(np.concatenate, zip(*parts, strict=True))
    return FeatureMeans(names, means, why_not)


def _block_means(inputs: Inputs, names: list[str], days: Days) -> Floats:
    offsets = days.block_offsets(inputs.settings.cooperation.timezone, QUARTER_HOUR_S)
    values = np.empty((len(names), offsets[-1]))
    for row, name in zip(values, names, strict=True):
        row[:] = inputs.series("features", name, days)
    counts, missing = np.diff(offsets), np.isnan(values)
    if missing.any():
        values[missing], counts = 0.0, np.add.reduceat(~missing, offsets[:-1], axis=1, dtype=np.int64)
    means = ratio(np.add.reduceat(values, offsets[:-1], axis=1), counts)
    return np.clip(means, -_HIGHEST, _HIGHEST).T.reshape(len(days), BLOCKS, len(names))
