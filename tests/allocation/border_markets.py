"""Synthetic AT-DE markets that can be worked by hand. Each area needs 200 MW of each product."""

from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from alpaca.market.calendar import Days
from alpaca.market.schemas import TIME
from alpaca.market.settings import Allocation, Settings
from alpaca.tables.in_memory import from_tables
from tests.auction.markets import Auction, slots, table

AUTUMN = Days(date(2025, 9, 15), date(2025, 11, 11))
RULES = Allocation(reference_days=2, weekly_reference_days=1)

FLAT = {"AT": [(400, 10)], "DE": [(400, 10)]}
# An import from AT saves 10 EUR/MW/h on the first 20 MW, 5 on the next 30, and then 1.
FALLING = {"AT": [(400, 10)], "DE": [(150, 11), (30, 15), (100, 20)]}
SPREAD_OF_3 = {"pos": FALLING, "spread": 3}


def border_tables(auctions, days, spread):
    """`spread` is the day-ahead price of DE less that of AT, per quarter-hour."""
    time = pa.array(np.arange(*days.seconds("Europe/Berlin"), 900), TIME)
    return {
        "bids": table("bids", [row for auction in auctions for row in auction.bid_rows()]),
        "dimensioning": table(
            "dimensioning", [row for auction in auctions for row in auction.dimensioning_rows()]
        ),
        "prices": pa.table({"time": time, "AT": np.full(len(time), 80.1), "DE": np.round(80.1 + spread, 2)}),
    }


def autumn_tables(pos=FLAT, neg=FLAT, spread=0):
    """Each argument may be a function of the day."""

    def on(day, value):
        return value(day) if callable(value) else value

    auctions = [
        Auction({"AT": 200, "DE": 200}, on(slot["day"], pos if slot["product"] == "POS" else neg), **slot)
        for slot in slots(12 * len(AUTUMN), AUTUMN.first)
    ]
    quarter_hours = 4 * AUTUMN.block_hours("Europe/Berlin").sum(axis=1)
    return border_tables(auctions, AUTUMN, np.repeat([on(day, spread) for day in AUTUMN], quarter_hours))


def border_inputs(pos=FLAT, neg=FLAT, spread=0, max_mw=80, **changes):
    """A change is a table, or a function of the table of that name."""
    tables = autumn_tables(pos, neg, spread)
    tables |= {name: change(tables[name]) if callable(change) else change for name, change in changes.items()}
    return from_tables(Settings(allocation=replace(RULES, max_mw=max_mw)), **tables)
