"""The contractual imbalance price, from whichever components a table has."""

import numpy as np
import pyarrow as pa

from alpaca.imbalance_price.alpha import Alpha, additional_component
from alpaca.imbalance_price.formula import (
    SET_BY,
    Components,
    Flags,
    Floats,
    MarginalPrices,
    in_deadband,
    is_short,
    marginal_prices,
    tidy,
)
from alpaca.imbalance_price.timed_rows import MINUTE_S, WORDS, Rows
from alpaca.imbalance_price.timeline import picked, positions, warn_of, warn_of_new_formula
from alpaca.market.arrow import from_codes, from_floats, from_numpy
from alpaca.market.calendar import QUARTER_HOUR_S
from alpaca.market.schemas import TIME

_SOURCES = ("computed", "published", "estimated")
_COMPUTED, _PUBLISHED, _ESTIMATED = range(len(_SOURCES))
_NOT_IN_THE_SLIDES = {
    "alpha_prime": "Alpha'",
    "sharing_up_price": "an upward reserve sharing price",
    "sharing_down_price": "a downward reserve sharing price",
    "strategic_reserve_price": "a strategic reserve price",
}


def contractual_prices(rows: Rows, alpha: Alpha | None) -> pa.Table:
    """`rows` are in time order. Without settings, a published alpha is preferred to the formula's."""
    si_mw = tidy(rows["si_mw"])
    short = is_short(si_mw)
    marginal, main_computed = _marginal_prices(rows, si_mw)
    main = np.where(np.isnan(si_mw), np.nan, np.where(short, marginal.mip, marginal.mdp))

    settings = alpha or Alpha()
    previous_si_mw, previous_known = _previous_imbalance(rows, si_mw)
    formula_alpha = additional_component(settings, si_mw, previous_si_mw, main)
    exact = previous_known | (formula_alpha == 0)
    alpha_source = np.select(
        [~np.isnan(rows["alpha"]) & (alpha is None), exact],
        [_PUBLISHED, _COMPUTED],
        _ESTIMATED,
    )
    used_alpha = np.where(alpha_source == _PUBLISHED, rows["alpha"], formula_alpha)
    alpha_source[np.isnan(used_alpha)] = -1
    price = tidy(np.where(short, main + used_alpha, main - used_alpha))
    _warn(rows, price, alpha_source == _ESTIMATED)

    no_main = np.isnan(main)
    columns = {
        "time": from_numpy(rows.time_s, TIME),
        "price": from_floats(price),
        "published_price": from_floats(rows["price"]),
        "difference": from_floats(tidy(price - rows["price"])),
        "si_mw": from_floats(rows["si_mw"]),
        "side": from_codes(np.where(np.isnan(si_mw), -1, ~short), WORDS["side"]),
        "mip": from_floats(marginal.mip),
        "mdp": from_floats(marginal.mdp),
        "alpha": from_floats(used_alpha),
        "set_by": from_codes(np.where(no_main, -1, marginal.set_by), SET_BY),
        "main_source": from_codes(np.select([no_main, main_computed], [-1, _COMPUTED], _PUBLISHED), _SOURCES),
        "alpha_source": from_codes(alpha_source, _SOURCES),
        "computed_alpha": from_floats(np.where(exact, formula_alpha, np.nan)),
        **{f"published_{name}": from_floats(rows[name]) for name in ("mip", "mdp", "alpha")},
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _marginal_prices(rows: Rows, si_mw: Floats) -> tuple[MarginalPrices, Flags]:
    """MIP and MDP, and the rows in which they are computed rather than the published ones."""
    floor, cap = rows["floor"], rows["cap"]
    components = Components(
        afrr_up=rows["afrr_up_price"],
        afrr_down=rows["afrr_down_price"],
        mfrr_up=rows["mfrr_up_price"],
        mfrr_down=rows["mfrr_down_price"],
        voaa_up=np.where(np.isnan(rows["voaa_up"]), floor, rows["voaa_up"]),
        voaa_down=np.where(np.isnan(rows["voaa_down"]), cap, rows["voaa_down"]),
    )
    own = marginal_prices(components, is_short(si_mw), in_deadband(si_mw))
    complete = ~np.isnan(components.voaa_up + components.voaa_down)
    complete &= "afrr_up_price" in rows and "afrr_down_price" in rows
    computed = complete | (np.isnan(rows["mip"]) & np.isnan(rows["mdp"]))
    warn_of(
        computed & ~complete & (own.set_by >= 0),
        rows.time_s,
        "row",
        f"{rows.source}: the floor, the cap or an aFRR price column is missing in {{}}. "
        "MIP and MDP rest on the other components.",
    )
    chosen = MarginalPrices(
        np.where(computed, own.mip, rows["mip"]),
        np.where(computed, own.mdp, rows["mdp"]),
        np.where(computed, own.set_by, -1),
    )
    return chosen, computed


def _previous_imbalance(rows: Rows, si_mw: Floats) -> tuple[Floats, Flags]:
    """The imbalance of the quarter-hour before, and where that is its final value.

    Minute rows are cumulative, so it is the last one's. If there is none, the row's own stands in.
    """
    known = ~np.isnan(si_mw)
    quarter_hour_s = rows.quarter_hour_s
    at = positions(quarter_hour_s[known], quarter_hour_s - QUARTER_HOUR_S)
    end_s = rows.time_s[known].astype(np.float64) + (MINUTE_S if rows.per_minute else QUARTER_HOUR_S)
    return np.where(at < 0, si_mw, picked(si_mw[known], at)), picked(end_s, at) == quarter_hour_s


def _warn(rows: Rows, price: Floats, estimated: Flags) -> None:
    def of_rows(which: Flags, message: str) -> None:
        warn_of(which, rows.time_s, "row", f"{rows.source}: {message}")

    warn_of_new_formula(rows.time_s, "row")
    of_rows(np.isnan(price), "no price for {}: the imbalance or the components it needs are empty.")
    of_rows(estimated, "alpha is an estimate in {}: the end of the quarter-hour before is not in the table.")
    for name, label in _NOT_IN_THE_SLIDES.items():
        of_rows(
            np.abs(rows[name]) > 0, f"{label} is given in {{}}. It is not in the formula and is left out."
        )
