"""A run's limits, wherever they come from, with what its record must say of them."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

from alpaca.chain.results import Basis
from alpaca.limits.exchange_limits import Limits
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen
from alpaca.market.settings import Settings


@frozen
class LimitStep:
    limits: Limits
    settings: Settings  # Given limits may widen the cooperation.
    read: Mapping[str, Days]  # Per table, the days that the limits rest on.
    digests: Mapping[str, str]  # Of what is no table: models and given limits.
    details: Mapping[str, Any]
    basis: Basis = field(default_factory=dict)
    reads_models: bool = False
