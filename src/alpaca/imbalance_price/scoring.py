"""How good a forecast was: the slides' indicators, beside their reference and persistence."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.imbalance_price.formula import Flags, Floats, is_short, tidy
from alpaca.imbalance_price.timed_rows import MINUTE_S, WORDS, Rows, time_text
from alpaca.imbalance_price.timeline import is_last, positions, warn_of
from alpaca.market.arrow import from_codes, from_floats, from_numpy, from_strings
from alpaca.market.calendar import QUARTER_HOUR_S
from alpaca.market.errors import InputError, warn

_PERFECT_EUR = 1
_CLOSE_EUR = 50


class Errors(NamedTuple):
    """One group's quarter-hours. `side_hit` and `short` are 1 or 0, and NaN where a table does not say."""

    group: str
    error_eur: Floats  # Forecast minus actual.
    side_hit: Floats
    short: Floats


class Indicators(NamedTuple):
    perfect_pct: float
    under_50_pct: float
    p80_eur: float
    p99_eur: float
    mae_eur: float
    underestimated_pct: float
    overestimated_pct: float
    direction_hit_pct: float
    cautious_pct: float
    exaggerated_pct: float
    wrong_side_pct: float
    no_risk_pct: float


def errors_by_group(forecast: Rows, actual: Rows, reference: Rows | None) -> list[Errors]:
    """The first group is `all`. Every other one covers its quarter-hours, or a part of them."""
    if reference is None and actual.per_minute:
        reference = actual
    if forecast.per_minute:
        warn(
            f"{forecast.source} has minute rows. Each quarter-hour's first minute is scored as its forecast."
        )
    empty = np.isnan(forecast["price"])
    warn_of(empty, forecast.time_s, "row", f"{forecast.source}: the price is empty in {{}}. Not scored.")
    forecast, actual = _first_minutes(_latest_issues(forecast)), _final_prices(actual)
    at = positions(actual.time_s, forecast.time_s)
    if not (at >= 0).any():
        raise InputError(
            f"No quarter-hour has a price in both {_extent(forecast)} and {_extent(actual)}. "
            "Check the periods and the time zones."
        )
    warn_of(at < 0, forecast.time_s, "quarter-hour", f"{actual.source}: no price for {{}}. Not scored.")
    forecast, outcome = forecast.take(at >= 0), actual.take(at[at >= 0])

    def against_outcome(group: str, rows: Rows, at: NDArray[np.intp]) -> Errors:
        found = at >= 0
        foreseen, happened = rows.take(at[found]), outcome.take(found)
        short = _shortness(happened)
        side_hit = 1 - np.abs(_shortness(foreseen) - short)
        return Errors(group, tidy(foreseen["price"] - happened["price"]), side_hit, short)

    return [against_outcome(*candidate) for candidate in _candidates(forecast, actual, reference)]


def score_table(groups: list[Errors]) -> pa.Table:
    counts = np.array([len(errors.error_eur) for errors in groups], dtype=np.int64)
    figures = tidy(np.array([_indicators(errors) for errors in groups]))
    columns = {
        "group": from_strings([errors.group for errors in groups]),
        "n": from_numpy(counts),
        "share_pct": from_numpy(tidy(100 * counts / counts[0])),
        **{name: from_floats(values) for name, values in zip(Indicators._fields, figures.T, strict=True)},
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def curve_table(groups: list[Errors]) -> pa.Table:
    """The error distribution: at each absolute error that occurs, the share that does not exceed it."""
    steps = [np.unique(np.abs(errors.error_eur), return_counts=True) for errors in groups]
    codes = np.repeat(np.arange(len(groups)), [len(sizes) for sizes, _ in steps])
    columns = {
        "group": from_codes(codes, [errors.group for errors in groups]),
        "error_eur": from_numpy(np.concatenate([sizes for sizes, _ in steps])),
        "share_pct": from_numpy(np.concatenate([tidy(100 * n.cumsum() / n.sum()) for _, n in steps])),
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _candidates(
    forecast: Rows, actual: Rows, reference: Rows | None
) -> Iterator[tuple[str, Rows, NDArray[np.intp]]]:
    """Each group, the rows that foresee its prices, and which of them stands for each scored quarter-hour."""
    every = np.arange(len(forecast))
    yield "all", forecast, every
    if "confidence" in forecast:
        for level in WORDS["confidence"]:
            yield level, forecast, np.where(forecast.holds("confidence", level), every, -1)
    if reference is not None:
        first = _first_minutes(reference)
        yield "reference", first, positions(first.time_s, forecast.time_s)
    for group, lag in (("persistence", 1), ("persistence_30min", 2)):
        at = positions(actual.time_s, forecast.time_s - lag * QUARTER_HOUR_S)
        if (at >= 0).any():
            yield group, actual, at


def _latest_issues(rows: Rows) -> Rows:
    late = rows["issued"] > rows.time_s
    warn_of(late, rows.time_s, "row", f"{rows.source}: issued after the start, in {{}}. Not scored.")
    rows = rows.take(~late)
    return rows.take(is_last(rows.time_s))


def _first_minutes(rows: Rows) -> Rows:
    return rows.take((rows.time_s == rows.quarter_hour_s) & ~np.isnan(rows["price"]))


def _final_prices(rows: Rows) -> Rows:
    """A row per quarter-hour with a price. Minute rows are cumulative, so the last minute has it."""
    rows = rows.take(~np.isnan(rows["price"]))
    if not rows.per_minute:
        return rows
    last = rows.take((rows.time_s + MINUTE_S) % QUARTER_HOUR_S == 0)
    return Rows(last.source, last.quarter_hour_s, last.columns)


def _shortness(rows: Rows) -> Floats:
    """1 on the MIP's side, 0 on the MDP's, NaN if the rows do not say."""
    si_mw = tidy(rows["si_mw"])
    return np.select(
        [rows["side"] >= 0, ~np.isnan(si_mw)], [rows.holds("side", "mip"), is_short(si_mw)], np.nan
    )


def _indicators(errors: Errors) -> Indicators:
    error_eur, size_eur = errors.error_eur, np.sort(np.abs(errors.error_eur))
    if not len(error_eur):
        return Indicators(*[np.nan] * len(Indicators._fields))
    return Indicators(
        perfect_pct=_percent(size_eur < _PERFECT_EUR),
        under_50_pct=_percent(size_eur < _CLOSE_EUR),
        p80_eur=_not_exceeded_by(80, size_eur),
        p99_eur=_not_exceeded_by(99, size_eur),
        mae_eur=float(size_eur.mean()),
        underestimated_pct=_percent(error_eur <= -_PERFECT_EUR),
        overestimated_pct=_percent(error_eur >= _PERFECT_EUR),
        direction_hit_pct=_percent(errors.side_hit[~np.isnan(errors.side_hit)] == 1),
        **_error_classes(errors),
    )


def _error_classes(errors: Errors) -> dict[str, float]:
    """The slides' pie chart. A cautious forecast is on the right side, and less extreme than the price."""
    missed = np.abs(errors.error_eur) >= _PERFECT_EUR
    known = ~np.isnan(errors.side_hit) | (not missed.any())
    wrong_side = missed & (errors.side_hit == 0)
    cautious = missed & ~wrong_side & ((errors.error_eur < 0) == (errors.short == 1))
    classes = {
        "cautious_pct": cautious,
        "exaggerated_pct": missed & ~wrong_side & ~cautious,
        "wrong_side_pct": wrong_side,
        "no_risk_pct": ~missed | cautious,
    }
    return {name: _percent(members[known]) for name, members in classes.items()}


def _percent(flags: Flags) -> float:
    return 100 * int(np.count_nonzero(flags)) / len(flags) if len(flags) else np.nan


def _not_exceeded_by(percent: int, ascending: Floats) -> float:
    """The smallest value that at least `percent` % of them do not exceed."""
    rank = -(-percent * len(ascending) // 100)
    return float(ascending[rank - 1])


def _extent(rows: Rows) -> str:
    period = f"{time_text(rows.time_s[0])} to {time_text(rows.time_s[-1])}" if len(rows) else "none"
    return f"{rows.source} ({period})"
