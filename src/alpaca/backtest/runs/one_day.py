"""One day's tables, from its run or its mornings and from what was then measured."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import gcd
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.backtest.outcomes import outcomes_table, realised_risks
from alpaca.backtest.runs.archive import Saved
from alpaca.backtest.runs.auctions import exchanged_mw_of, with_baseline
from alpaca.forecast.risk_curves import Forecast
from alpaca.limits.exchange_limits import GIVEN, Assessment, Limits
from alpaca.limits.priority import Choice
from alpaca.limits.rules import Levels, acceptable_levels
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_numpy, to_codes, to_numpy
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.inputs import Inputs, Piece
from alpaca.market.settings import Settings
from alpaca.outputs.run_files import RISKS_FILE

Cells = tuple[NDArray[Any], ...]
Mask = NDArray[np.bool_]


class Day(NamedTuple):
    tables: list[dict[str, pa.Table]]
    used: list[Saved]


@dataclass
class _UnderSettings(Inputs):
    """The same data, counted by the rules that a run recorded."""

    data: Inputs
    settings: Settings

    def columns(self, table: str) -> tuple[str, ...]:
        return self.data.columns(table)

    def extent(self, table: str) -> Days | None:
        return self.data.extent(table)

    def pieces(self, table: str, column: str, days: Days) -> Iterator[Piece]:
        return self.data.pieces(table, column, days)

    def rows(self, table: str, days: Days) -> pa.Table:
        return self.data.rows(table, days)


def united(settings: Sequence[Settings]) -> Settings:
    """The first, widened to every area, border and scenario that any of them has."""
    cooperations, first = [each.cooperation for each in settings], settings[0]
    borders: dict[frozenset[str], tuple[str, str]] = {}
    for role in ("probabilistic_borders", "allocated_borders"):
        for border in (border for each in cooperations for border in getattr(each, role)):
            borders.setdefault(frozenset(border.split("-")), (role, border))
    cooperation = replace(
        first.cooperation,
        areas=tuple(dict.fromkeys(area for each in cooperations for area in each.areas)),
        probabilistic_borders=tuple(name for role, name in borders.values() if role.startswith("prob")),
        allocated_borders=tuple(name for role, name in borders.values() if role.startswith("alloc")),
        label=next((each.label for each in cooperations if each.label), ""),
    )
    step_mw, max_mw = (
        gcd(*(each.method.step_mw for each in settings)),
        max(each.method.max_mw for each in settings),
    )
    return replace(
        first, cooperation=cooperation, method=replace(first.method, step_mw=step_mw, max_mw=max_mw)
    )


def review_day(inputs: Inputs, day: date, run: Saved | None, mornings: Sequence[Saved]) -> Day:
    """All results are sound, and the mornings in the order in which they count."""
    days, sources = Days(day, day), [run, *mornings] if run else [*mornings]
    settings = united([each.settings for each in sources])
    probabilistic = slice(len(settings.cooperation.probabilistic))
    own_limits = {each: _table(each, "limits", day) for each in sources}
    applied = own_limits[run] if run else _first_of_each([own_limits[each] for each in mornings], settings)
    limits = _as_limits(applied, days, settings)
    tables = [{"limits": applied}]

    # A limit's levels and forecast are those of the result that calculated it, if that is at hand.
    forecast = Forecast.without_result(days, settings, "")
    levels = acceptable_levels(sources[0].settings.acceptable_risk, settings.cooperation.probabilistic, days)
    is_open, used = ~np.isnan(limits.mel_mw), [run] if run else []
    for source in (each for each in sources if _calculated_its_limits(each)):
        supplies = is_open & _agrees(limits, _as_limits(own_limits[source], days, settings))
        if supplies.any():
            is_open &= ~supplies
            used += [source] * (source is not run)
            tables.append(_take_over(source, supplies[..., probabilistic], forecast, levels, settings))

    exchanged_mw = np.full(forecast.why_not.shape, np.nan)
    if run:
        auction = {name: _table(run, name, day) for name in ("areas", "exchanges", "rejected")}
        auction["areas"] = with_baseline(auction["areas"], _table(run, "awards", day), days, settings)
        exchanged_mw = exchanged_mw_of(auction["areas"], auction["exchanges"], settings)
        tables.append(auction)
    mel_mw = limits.mel_mw[..., probabilistic]
    exchanged_mw[np.isnan(mel_mw)] = np.nan
    realised = realised_risks(
        _UnderSettings(inputs, settings), days, np.stack([exchanged_mw, mel_mw], axis=-1)
    )
    assessment = Assessment(Choice(forecast, limits.source[..., probabilistic], forecast.why_not), levels)
    outcomes = outcomes_table(assessment, limits, exchanged_mw, realised, settings)
    return Day([*tables, {"outcomes": outcomes.filter(from_numpy(~np.isnan(mel_mw)))}], used)


def same_result(one: Saved, other: Saved, day: date) -> bool:
    names = ("limits", "areas", "exchanges")
    return all(_table(one, name, day).equals(_table(other, name, day)) for name in names)


def _table(saved: Saved, name: str, day: date) -> pa.Table:
    return _on_day(getattr(saved.opened(), name), day)


def _on_day(table: pa.Table, day: date) -> pa.Table:
    rows = to_numpy(table["day"]) == day_number(day)
    return table if rows.all() else table.filter(from_numpy(rows))


def _cells(table: pa.Table, settings: Settings) -> Cells:
    direction = to_codes(table["direction"], settings.cooperation.directions)
    combination = len(PRODUCTS) * direction + to_codes(table["product"], PRODUCTS)
    return np.zeros(len(table), dtype=np.intp), to_numpy(table["block"]) - 1, combination


def _first_of_each(tables: Sequence[pa.Table], settings: Settings) -> pa.Table:
    """Each TSO's morning has its own rows. Where two have the same limit, the first counts."""
    rows = pa.concat_tables(tables)
    _, block, combination = _cells(rows, settings)
    keys = block.astype(np.intp) * len(settings.cooperation.combinations) + combination
    return rows.take(from_numpy(np.unique(keys, return_index=True)[1]))


def _as_limits(table: pa.Table, days: Days, settings: Settings) -> Limits:
    cells, shape = _cells(table, settings), (1, BLOCKS, len(settings.cooperation.combinations))

    def spread(name: str, absent: object, kind: type) -> NDArray[Any]:
        values: NDArray[Any] = np.full(shape, absent, dtype=kind)
        values[cells] = table[name].to_pylist()
        return values

    mw = (spread(name, np.nan, float) for name in ("iel_mw", "security_limit_mw", "mel_mw"))
    iel_mw, security_mw, mel_mw = mw
    source, reason = (spread(name, "", object) for name in ("source", "reason"))
    return Limits(days, source, iel_mw, security_mw, mel_mw, reason, spread("fell_back", False, bool))


def _calculated_its_limits(saved: Saved) -> bool:
    return (
        saved.record.get("limits_from", "forecast") == "forecast" and "limits" not in saved.record["inputs"]
    )


def _agrees(applied: Limits, calculated: Limits) -> Mask:
    """A limit that was given may have come without its tool, or as a bare MEL."""
    same_mw = np.where(
        np.isnan(applied.iel_mw), applied.mel_mw == calculated.mel_mw, applied.iel_mw == calculated.iel_mw
    )
    return np.asarray(same_mw & ((applied.source == calculated.source) | (applied.source == GIVEN)))


def _take_over(
    source: Saved, where: Mask, forecast: Forecast, levels: Levels, settings: Settings
) -> dict[str, pa.Table]:
    """Writes the source's own into `levels` and `forecast`, and gives the rows of its risks."""
    days, result = forecast.days, source.opened()
    own = acceptable_levels(source.settings.acceptable_risk, settings.cooperation.probabilistic, days)
    for level, own_level in zip(levels, own, strict=True):
        level[where] = own_level[where]
    saved = result._basis.get(RISKS_FILE) if result else None
    if not isinstance(saved, pa.Table):
        return {}
    risks = _on_day(saved, days.first)
    risks = risks.filter(from_numpy(where[_cells(risks, settings)]))
    cells, scenario_mw = _cells(risks, settings), to_numpy(risks["scenario_mw"])
    # Where the source took larger steps, each of its scenarios stands for those just below it too.
    step_mw = settings.method.step_mw
    for below in range(source.settings.method.step_mw // step_mw):
        position = np.maximum(scenario_mw // step_mw - below, 0).astype(np.intp)
        forecast.risk1[(*cells, position)] = to_numpy(risks["risk1"])
        forecast.risk2[(*cells, position)] = to_numpy(risks["risk2"])
    return {"risks": risks}
