"""What is known of each quarter-hour one minute before it starts. Nothing later gets past this module."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.imbalance_price.formula import Flags, Floats, tidy
from alpaca.imbalance_price.timed_rows import MINUTE_S, Rows, run_starts
from alpaca.imbalance_price.timeline import Seconds, is_last, picked, positions, warn_of
from alpaca.market.calendar import QUARTER_HOUR_S
from alpaca.market.errors import warn

LEAD_S = 60


class Imbalance(NamedTuple):
    si_mw: Floats
    availability: Floats


class Mfrr(NamedTuple):
    """The volumes, both positive, and the marginal prices, which are NaN without an activation."""

    up_mw: Floats
    down_mw: Floats
    up_price: Floats
    down_price: Floats


class Bids(NamedTuple):
    """As the merit-order kernel takes them."""

    lists: NDArray[np.int32]
    mw: Floats
    price: Floats


def imbalance(forecasts: Rows, quarter_hours_s: Seconds) -> Imbalance:
    """The latest forecast. `forecasts` are in order of time, then of issue."""
    usable = forecasts.take(_in_time(forecasts, forecasts.time_s) & ~np.isnan(forecasts["si_mw"]))
    at = positions(usable.time_s, quarter_hours_s)
    return Imbalance(tidy(picked(usable["si_mw"], at)), tidy(picked(usable["availability"], at)))


def mfrr(activations: Rows | None, quarter_hours_s: Seconds) -> Mfrr:
    count = len(quarter_hours_s)
    known = Mfrr(*np.zeros((2, count)), *np.full((2, count), np.nan))
    if activations is None:
        return known
    at = positions(quarter_hours_s, activations.time_s)
    mw, price = activations["mw"], activations["price"]
    usable = (at >= 0) & _in_time(activations, activations.time_s) & (mw > 0)
    up, down = usable & activations.holds("direction", "up"), usable & activations.holds("direction", "down")
    np.add.at(known.up_mw, at[up], mw[up])
    np.add.at(known.down_mw, at[down], mw[down])
    np.fmax.at(known.up_price, at[up], price[up])
    np.fmin.at(known.down_price, at[down], price[down])
    return Mfrr(*map(tidy, known))


def igcc_share(volumes: Rows | None, quarter_hours_s: Seconds) -> Floats:
    """IGCC / (IGCC + aFRR) of the running quarter-hour, on net volumes; 0 where that is not defined."""
    if volumes is None:
        warn("No IGCC and aFRR volumes are given, so aFRR is taken to cover all that mFRR leaves.")
        return np.zeros(len(quarter_hours_s))
    igcc_mw, afrr_mw = _volumes_so_far(volumes, quarter_hours_s)
    warn_of(
        np.isnan(igcc_mw),
        quarter_hours_s,
        "quarter-hour",
        f"{volumes.source}: no volumes are known in time for {{}}. IGCC is taken as 0 there.",
    )
    total_mw = np.nan_to_num(tidy(igcc_mw + afrr_mw))
    share: Floats = np.divide(igcc_mw, total_mw, out=np.zeros_like(total_mw), where=total_mw != 0)
    return share


def bids(offered: Rows, quarter_hours_s: Seconds) -> Bids:
    """mFRR bids come with 0 MW: they can be the first FRR bid, but cover nothing of the aFRR volume."""
    mw = offered["mw"]
    starts = run_starts(offered.time_s)
    upward_lists = 2 * positions(quarter_hours_s, offered.time_s[starts]).astype(np.int32)
    lists = np.repeat(upward_lists, np.diff(starts, append=len(offered)))
    lists += offered["direction"]
    usable = mw > 0
    if "issued" in offered:
        usable &= _in_time(offered, offered.time_s)
    if "available" in offered:
        usable &= ~offered.holds("available", "false")
    if "product" in offered:
        usable &= ~offered.holds("product", "other")
        mw = np.where(offered.holds("product", "mfrr"), 0.0, mw)
    if not usable.all():
        lists[~usable] = -1
    return Bids(lists, mw, offered["price"])


def _in_time(rows: Rows, target_s: Seconds) -> Flags:
    """A row that states no time of issue is taken to be in time."""
    return ~(rows["issued"] > target_s - LEAD_S)


def _volumes_so_far(volumes: Rows, quarter_hours_s: Seconds) -> tuple[Floats, Floats]:
    target_s = volumes.quarter_hour_s + QUARTER_HOUR_S
    if not volumes.per_minute and "issued" not in volumes:
        warn(
            f"{volumes.source}: a quarter-hour's volumes are known only once it has ended, so those of the "
            "last complete one stand in for the running one. Give minute rows, or an `issued` column."
        )
        target_s += QUARTER_HOUR_S
    usable = _in_time(volumes, target_s) & (volumes.time_s + MINUTE_S <= target_s - LEAD_S)
    usable &= ~np.isnan(volumes["igcc_mw"]) | ~np.isnan(volumes["afrr_mw"])
    if np.isnan(volumes["igcc_mw"]).all() or np.isnan(volumes["afrr_mw"]).all():
        usable[:] = False  # An empty cell is no activation, but an empty column is no data.
    volumes, target_s = volumes.take(usable), target_s[usable]
    igcc_mw, afrr_mw = np.nan_to_num(volumes["igcc_mw"]), np.nan_to_num(volumes["afrr_mw"])
    if not volumes.per_minute or volumes.cumulative:
        latest = positions(target_s, quarter_hours_s)
        return picked(igcc_mw, latest), picked(afrr_mw, latest)
    # Each row holds its own minute, and counts unless a later issue replaces it.
    counts, starts = is_last(volumes.time_s), run_starts(target_s)
    at = positions(target_s[starts], quarter_hours_s)
    igcc_sum, afrr_sum = (np.add.reduceat(mw * counts, starts) for mw in (igcc_mw, afrr_mw))
    return picked(igcc_sum, at), picked(afrr_sum, at)
