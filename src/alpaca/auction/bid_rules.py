"""Which bids may take part, and why the others may not."""

from collections import Counter
from datetime import date, datetime, time, timedelta
from enum import IntEnum
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels.clearing import Bids, Texts, hash_texts
from alpaca.auction.money import MOST_MW, MOST_PRICE_EUR
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.calendar import Days

Faults = NDArray[np.int8]

GATE_OPENS_DAYS_AHEAD = 7

_UNKNOWN_TIME = np.iinfo(np.int64).min


class Fault(IntEnum):
    """Of several faults in one bid, the one listed last is reported."""

    NONE = 0
    REPEATED_ID = 1
    NO_DIMENSIONING = 2
    LATE = 3
    EARLY = 4
    PRICE_TOO_HIGH = 5
    NEGATIVE_PRICE = 6
    NO_PRICE = 7
    FRACTIONAL_MW = 8
    TOO_LARGE = 9
    TOO_SMALL = 10
    NO_MW = 11
    NO_ID = 12
    FOREIGN_AREA = 13


REASONS = {
    Fault.NONE: "",
    Fault.REPEATED_ID: "repeated bid_id in this auction and area",
    Fault.NO_DIMENSIONING: "the area has no dimensioning for this auction",
    Fault.LATE: "submitted after gate closure (D-1 09:00)",
    Fault.EARLY: "submitted before gate opening (D-7 10:00)",
    Fault.PRICE_TOO_HIGH: f"price above {MOST_PRICE_EUR:,} EUR/MW/h",
    Fault.NEGATIVE_PRICE: "negative price",
    Fault.NO_PRICE: "price is missing",
    Fault.FRACTIONAL_MW: "fractional MW: bids are in whole MW",
    Fault.TOO_LARGE: f"above {MOST_MW:,} MW",
    Fault.TOO_SMALL: "under the minimum of 1 MW",
    Fault.NO_MW: "mw is missing",
    Fault.NO_ID: "bid_id is missing",
    Fault.FOREIGN_AREA: "the area is not in the cooperation",
}


def gate_opening(day: date, timezone: str) -> datetime:
    return datetime.combine(day - timedelta(days=GATE_OPENS_DAYS_AHEAD), time(10), ZoneInfo(timezone))


def gate_closure(day: date, timezone: str) -> datetime:
    return datetime.combine(day - timedelta(days=1), time(9), ZoneInfo(timezone))


def mark(faults: Faults, broken: NDArray[np.bool_], fault: Fault) -> None:
    if broken.any():
        faults[broken] = np.maximum(faults[broken], fault)


def faults_of(bids: Bids, ids: pa.ChunkedArray, takes_part: NDArray[np.bool_]) -> Faults:
    """By every rule but the gate times. A new rule must also make `screen_bids` doubt a bid."""
    faults = np.zeros(len(ids), np.int8)
    mark(faults, ~takes_part[bids.auction, bids.area], Fault.NO_DIMENSIONING)
    mark(faults, bids.area < 0, Fault.FOREIGN_AREA)
    check_offers(faults, bids.mw, bids.price_eur)
    _check_ids(faults, bids, ids)
    return faults


def check_offers(faults: Faults, mw: NDArray[np.float64], price: NDArray[np.float64]) -> None:
    """At least 1 MW, in steps of 1 MW, at a price that is not negative."""
    mark(faults, np.isnan(mw), Fault.NO_MW)
    mark(faults, mw < 1, Fault.TOO_SMALL)
    mark(faults, mw > MOST_MW, Fault.TOO_LARGE)
    mark(faults, mw != np.floor(mw), Fault.FRACTIONAL_MW)
    mark(faults, np.isnan(price), Fault.NO_PRICE)
    mark(faults, price < 0, Fault.NEGATIVE_PRICE)
    mark(faults, price > MOST_PRICE_EUR, Fault.PRICE_TOO_HIGH)


def _check_ids(faults: Faults, bids: Bids, ids: pa.ChunkedArray) -> None:
    """Every bid of a repeated id goes: keeping the first would let the order of rows decide."""
    telling = np.append(bids.id_hash[faults == Fault.NONE], hash_texts(Texts.of(("",))))
    # The others' ids would change no reason. Left to choose its way, NumPy 2.0 overflows on large hashes.
    rows = np.flatnonzero(np.isin(bids.id_hash, telling, kind="sort"))
    names = ids.take(from_numpy(rows)).to_pylist()
    keys = list(zip(bids.auction[rows].tolist(), bids.area[rows].tolist(), names, strict=True))
    uses = Counter(keys)
    repeated, blank = np.zeros((2, len(faults)), np.bool_)
    repeated[rows], blank[rows] = [uses[key] > 1 for key in keys], [not name for name in names]
    mark(faults, repeated, Fault.REPEATED_ID)
    mark(faults, blank, Fault.NO_ID)


def check_gate_times(
    faults: Faults, submitted: pa.ChunkedArray, day_index: NDArray[np.int32], days: Days, timezone: str
) -> None:
    """From gate opening to gate closure, both included. A bid without a time passes."""
    if submitted.null_count == len(submitted):
        return
    opening_us, closure_us = (
        np.array([int(gate(day, timezone).timestamp()) * 10**6 for day in days])
        for gate in (gate_opening, gate_closure)
    )
    submitted_us = to_numpy(submitted, missing=_UNKNOWN_TIME)
    mark(faults, (submitted_us < opening_us.take(day_index)) & (submitted_us != _UNKNOWN_TIME), Fault.EARLY)
    mark(faults, submitted_us > closure_us.take(day_index), Fault.LATE)
