"""Two backtests side by side: what was set differently, and what came of it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.auction.money import money_column, money_units
from alpaca.backtest.intervals import change_interval, weekly_totals
from alpaca.backtest.result import Backtest, days_of, open_backtest, settings_of
from alpaca.backtest.risk_summary import ALL, Cells, interval_columns, key_columns, risk_columns, risk_series
from alpaca.market.areas import PRODUCTS, Combination
from alpaca.market.arguments import check_type
from alpaca.market.arrow import from_floats, from_numpy, from_strings, to_codes, to_numpy
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.display import Summarised, Summary
from alpaca.market.errors import InputError, warn

_SIDES = ("a", "b")
_NO_OPTIONS = ("format", "kernels", "resumed_days", "inputs", "days_read", "settings")


@dataclass(frozen=True, repr=False)
class Comparison(Summarised):
    """Backtests A and B, on the days, borders and areas that both have. A change is B less A.

    Attributes:
        differences: Each setting, option, version and input table that differs.
        limits: Per combination, the mean MELs and the number of blocks whose MEL differs.
        risks: The rows of `Backtest.risk_summary` for both, and the change with its own interval.
        areas: Per area, cost, saving and shortfall.
    """

    differences: pa.Table
    limits: pa.Table
    risks: pa.Table
    areas: pa.Table
    _days: Days

    def _summary(self) -> Summary:
        risks = ["realised_risk_a", "realised_risk_b", "risk_change", "risk_change_low", "risk_change_high"]
        pooled = self.risks.filter(from_numpy(to_codes(self.risks["direction"], [ALL]) == 0))
        return Summary(
            str(self._days),
            {},
            {name: getattr(self, name) for name in TABLES},
            {
                "What differs": self.differences,
                "Limits": self.limits,
                "Realised risk, over all combinations": pooled.select(["risk", *risks]),
                "Areas": self.areas,
            },
        )


TABLES = ("differences", "limits", "risks", "areas")


def compare_backtests(a: Backtest | str | PathLike[str], b: Backtest | str | PathLike[str]) -> Comparison:
    """Sets two backtests side by side. Each is a `Backtest`, or the folder that it was saved to.

    Only the days, borders and areas that both have count, and a warning says what is left out.

    Raises:
        InputError: They have no day in common.
    """
    pair = [_opened(side, given) for side, given in zip(_SIDES, (a, b), strict=True)]
    days = days_of(pair[0]).overlap(days_of(pair[1]))
    own_days = [set(to_numpy(each.limits["day"]).tolist()) for each in pair]
    shared_days = own_days[0] & own_days[1]
    if not shared_days:
        raise InputError(
            f"The backtests have no day in common: A has {days_of(pair[0])}, B {days_of(pair[1])}."
        )
    if own_days[0] != own_days[1]:
        warn(
            f"Only the days that both backtests have are compared: {len(shared_days):,}, "
            f"of {len(own_days[0]):,} in A and {len(own_days[1]):,} in B."
        )
    first, second = (settings_of(each).cooperation for each in pair)
    if first.timezone != second.timezone:
        raise InputError(f"The backtests' blocks differ: A is in {first.timezone}, B in {second.timezone}.")
    if any(
        set(getattr(first, part)) != set(getattr(second, part))
        for part in ("areas", "probabilistic", "allocated")
    ):
        warn("The cooperations differ. Only the areas and borders that both backtests have are compared.")
    return Comparison(
        _differences(pair),
        _limits(pair, days, [each for each in first.combinations if each in second.combinations]),
        _risks(pair, days, [each for each in first.probabilistic if each in second.probabilistic]),
        _areas(pair, [area for area in first.areas if area in second.areas]),
        days,
    )


def _opened(name: str, given: Backtest | str | PathLike[str]) -> Backtest:
    backtest = open_backtest(given) if isinstance(given, str | PathLike) else given
    check_type(name, backtest, Backtest)
    return backtest


def _differences(pair: Sequence[Backtest]) -> pa.Table:
    a, b = (dict(_described(each)) for each in pair)
    rows = [(name, a.get(name, ""), b.get(name, "")) for name in {**a, **b} if a.get(name) != b.get(name)]
    inputs_a, inputs_b = (each.record.get("inputs", {}) for each in pair)
    spans_a, spans_b = (each.record.get("days_read", {}) for each in pair)
    # Digests tell of the data only if they cover the same days, as they do where nothing else differs.
    rows += [
        (f"inputs.{table}", inputs_a[table][:8], inputs_b[table][:8])
        for table in inputs_a.keys() & inputs_b.keys()
        if inputs_a[table] != inputs_b[table] and (not rows or spans_a.get(table, "") == spans_b.get(table))
    ]
    rows.sort()
    return pa.table(
        {name: from_strings([row[at] for row in rows]) for at, name in enumerate(("name", *_SIDES))}
    )


def _described(backtest: Backtest) -> Iterator[tuple[str, str]]:
    record = backtest.record
    settings = settings_of(backtest).to_dict()  # With the defaults of settings that are newer than it.
    entries = settings.pop("acceptable_risk")
    for number, entry in enumerate(entries, 1):
        yield f"acceptable_risk {number}", ", ".join(f"{key} = {value}" for key, value in entry.items())
    options = {name: value for name, value in record.items() if name not in _NO_OPTIONS}
    yield from _flattened({**settings, **options}, "")


def _flattened(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value is not None and value is not False and value != []:
            yield prefix + name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _limits(pair: Sequence[Backtest], days: Days, combinations: Sequence[Combination]) -> pa.Table:
    a, b = (Cells(each.limits, days, combinations).arrays("mel_mw")[0] for each in pair)
    both = ~np.isnan(a + b)
    blocks = both.sum(axis=(0, 1))
    mean_a, mean_b = (np.sum(mw, axis=(0, 1), where=both) / blocks for mw in (a, b))
    return pa.table(
        {
            "direction": from_strings([each.direction for each in combinations]),
            "product": from_strings([each.product for each in combinations]),
            "mean_mel_mw_a": from_floats(mean_a),
            "mean_mel_mw_b": from_floats(mean_b),
            "mean_mel_mw_change": from_floats(mean_b - mean_a),
            "blocks": from_numpy(blocks),
            "blocks_changed": from_numpy((both & (a != b)).sum(axis=(0, 1))),
        }
    )


def _risks(pair: Sequence[Backtest], days: Days, combinations: Sequence[Combination]) -> pa.Table:
    outcomes = [Cells(each.outcomes, days, combinations) for each in pair]
    in_both = ~np.isnan(sum(each.arrays("hours")[0] for each in outcomes))
    sides = [list(risk_series(each, in_both.astype(np.float64))) for each in outcomes]
    columns = key_columns(sides[0])
    for side, series in zip(_SIDES, sides, strict=True):
        columns.update({f"{name}_{side}": column for name, column in risk_columns(series).items()})
    weekly = ([weekly_totals(days, each.realised, each.hours) for each in series] for series in sides)
    return pa.table({**columns, **interval_columns("risk_change", list(map(change_interval, *weekly)))})


def _areas(pair: Sequence[Backtest], areas: Sequence[str]) -> pa.Table:
    """Over the auctions that both held. A saving counts only where both have a baseline."""
    tables = [each.areas for each in pair]
    keys = [_auction_keys(table, areas) for table in tables]
    shared, *rows = np.intersect1d(keys[0], keys[1], return_indices=True)
    area = shared % (len(areas) + 1)
    held_a, held_b = (set((own // (len(areas) + 1)).tolist()) for own in keys)
    if held_a != held_b:
        warn(
            f"Money is compared over the {len(held_a & held_b):,} auctions that both backtests have, "
            f"of {len(held_a):,} in A and {len(held_b):,} in B."
        )

    def sums(values: NDArray[Any], counted: NDArray[np.bool_]) -> NDArray[np.int64]:
        totals = np.zeros(len(areas) + 1, dtype=np.int64)
        np.add.at(totals, area[counted], values[counted])
        return np.append(totals[:-1], totals[:-1].sum())

    everywhere = np.ones(len(area), dtype=np.bool_)
    columns = {"area": from_strings([*areas, ALL])}
    for name in ("cost_eur", "saving_eur"):
        (units_a, known_a), (units_b, known_b) = (money_units(table[name]) for table in tables)
        known = known_a[rows[0]] & known_b[rows[1]]
        a, b = sums(units_a[rows[0]], known), sums(units_b[rows[1]], known)
        unknown = sums(everywhere, known) == 0
        for suffix, units in zip((*_SIDES, "change"), (a, b, b - a), strict=True):
            columns[f"{name}_{suffix}"] = money_column(units, unknown)
    for side, table, own in zip(_SIDES, tables, rows, strict=True):
        shortfall_mw = sums(to_numpy(table["shortfall_mw"])[own], everywhere)
        columns[f"shortfall_mw_{side}"] = from_numpy(shortfall_mw, missing=sums(everywhere, everywhere) == 0)
    return pa.table(columns)


def _auction_keys(rows: pa.Table, areas: Sequence[str]) -> NDArray[np.int64]:
    """A number for each auction and area. Areas that only one backtest has share the last position."""
    block = to_numpy(rows["day"]).astype(np.int64) * BLOCKS + to_numpy(rows["block"]) - 1
    auction = block * len(PRODUCTS) + to_codes(rows["product"], PRODUCTS)
    keys: NDArray[np.int64] = auction * (len(areas) + 1) + to_codes(rows["area"], areas) % (len(areas) + 1)
    return keys
