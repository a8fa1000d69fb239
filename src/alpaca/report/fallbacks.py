"""Item (d): the fallback procedures of Article 6(1) that the user recorded."""

from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from math import isfinite
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa

from alpaca.auction.money import EURO
from alpaca.market.arrow import to_numpy
from alpaca.market.schemas import TIME


class Event(NamedTuple):
    time: datetime
    area: str
    description: str
    cost: int | None  # In the units of `money.py`.


class Events(NamedTuple):
    events: Sequence[Event]

    @property
    def cost(self) -> int | None:
        costs = [event.cost for event in self.events if event.cost is not None]
        return sum(costs) if costs else None

    @property
    def without_cost(self) -> int:
        return sum(event.cost is None for event in self.events)

    @property
    def by_area(self) -> dict[str, "Events"]:
        areas = sorted({event.area for event in self.events})
        return {area: Events([event for event in self.events if event.area == area]) for area in areas}


def recorded_events(fallbacks: pa.Table, timezone: str) -> Events:
    zone = ZoneInfo(timezone)
    seconds = to_numpy(fallbacks["time"].cast(TIME)).tolist()
    others = (fallbacks[name].to_pylist() for name in ("area", "description", "cost_eur"))
    rows = sorted(zip(seconds, *others, strict=True), key=lambda row: row[:2])
    return Events(
        [
            Event(datetime.fromtimestamp(second, zone), area, description or "", _units(cost_eur))
            for second, area, description, cost_eur in rows
        ]
    )


def _units(cost_eur: float | None) -> int | None:
    """The amount as it was typed, not as a binary float has it."""
    return round(Fraction(repr(cost_eur)) * EURO) if cost_eur is not None and isfinite(cost_eur) else None
