"""What came true on past days, at every limit that the guard could have let through."""

from functools import partial

import numpy as np

from alpaca._kernels.counting import count_shortfalls
from alpaca.forecast.causes import first_cause, readable
from alpaca.forecast.past_czc import Past
from alpaca.forecast.quarter_hours import ratio
from alpaca.forecast.risk_curves import Forecast, Risks, Texts
from alpaca.limits.exchange_limits import security_limit_mw
from alpaca.limits.guard import Evidence
from alpaca.limits.rules import maximum_exchange_limit
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCKS
from alpaca.market.inputs import Inputs


def gather_evidence(inputs: Inputs, forecast: Forecast) -> Evidence:
    settings, days = inputs.settings, forecast.days
    security_mw, no_security = readable(
        partial(security_limit_mw, inputs, settings=settings),
        days,
        lambda day: (1, BLOCKS, len(settings.cooperation.combinations)),
    )
    past = Past(inputs, days)
    realised = np.empty(forecast.risk1.shape)
    why_not: Texts = forecast.why_not[:, 0].copy()
    for index, combination in enumerate(settings.cooperation.probabilistic):
        realised[:, :, index] = _realised_at_mel(past, combination.direction, security_mw[:, :, index])
        why_not[:, index] = first_cause(past.unreadable[combination.direction], no_security)
    return Evidence(days, forecast.risk1, forecast.risk3, realised, why_not)


def _realised_at_mel(past: Past, direction: str, security_mw: Megawatts) -> Risks:
    """(days, blocks, scenarios). A share grows with the MW, so at the lower of two it is the lower share."""
    method, grid, czc_mw = past.settings.method, past.grid, past.czc_mw[direction]
    short, valid = count_shortfalls(czc_mw, grid.offsets, method.scenarios_mw, comparison=method.comparison)
    cap_mw = grid.spread(np.nan_to_num(security_mw, nan=np.inf))
    short_of_cap = grid.block_sums(czc_mw <= cap_mw if method.inclusive else czc_mw < cap_mw)
    shares = ratio(np.minimum(short, short_of_cap.reshape(-1, 1)), valid[:, None].astype(np.float64))
    mel_mw = maximum_exchange_limit(method.scenarios_mw, security_mw[..., None])
    return np.where(mel_mw > 0, shares.reshape(mel_mw.shape), np.nan)
