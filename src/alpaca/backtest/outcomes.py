"""Forecast risks beside the risks that came true."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels.arguments import SAMPLES_PER_QUARTER_HOUR, as_series
from alpaca._kernels.counting import Outcomes, Stretch, count_stretches
from alpaca.forecast.risk_curves import Forecast, Risks
from alpaca.forecast.tally import blocks_of
from alpaca.limits.exchange_limits import Assessment, Limits
from alpaca.limits.rules import Levels, highest_accepted
from alpaca.market.areas import directions
from alpaca.market.arrow import from_codes, from_floats, from_numpy, from_strings
from alpaca.market.block_arrays import Megawatts, dimensioned_mw, importers_mw, key_columns
from alpaca.market.calendar import BLOCKS, DEMAND_STEP_S, QUARTER_HOUR_S, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs, Piece, Samples
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.market.settings import Settings

_OnFault = AbstractContextManager[None]


class Realised(NamedTuple):
    """Shares as (days, blocks, probabilistic combinations, levels of MW); NaN where nothing was measured."""

    risk1: Risks
    risk2: Risks
    coincidence: Risks  # CZC short and demand above local capacity in the same 4 seconds.

    @property
    def risk3(self) -> Risks:
        """The method's product, which takes the two as independent."""
        return self.risk1 * self.risk2


def realised_risks(inputs: Inputs, days: Days, mw: Megawatts) -> Realised:
    """At `mw` (days, blocks, combinations, levels), each block against its own dimensioning.

    What cannot be read was not measured, in any month that needs it. The limits that rest on it name the
    cause, and so does `check`.
    """
    months = list(days.by_month())
    if len(months) > 1:
        with suppress(InputError):
            return _realised(inputs, days, mw, nullcontext())
    parts = [_realised(inputs, month, mw[month.within(days)], suppress(InputError)) for month in months]
    return parts[0] if len(parts) == 1 else Realised(*np.concatenate(parts, axis=1))


def _realised(inputs: Inputs, days: Days, mw: Megawatts, on_fault: _OnFault) -> Realised:
    settings, cooperation = inputs.settings, inputs.settings.cooperation
    combinations = cooperation.probabilistic
    dimensioned = importers_mw(
        _dimensioned_or_unknown(inputs, days, on_fault), cooperation.areas, combinations
    )
    own_mw = np.moveaxis(dimensioned, 2, 0).reshape(len(combinations), len(days) * BLOCKS)
    levels_mw = np.moveaxis(mw, 2, 0).reshape(*own_mw.shape, mw.shape[-1])
    counts = count_stretches(
        _stretches(inputs, days, on_fault), own_mw, levels_mw, settings.method.comparison
    )
    shares = np.where(np.isnan(levels_mw), np.nan, _shares(counts, own_mw))
    by_day = shares.reshape(len(shares), len(combinations), len(days), BLOCKS, mw.shape[-1])
    return Realised(*np.ascontiguousarray(np.moveaxis(by_day, 1, 3)))


def _stretches(inputs: Inputs, days: Days, on_fault: _OnFault) -> Iterator[Stretch]:
    """A series for each probabilistic combination. Those of one importer follow each other, for the cache."""
    cooperation = inputs.settings.cooperation
    combinations, edges_s = cooperation.probabilistic, days.block_edges(cooperation.timezone)
    czc = {
        name: _series_or_unknown(inputs, "czc", name, days, on_fault).astype(np.float64)
        for name in directions(cooperation.probabilistic_borders)
    }
    for area in dict.fromkeys(each.importer for each in combinations):
        for piece in _demand_pieces(inputs, area, days, on_fault):
            blocks, offsets = blocks_of(piece, edges_s, DEMAND_STEP_S)
            start, quarter_hours = (
                (piece.start_s - edges_s[0]) // QUARTER_HOUR_S,
                offsets // SAMPLES_PER_QUARTER_HOUR,
            )
            demand = as_series("demand", piece.values)
            for index, each in enumerate(combinations):
                if each.importer == area:
                    sign = 1 if each.product == "POS" else -1
                    yield Stretch(index, sign, blocks, quarter_hours, demand, czc[each.direction][start:])


def outcomes_table(
    assessment: Assessment, limits: Limits, exchanged_mw: Megawatts, realised: Realised, settings: Settings
) -> pa.Table:
    """`realised` is at the MW exchanged, which is NaN where there was no auction, and then at the MEL."""
    days, combinations = limits.days, settings.cooperation.probabilistic
    shape = exchanged_mw.shape
    forecast, levels = assessment.choice.forecast, assessment.levels
    hours = days.block_hours(settings.cooperation.timezone).astype(np.int8)
    columns = {
        **key_columns(days, combinations, np.unravel_index(np.arange(exchanged_mw.size), shape)),
        "source": from_strings(limits.source[..., : len(combinations)].reshape(-1).tolist()),
        "hours": from_numpy(np.broadcast_to(hours[..., None], shape)),
        "acceptable_risk1": from_floats(np.broadcast_to(levels.risk1, shape)),
        "acceptable_risk3": from_floats(np.broadcast_to(levels.risk3, shape)),
    }
    bases = (
        (1, "mel_mw", "", limits.mel_mw[..., : len(combinations)]),
        (0, "exchanged_mw", "_exchanged", exchanged_mw),
    )
    for level, name, suffix, mw in bases:
        risk1, risk2 = (_at(risks, mw, settings) for risks in (forecast.risk1, forecast.risk2))
        figures = {
            "forecast_risk1": risk1,
            "forecast_risk2": risk2,
            "forecast_risk3": risk1 * risk2,
            "realised_risk1": realised.risk1[..., level],
            "realised_risk2": realised.risk2[..., level],
            "realised_risk3": realised.risk3[..., level],
            "realised_coincidence": realised.coincidence[..., level],
        }
        columns[name] = from_floats(mw)
        columns.update({figure + suffix: from_floats(values) for figure, values in figures.items()})
    return pa.table(columns)


def comparison_table(
    tool: str, forecast: Forecast, levels: Levels, realised_risk1: Risks, settings: Settings
) -> pa.Table:
    """One tool on its own: its Risk 1 at the top scenario, its error over all, and the IEL it would set.

    `realised_risk1` is (days, blocks, combinations, scenarios).
    """
    combinations = settings.cooperation.probabilistic
    iel_mw = settings.method.scenarios_mw[highest_accepted(forecast.risk1, forecast.risk3, levels)]
    known = ~np.isnan(forecast.risk1[..., -1])
    errors = forecast.risk1[known, 1:] - realised_risk1[known, 1:]  # At 0 MW there is nothing to forecast.
    return pa.table(
        {
            **key_columns(forecast.days, combinations, np.nonzero(known)),
            "tool": from_codes(np.zeros(known.sum(), dtype=int), [tool]),
            "risk1": from_numpy(forecast.risk1[..., -1][known]),
            "realised_risk1": from_floats(realised_risk1[..., -1][known]),
            "iel_mw": from_floats(np.where(forecast.has_result & levels.are_set, iel_mw, np.nan)[known]),
            "squared_error": from_floats((errors**2).mean(axis=-1)),
        }
    )


def _at(risks: Risks, mw: Megawatts, settings: Settings) -> Risks:
    """The forecast of the lowest scenario that covers `mw`; NaN above the highest."""
    scenarios_mw = settings.method.scenarios_mw
    position = np.searchsorted(scenarios_mw, mw)
    found = np.take_along_axis(risks, np.minimum(position, len(scenarios_mw) - 1)[..., None], axis=-1)
    return np.where(position < len(scenarios_mw), found[..., 0], np.nan)


def _shares(counts: Outcomes, dimensioned: Megawatts) -> tuple[Risks, Risks, Risks]:
    def share(hits: NDArray[np.int64], valid: NDArray[np.int64]) -> Risks:
        return hits / np.where(valid > 0, valid, np.nan)[..., None]

    known = ~np.isnan(dimensioned)
    return (
        share(counts.short, counts.czc_valid),
        share(counts.exceeded, counts.demand_valid * known),
        share(counts.coincident, counts.both_valid * known),
    )


def _demand_pieces(inputs: Inputs, area: str, days: Days, on_fault: _OnFault) -> list[Piece]:
    """Whole quarter-hours that cover the days: the stored pieces if they do, which saves a copy."""
    start_s, end_s = days.seconds(inputs.settings.cooperation.timezone)
    with on_fault:
        pieces = list(inputs.pieces("demand", area, days))
        lengths_s = [len(piece.values) * DEMAND_STEP_S for piece in pieces]
        if sum(lengths_s) == end_s - start_s and not any(length % QUARTER_HOUR_S for length in lengths_s):
            return pieces
    return [Piece(start_s, _series_or_unknown(inputs, "demand", area, days, on_fault))]


def _series_or_unknown(inputs: Inputs, table: str, column: str, days: Days, on_fault: _OnFault) -> Samples:
    with on_fault:
        return inputs.series(table, column, days)
    start_s, end_s = days.seconds(inputs.settings.cooperation.timezone)
    return np.full((end_s - start_s) // SERIES_STEP_S[table], np.nan, dtype=np.float32)


def _dimensioned_or_unknown(inputs: Inputs, days: Days, on_fault: _OnFault) -> Megawatts:
    with on_fault:
        return dimensioned_mw(inputs, days)
    return np.full((len(days), BLOCKS, len(inputs.settings.cooperation.areas), 2), np.nan)
