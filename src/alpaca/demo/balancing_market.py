"""A made-up Belgian balancing market, to try the commands on. Nothing in it is Elia's data."""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.imbalance_price.formula import Floats
from alpaca.imbalance_price.timed_rows import MINUTE_S, WORDS
from alpaca.imbalance_price.timeline import Seconds
from alpaca.market.arrow import from_codes, from_floats, from_numpy
from alpaca.market.calendar import QUARTER_HOUR_S
from alpaca.market.schemas import TIME

_START_S = int(datetime(2025, 1, 6, tzinfo=UTC).timestamp())
_MINUTES = QUARTER_HOUR_S // MINUTE_S
_FORECAST_LEADS_S = np.array([420, 60, 0])  # The last comes too late to be used.
_MFRR_FROM_MW = 170


class _Market(NamedTuple):
    """Per quarter-hour; `si_mw` and `igcc_share` also per minute, the bids per direction and bid."""

    time_s: Seconds
    si_mw: Floats
    igcc_share: Floats
    bid_mw: Floats
    bid_price: Floats
    mfrr_mw: Floats
    mfrr_price: Floats

    @property
    def minute_s(self) -> Seconds:
        return self.time_s[:, None] + MINUTE_S * np.arange(_MINUTES)

    @property
    def residual_mw(self) -> Floats:
        return -self.si_mw - self.mfrr_mw[:, None]


def example_tables(days: int, bids_per_direction: int = 20, seed: int = 1) -> dict[str, pa.Table]:
    """The four inputs of the forecast, and the minute-by-minute `components` of the price that followed."""
    random = np.random.default_rng(seed)
    market = _market(random, 96 * days, bids_per_direction)
    return {
        "si_forecasts": _si_forecasts(random, market),
        "bids": _bids(market),
        "volumes": _table(
            market.minute_s,
            igcc_mw=market.igcc_share * market.residual_mw,
            afrr_mw=(1 - market.igcc_share) * market.residual_mw,
        ),
        "mfrr": _activations(market),
        "components": _components(market),
    }


def _market(random: np.random.Generator, count: int, bid_count: int) -> _Market:
    def wander(memory_min: int) -> Floats:
        weights = np.exp(-np.arange(6 * memory_min) / memory_min)
        noise = random.standard_normal(count * _MINUTES + len(weights) - 1)
        return np.convolve(noise, weights / np.linalg.norm(weights), "valid").reshape(count, _MINUTES)

    si_mw = 140 * wander(45) + 35 * wander(2) - 15
    expected_mw = -si_mw.mean(axis=1) + random.normal(0, 70, count)
    mfrr_mw = np.where(np.abs(expected_mw) > _MFRR_FROM_MW, 0.5 * expected_mw, 0).round()
    level = 85 + 25 * wander(240)[:, 0]
    depth = random.uniform(size=(count, 2, bid_count))
    margin = (15 + 90 * depth + 500 * depth**3) * random.lognormal(0, 0.25, (count, 2, 1))
    return _Market(
        time_s=_START_S + QUARTER_HOUR_S * np.arange(count),
        si_mw=si_mw,
        igcc_share=1 / (1 + np.exp(-wander(30))),
        bid_mw=(random.uniform(200, 800, depth.shape) / bid_count).round(1),
        bid_price=(level[:, None, None] + np.array([[1], [-1]]) * margin).round(2),
        mfrr_mw=mfrr_mw,
        mfrr_price=(level + mfrr_mw * random.lognormal(0.4, 0.3, count)).round(2),
    )


def _si_forecasts(random: np.random.Generator, market: _Market) -> pa.Table:
    shape = (len(market.time_s), len(_FORECAST_LEADS_S))
    time_s = np.broadcast_to(market.time_s[:, None], shape)
    table = _table(
        time_s,
        si_mw=market.si_mw.mean(axis=1, keepdims=True) + random.normal(0, 70 + _FORECAST_LEADS_S / 15, shape),
        availability=np.where(random.uniform(size=shape) < 0.05, 0.6, 1.0),
    )
    return table.add_column(1, "issued", from_numpy(time_s - _FORECAST_LEADS_S, TIME))


def _bids(market: _Market) -> pa.Table:
    shape = market.bid_mw.shape
    table = _table(
        np.broadcast_to(market.time_s[:, None, None], shape), mw=market.bid_mw, price=market.bid_price
    )
    downward = np.broadcast_to(np.array([[0], [1]]), shape)
    return table.add_column(1, "direction", from_codes(downward, WORDS["direction"]))


def _activations(market: _Market) -> pa.Table:
    active = market.mfrr_mw != 0
    table = _table(market.time_s[active], mw=np.abs(market.mfrr_mw[active]), price=market.mfrr_price[active])
    downward = (market.mfrr_mw[active] < 0).astype(np.int8)
    return table.add_column(1, "direction", from_codes(downward, WORDS["direction"]))


def _components(market: _Market) -> pa.Table:
    """Cumulative within each quarter-hour, as in Elia's minute files."""
    afrr_mw = (1 - market.igcc_share) * market.residual_mw
    columns = {"si_mw": market.si_mw.cumsum(axis=1) / np.arange(1, _MINUTES + 1)}
    for index, (direction, sign) in enumerate((("up", 1), ("down", -1))):
        order = np.argsort(sign * market.bid_price[:, index])
        mw, price = (
            np.take_along_axis(bids[:, index], order, 1) for bids in (market.bid_mw, market.bid_price)
        )
        before_mw = mw.cumsum(axis=1) - mw
        taken = [np.clip(sign * minute_mw[:, None] - before_mw, 0, mw) for minute_mw in afrr_mw.T]
        cost = np.column_stack([(taken_mw * price).sum(axis=1) for taken_mw in taken]).cumsum(axis=1)
        energy = np.column_stack([taken_mw.sum(axis=1) for taken_mw in taken]).cumsum(axis=1)
        mfrr_price = np.where(sign * market.mfrr_mw > 0, market.mfrr_price, np.nan)
        columns[f"afrr_{direction}_price"] = cost / np.where(energy > 0, energy, np.nan)
        columns[f"mfrr_{direction}_price"] = np.repeat(mfrr_price, _MINUTES)
        columns[f"voaa_{direction}"] = np.repeat(price[:, 0], _MINUTES)
    return _table(market.minute_s, **columns)


def _table(time_s: Seconds, **numbers: Floats) -> pa.Table:
    columns = [from_numpy(time_s, TIME), *(from_floats(values.round(3)) for values in numbers.values())]
    return pa.Table.from_arrays(columns, ["time", *numbers])
