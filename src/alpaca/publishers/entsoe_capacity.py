"""Which series of an ENTSO-E document are capacity that is left for a day, and of which direction."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np

from alpaca.market.errors import InputError
from alpaca.market.features import GERMAN_CONTROL_AREAS
from alpaca.publishers.entsoe_series import SEQUENCE, TimeSeries, have_value, joined
from alpaca.reading.context import Context

_RESERVE_PROCESSES = {"A46": "RR", "A47": "mFRR", "A51": "aFRR", "A52": "FCR", "A56": "FRR", "A58": "mFRR"}
_LONG_TERM_PROCESSES = ("A12", "A31", "A32", "A33", "A50")
_LONG_TERM_CONTRACTS = {
    "A02": "weekly",
    "A03": "monthly",
    "A04": "yearly",
    "A06": "long-term",
    "A08": "quarterly",
    "A09": "half-yearly",
    "A10": "multi-year",
}
_CONTRACTS = {"A01": "daily", "A05": "total", "A07": "intraday", "A13": "hourly", **_LONG_TERM_CONTRACTS}
_BUSINESS_TYPES = {
    "A26": "available capacity, ATC",
    "A31": "offered capacity",
    "A27": "net transfer capacity, NTC",
    "A29": "capacity already allocated",
    "A81": "total transfer capacity",
    "B05": "capacity already allocated",
    "B08": "nominated capacity",
    "B31": "the reliability margin",
}
# The business types that are capacity, from the closest to the method's CZC to the farthest.
_CAPACITY = (("A26", "A31"), ("", "A25"), ("A27",))
_APART_BY: dict[str, tuple[Callable[[TimeSeries], str], Mapping[str, str]]] = {
    "contract types": (lambda one: one.contract, _CONTRACTS),
    "auction sequences": (lambda one: one.text(SEQUENCE), {}),
    "auction categories": (lambda one: one.text("auction.category"), {}),
    "business types": (lambda one: one.text("businessType"), _BUSINESS_TYPES),
}


def capacity_series(
    source: str, process: str, series: Sequence[TimeSeries], context: Context
) -> list[TimeSeries]:
    if process in _RESERVE_PROCESSES or any(one.text("flowDirection.direction") for one in series):
        mark = f"process {_named([process], _RESERVE_PROCESSES)}" if process in _RESERVE_PROCESSES else ""
        raise InputError(
            f"{source} has {mark or 'a flow direction'}, so it holds exchange limits for a reserve. They are "
            "not cross-zonal capacity, and cannot be imported as czc."
        )
    contracts = {one.contract for one in series}
    if process in _LONG_TERM_PROCESSES or contracts & _LONG_TERM_CONTRACTS.keys():
        mark = f"process type {process}" if process in _LONG_TERM_PROCESSES else ""
        raise InputError(
            f"{source} has {mark or 'the contract types ' + _named(contracts, _CONTRACTS)}. Long-term "
            "capacity does not say what is left on a day. Download intraday (A07) or daily (A01) alone."
        )
    return _of_closest_type(source, series, context)


def direction(series: TimeSeries) -> str:
    """Energy flows out of the one domain, into the other."""
    sender, receiver = series.area("out"), series.area("in")
    if sender == receiver:
        raise InputError(f"{series.place}: in_Domain and out_Domain are both {sender}, which is no border.")
    return border_direction(sender, receiver, series.context)


def border_direction(sender: str, receiver: str, context: Context) -> str:
    if {sender, receiver} & set(GERMAN_CONTROL_AREAS):
        context.warn(f"{sender}>{receiver} ends in one German control area. It does not count as DE.")
    return f"{sender}>{receiver}"


def refuse_rivals(source: str, column: str, series: Sequence[TimeSeries]) -> None:
    """Two contracts or auctions for the same time may have to be added up, or one may follow the other."""
    for what, (code_of, names) in _APART_BY.items():
        codes = set(map(code_of, series))
        kinds = [joined([one.intervals for one in series if code_of(one) == code]) for code in codes]
        if any(
            have_value(first, second.start_s[~np.isnan(second.values)]).any()
            for pair in combinations(kinds, 2)
            for first, second in (pair, pair[::-1])
        ):
            raise InputError(
                f"{source} gives {column} for the same time in the {what} {_named(codes, names)}. Download "
                "one of them alone: the last before delivery is the closest to the method's CZC."
            )


def _of_closest_type(source: str, series: Sequence[TimeSeries], context: Context) -> list[TimeSeries]:
    given = {one.text("businessType") for one in series}
    chosen = next(filter(None, (given.intersection(types) for types in _CAPACITY)), None)
    if chosen is None and given:
        finding = (
            f"{source} holds business type {_named(given, _BUSINESS_TYPES)}, not the capacity that is left"
        )
        if context.flags.table != "czc":
            raise InputError(
                f"{finding}. Download the offered intraday capacity, or pass --table czc to import it all "
                "the same."
            )
        context.warn(f"{finding}. It is imported because of --table czc.")
    elif chosen and given - chosen:
        context.warn(
            f"{source}: the series of business type {_named(chosen, _BUSINESS_TYPES)} are read, and those "
            f"of {_named(given - chosen, _BUSINESS_TYPES)} are left out."
        )
    return [one for one in series if one.text("businessType") in (chosen or given)]


def _named(codes: Iterable[str], names: Mapping[str, str]) -> str:
    return ", ".join(f"{code} ({names[code]})" if code in names else code or "none" for code in sorted(codes))
