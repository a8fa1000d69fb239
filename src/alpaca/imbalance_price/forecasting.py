"""The forecast of the imbalance price: the main component alone, one minute before the quarter-hour."""

import numpy as np
import pyarrow as pa

from alpaca._kernels import merit_order
from alpaca.imbalance_price import known_in_advance
from alpaca.imbalance_price.confidence import RULES, Evidence, rule_fired
from alpaca.imbalance_price.formula import (
    SET_BY,
    Components,
    Flags,
    Floats,
    in_deadband,
    is_short,
    marginal_prices,
    tidy,
)
from alpaca.imbalance_price.timed_rows import WORDS, Rows
from alpaca.imbalance_price.timeline import Seconds, warn_of, warn_of_new_formula
from alpaca.market.arrow import from_codes, from_floats, from_numpy
from alpaca.market.errors import warn
from alpaca.market.schemas import TIME


def forecast_prices(
    quarter_hours_s: Seconds, si_forecasts: Rows, bids: Rows, volumes: Rows | None, activations: Rows | None
) -> pa.Table:
    si_mw, availability = known_in_advance.imbalance(si_forecasts, quarter_hours_s)
    mfrr = known_in_advance.mfrr(activations, quarter_hours_s)

    # Volumes are positive upward, so a short system, whose SI is negative, needs a positive one.
    mfrr_mw = tidy(mfrr.up_mw - mfrr.down_mw)
    residual_mw = tidy(-si_mw - mfrr_mw)
    igcc_mw = tidy(known_in_advance.igcc_share(volumes, quarter_hours_s) * residual_mw)
    afrr_mw = tidy(residual_mw - igcc_mw)
    walk = _walk(known_in_advance.bids(bids, quarter_hours_s), afrr_mw)
    uncovered_mw = tidy(np.abs(afrr_mw) - walk.covered_mw.sum(axis=1))

    (afrr_up, afrr_down), (voaa_up, voaa_down) = tidy(walk.mean_price).T, tidy(walk.first_price).T
    components = Components(afrr_up, afrr_down, mfrr.up_price, mfrr.down_price, voaa_up, voaa_down)
    short = np.where(mfrr_mw == 0, is_short(si_mw), mfrr_mw > 0)
    deadband = in_deadband(si_mw) & (mfrr.up_mw == 0) & (mfrr.down_mw == 0)
    marginal = marginal_prices(components, short, deadband)
    # With no bid on the side that applies, the other side's first bid would pass for a forecast.
    no_basis = np.isnan(si_mw) | np.isnan(np.where(short, voaa_up, voaa_down))
    price = np.where(no_basis, np.nan, np.where(short, marginal.mip, marginal.mdp))
    _warn(quarter_hours_s, si_mw, price, uncovered_mw > 0)

    fired = rule_fired(Evidence(price, si_mw, availability, igcc_mw, mfrr.up_price, mfrr.down_price))
    numbers = {
        "si_mw": si_mw,
        "availability": availability,
        "mfrr_mw": mfrr_mw,
        "igcc_mw": igcc_mw,
        "afrr_mw": afrr_mw,
        "uncovered_mw": uncovered_mw,
        "afrr_up_price": afrr_up,
        "afrr_down_price": afrr_down,
        "mfrr_up_price": mfrr.up_price,
        "mfrr_down_price": mfrr.down_price,
        "voaa_up": voaa_up,
        "voaa_down": voaa_down,
    }
    columns = {
        "time": from_numpy(quarter_hours_s, TIME),
        "price": from_floats(price),
        "confidence": from_codes(fired, [rule.level for rule in RULES]),
        "rule": from_codes(fired, [rule.name for rule in RULES]),
        "side": from_codes(np.where(np.isnan(price), -1, ~short), WORDS["side"]),
        "set_by": from_codes(np.where(np.isnan(price), -1, marginal.set_by), SET_BY),
        **{name: from_floats(values) for name, values in numbers.items()},
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _walk(bids: known_in_advance.Bids, afrr_mw: Floats) -> merit_order.Walk:
    if not merit_order.COMPILED:
        warn("The compiled merit-order kernel is not built. NumPy gives the same results, more slowly.")
    return merit_order.walk(*bids, wanted_mw=np.fmax(np.column_stack([afrr_mw, -afrr_mw]), 0))


def _warn(quarter_hours_s: Seconds, si_mw: Floats, price: Floats, uncovered: Flags) -> None:
    warn_of_new_formula(quarter_hours_s, "quarter-hour")
    for which, message in (
        (np.isnan(si_mw), "No forecast for {}: no imbalance forecast was issued a minute or more before."),
        (np.isnan(price) & ~np.isnan(si_mw), "No forecast for {}: the bids it needs are missing or late."),
        (uncovered & ~np.isnan(price), "Too few aFRR bids for {}. The aFRR price is the mean of them all."),
    ):
        warn_of(which, quarter_hours_s, "quarter-hour", message)
