"""Each table of the imbalance price, its forecast and its score, checked."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.imbalance_price.timed_rows import WORDS, Rows, joined, time_text
from alpaca.market.arrow import from_codes, from_floats, from_numpy
from alpaca.market.errors import InputError, warn
from alpaca.market.schemas import TIME
from alpaca.publishers.elia.columns import Columns
from alpaca.publishers.elia.headers import PLAIN_NAMES
from alpaca.reading.header import own_name

_DIRECTIONS = WORDS["direction"]
_MFRR_KINDS = ("mfrr", "mfrr_sa", "mfrr_da")
_MAIN_COMPONENTS = (
    *("mip", "mdp", "floor", "cap", "voaa_up", "voaa_down"),
    *(f"{reserve}_{direction}_price" for reserve in ("afrr", *_MFRR_KINDS) for direction in _DIRECTIONS),
)
_ABOUT_THE_ROW = ("time", "date", "quarter_hour", "resolution", "quality")
_BID_FILES = {"up": ("ods156", "incremental"), "down": ("ods157", "decremental")}
_OLD_PRICES = ("positive_price", "negative_price")


def plain_table(table: Columns) -> pa.Table:
    """Every column that is understood, under its plain name and in the table's order."""
    rows = table.rows(*(name for name in PLAIN_NAMES if name not in _ABOUT_THE_ROW))
    rows = _with_availability_as_fraction(table, table.on_minutes(rows))
    columns = {"time": from_numpy(rows.time_s, TIME)}
    if rows.per_minute and "quarter_hour" in table:
        columns["quarter_hour"] = from_numpy(rows.quarter_hour_s, TIME)
    if rows.per_minute:
        columns["resolution"] = from_codes(np.zeros(len(rows), np.int8), ["PT1M"])
    for name, values in rows.columns.items():
        if name == "issued":
            columns[name] = from_numpy(np.rint(values * 1e6).astype(np.int64), pa.timestamp("us", tz="UTC"))
        else:
            columns[name] = from_codes(values, WORDS[name]) if name in WORDS else from_floats(values)
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def component_rows(table: Columns) -> Rows:
    """What the contractual price is made of, with the published one as `price`."""
    table.require("si_mw", what="system imbalance, which decides between MIP and MDP")
    table.require(*_MAIN_COMPONENTS, what="price components: MIP and MDP, or aFRR, mFRR, floor and cap")
    rows = table.rows(
        *("si_mw", "alpha", "alpha_prime", "sharing_up_price", "sharing_down_price"),
        "strategic_reserve_price",
        *_MAIN_COMPONENTS,
        *_OLD_PRICES,
        price=table.first_of("published_price", "price"),
    )
    rows = _with_one_price(table, rows).with_columns(
        mfrr_up_price=reduce(np.fmax, (rows[f"{kind}_up_price"] for kind in _MFRR_KINDS)),
        mfrr_down_price=reduce(np.fmin, (rows[f"{kind}_down_price"] for kind in _MFRR_KINDS)),
    )
    return table.in_order(table.on_minutes(rows))


def forecast_rows(table: Columns) -> Rows:
    price = table.require("price", "published_price", *_OLD_PRICES, what="prices")
    si_mw = table.first_of("si_forecast_mw", "si_mw")
    return _price_rows(table, "issued", "confidence", "side", price=price, si_mw=si_mw)


def actual_rows(table: Columns) -> Rows:
    table.require("price", "published_price", *_OLD_PRICES, what="prices")
    rows = _price_rows(table, "price", "published_price", "si_mw")
    published = rows["published_price"]
    return rows if np.isnan(published).all() else rows.with_columns(price=published)


def si_forecast_rows(table: Columns) -> Rows:
    si_mw = table.require("si_forecast_mw", "si_mw", what="forecast of the system imbalance")
    if unused := table.first_of("igcc_mw", "mfrr_up_price", "mfrr_down_price", "mfrr_up_mw", "mfrr_down_mw"):
        warn(f"{table.name}: {unused} is not read from here. Give volumes and mFRR as tables of their own.")
    rows = table.on_quarter_hours(table.rows("issued", "availability", si_mw=si_mw))
    if "availability" not in rows:
        warn(
            f"{table.name} has no data availability, so the confidence rules that need over 80 % never hold."
        )
    return table.in_order(_with_availability_as_fraction(table, rows))


def bid_rows(table: Columns, direction: str | None = None) -> Rows:
    """Elia's files do not say which direction they hold, so the caller may."""
    named = [
        own
        for own, words in _BID_FILES.items()
        if any(word in own_name(table.name).lower() for word in words)
    ]
    if direction and named and direction not in named:
        raise InputError(
            f"{table.name} is named as Elia's {named[0]} bids, but is given as the {direction} bids. "
            "Swap the two files, or rename this one."
        )
    rows = _offers(table, direction, "product", "available")
    if "product" in rows:
        table.refuse(rows["product"] < 0, "product", "the product is missing. Write aFRR or mFRR.")
        if not rows.holds("product", "afrr").any():
            raise InputError(f"{table.name} has no bid whose product is aFRR.")
    incomplete = np.isnan(rows["mw"]) | np.isnan(rows["price"])
    if incomplete.any():
        warn(f"{table.name}: bids without a volume or a price are left out ({incomplete.sum():,} of them).")
        return rows.take(~incomplete)
    return rows


def activation_rows(table: Columns) -> Rows:
    """The mFRR that was activated for each quarter-hour. There may be none."""
    if not len(table):
        return Rows(table.name, np.empty(0, np.int64), {})
    rows = _offers(table, None)
    table.refuse(np.isnan(rows["mw"]), "mw", "the volume is missing. Write 0 if nothing was activated.")
    table.refuse(np.isnan(rows["price"]) & (rows["mw"] > 0), "price", "the activation has no price.")
    return rows


def scheduled_activation_rows(volumes: Columns, prices: Columns) -> Rows:
    """Elia's scheduled mFRR. Direct activations are left out: they may come after the forecast."""
    volume_rows, price_rows = _scheduled(volumes, "mw"), _scheduled(prices, "price")
    at = np.searchsorted(price_rows.time_s, volume_rows.time_s).clip(max=len(price_rows) - 1)
    listed = price_rows.time_s[at] == volume_rows.time_s
    parts = []
    for code, direction in enumerate(_DIRECTIONS):
        mw = np.abs(volume_rows[f"mfrr_sa_{direction}_mw"])
        price = np.where(listed, price_rows[f"mfrr_sa_{direction}_price"][at], np.nan)
        if (unpriced := (mw > 0) & np.isnan(price)).any():
            raise InputError(
                f"{prices.name} has no price for the scheduled mFRR {direction} that {volumes.name} has at "
                f"{time_text(volume_rows.time_s[unpriced][0])}. Export both for the same period."
            )
        columns = {"direction": np.full(len(mw), code, np.int8), "mw": mw, "price": price}
        parts.append(Rows(volumes.name, volume_rows.time_s, columns).take(mw > 0))
    return joined(parts)


def volume_rows(table: Columns) -> Rows:
    """`igcc_mw` and `afrr_mw`: net, and positive upward."""
    names = {
        f"{reserve}_mw": (f"{reserve}_mw", f"{reserve}_up_mw", f"{reserve}_down_mw")
        for reserve in ("igcc", "afrr")
    }
    for (net, own), label in zip(names.items(), ("IGCC", "aFRR"), strict=True):
        if table.require(*own, what=f"{label} volumes") != net:
            for name in own[1:]:
                table.require(name, what=f"{label} volumes in the other direction")
    rows = table.on_minutes(table.rows("issued", *names["igcc_mw"], *names["afrr_mw"]))
    rows = rows.with_columns(
        **{net: _net(rows[up], rows[down]) for net, up, down in names.values() if net not in rows}
    )
    return replace(table.in_order(rows), cumulative="quarter_hour" in table)


def _net(up_mw: NDArray[Any], down_mw: NDArray[Any]) -> NDArray[Any]:
    net_mw = np.nan_to_num(up_mw) - np.abs(np.nan_to_num(down_mw))
    return np.where(np.isnan(up_mw) & np.isnan(down_mw), np.nan, net_mw)


def _offers(table: Columns, direction: str | None, *optional: str) -> Rows:
    table.require("mw", what="volumes")
    table.require("price", what="prices")
    if direction is None:
        table.require("direction", what="directions (Elia's bid files go in as up bids and down bids)")
    rows = table.rows("issued", "direction", "mw", "price", *optional)
    if direction is not None:
        if "direction" in rows:
            table.refuse(
                ~rows.holds("direction", direction), "direction", f"only {direction} bids belong here."
            )
        rows = rows.with_columns(direction=np.full(len(rows), _DIRECTIONS.index(direction), np.int8))
    table.refuse(rows["direction"] < 0, "direction", "the direction is missing. Write up or down.")
    if (negative := rows["mw"] < 0).any():
        table.refuse(negative & rows.holds("direction", "up"), "mw", "an upward volume cannot be negative.")
        rows = rows.with_columns(mw=np.abs(rows["mw"]))
    return table.on_quarter_hours(rows)


def _scheduled(table: Columns, quantity: str) -> Rows:
    names = [f"mfrr_sa_{direction}_{quantity}" for direction in _DIRECTIONS]
    table.require(*names, what=f"{'volumes' if quantity == 'mw' else 'prices'} of scheduled mFRR")
    return table.in_order(table.on_quarter_hours(table.rows(*names)))


def _price_rows(table: Columns, *names: str, **renamed: str | None) -> Rows:
    if renamed.get("price") in _OLD_PRICES:
        renamed["price"] = None
    rows = _with_one_price(table, table.rows(*names, *_OLD_PRICES, **renamed))
    return table.in_order(table.on_minutes(rows))


def _with_one_price(table: Columns, rows: Rows) -> Rows:
    """Until May 2024 Elia gave two. Where they differ, it is that of parties on the system's own side."""
    if "price" in rows or not table.first_of(*_OLD_PRICES):
        return rows
    positive, negative = rows["positive_price"], rows["negative_price"]
    undecided = (np.abs(positive - negative) > 0) & np.isnan(rows["si_mw"])
    table.refuse(undecided, "negative_price", "the two prices differ, and no system imbalance picks one.")
    preferred = np.where(rows["si_mw"] > 0, positive, negative)
    return rows.with_columns(price=np.where(np.isnan(preferred), np.fmax(positive, negative), preferred))


def _with_availability_as_fraction(table: Columns, rows: Rows) -> Rows:
    """Elia went from fractions to percentages, so all rows from the first above 1 are percentages."""
    if "availability" not in rows:
        return rows
    given = rows["availability"]
    table.refuse((given < 0) | (given > 100), "availability", "give a fraction or a percentage, 0 to 100.")
    in_percent = np.full(len(rows), table.says_percent("availability"))
    if (given > 1).any():
        first_s = rows.time_s[given > 1].min()
        in_percent |= rows.time_s >= first_s
        if (~in_percent & (given > 0)).any():
            warn(f"{table.name}: availability is read as a fraction before {time_text(first_s)}, then in %.")
    return rows.with_columns(availability=np.where(in_percent, given / 100, given))
