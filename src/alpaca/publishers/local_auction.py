"""Austria's and Germany's local auction of quarter-hours, which ENTSO-E lists among the day-ahead prices."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.market.features import GERMAN_CONTROL_AREAS
from alpaca.publishers.statements import WrongContentError
from alpaca.reading.clock import offsets_us
from alpaca.reading.context import CENTRAL_EUROPE, Context
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.steps import DAY_S, HOUR_S, Seconds

AREAS = ("AT", "DE", "DE_AT_LU", *GERMAN_CONTROL_AREAS)
_COUPLED_IN_QUARTER_HOURS_S = datetime.fromisoformat("2025-10-01T00:00+02:00").timestamp()


def is_local(
    start_s: Seconds, length_s: NDArray[np.number], prices: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """While the coupled auction was hourly, a day whose prices vary within an hour is not its result."""
    suspect = (start_s < _COUPLED_IN_QUARTER_HOURS_S) & (length_s < HOUR_S) & ~np.isnan(prices)
    start_s, prices = start_s[suspect], prices[suspect]
    _, firsts, hour = np.unique(start_s // HOUR_S, return_index=True, return_inverse=True)
    day = (start_s + offsets_us(ZoneInfo(CENTRAL_EUROPE), start_s * SECOND_US) // SECOND_US) // DAY_S
    suspect[suspect] = np.isin(day, day[prices != prices[firsts[hour]]])
    return suspect


def report(source: str, area: str, others_remain: bool, context: Context) -> None:
    finding = (
        f"{source} has prices of {area} that vary within the hour before October 2025. They are those of a "
        "local auction, not of the coupled day-ahead one"
    )
    if not others_remain:
        raise WrongContentError(f"{finding}. Download the prices in a resolution of 60 minutes.")
    context.warn(f"{finding}, and are left out.")
