"""Alpha, the additional component. The slides omit it: this form is fitted to Elia's published rows."""

from dataclasses import dataclass, fields

import numpy as np

from alpaca.imbalance_price.formula import Floats, is_short, tidy
from alpaca.market import setting_rules as rules
from alpaca.market.errors import InputError
from alpaca.market.setting_rules import setting


def _not_negative(value: object) -> float:
    amount = rules.number(value)
    if amount < 0:
        raise rules.RuleError(f"{amount:g} is negative. Give 0 or more.")
    return amount


def _positive(value: object) -> float:
    amount = rules.number(value)
    if amount < 1e-6:
        raise rules.RuleError(f"{amount:g} is too small to divide by. Give a number above 0.")
    return amount


@dataclass(frozen=True, kw_only=True)
class Alpha:
    """The settings of alpha, which is 0 up to `threshold_mw` of imbalance and beyond it

        cp × height_eur / (1 + exp((midpoint_mw − x) / width_mw))

    x is the mean |SI| of this quarter-hour and the one before. cp falls from 1 to 0 over the last
    `fade_eur` before the MIP reaches `mip_limit_eur`, or the MDP `mdp_limit_eur`. Prices are per MWh.
    """

    threshold_mw: float = setting(150.0, _not_negative)
    height_eur: float = setting(200.0, _not_negative)
    midpoint_mw: float = setting(450.0, rules.number)
    width_mw: float = setting(65.0, _positive)
    mip_limit_eur: float = setting(400.0, rules.number)
    mdp_limit_eur: float = setting(-200.0, rules.number)
    fade_eur: float = setting(200.0, _positive)

    def __post_init__(self) -> None:
        for entry in fields(self):
            try:
                object.__setattr__(self, entry.name, entry.metadata["rule"](getattr(self, entry.name)))
            except rules.RuleError as error:
                raise InputError(f"alpha, {entry.name}: {error}") from None


def additional_component(alpha: Alpha, si_mw: Floats, previous_si_mw: Floats, main_price: Floats) -> Floats:
    room_eur = np.where(is_short(si_mw), alpha.mip_limit_eur - main_price, main_price - alpha.mdp_limit_eur)
    cp = np.clip(room_eur / alpha.fade_eur, 0, 1)
    x = (np.abs(si_mw) + np.abs(previous_si_mw)) / 2
    with np.errstate(over="ignore", under="ignore"):  # Far below the midpoint the curve is simply 0.
        curve = cp * alpha.height_eur / (1 + np.exp((alpha.midpoint_mw - x) / alpha.width_mw))
    return np.where(np.abs(si_mw) <= alpha.threshold_mw, 0.0, tidy(curve))
