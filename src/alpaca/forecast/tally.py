"""Reduces each sample, once, to counts per day, block, combination and scenario."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.counting import count_exceedances, count_shortfalls
from alpaca.market.block_arrays import Megawatts, dimensioned_mw
from alpaca.market.calendar import BLOCKS, DEMAND_STEP_S, QUARTER_HOUR_S, Days
from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs, Piece

Counts = NDArray[np.int64]


class Fault(NamedTuple):
    """Why the series behind one combination could not be read on some days."""

    days: Days
    combination: int
    message: str


@frozen
class Tally:
    """Arrays are (days, blocks, probabilistic combinations); `hits` has the scenarios as well."""

    days: Days
    hits: NDArray[np.int32]
    valid: NDArray[np.int32]
    undimensioned: NDArray[np.int32]  # Samples that are not valid for want of a dimensioning row.
    faults: tuple[Fault, ...]

    @classmethod
    def joined(cls, parts: Sequence[Tally]) -> Tally:
        """From tallies of consecutive ranges."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            Days(parts[0].days.first, parts[-1].days.last),
            np.concatenate([part.hits for part in parts]),
            np.concatenate([part.valid for part in parts]),
            np.concatenate([part.undimensioned for part in parts]),
            tuple(fault for part in parts for fault in part.faults),
        )

    def cut(self, days: Days) -> Tally:
        kept = days.within(self.days)
        faults = tuple(fault for fault in self.faults if len(fault.days.overlap(days)))
        return Tally(days, self.hits[kept], self.valid[kept], self.undimensioned[kept], faults)


def tally_czc(inputs: Inputs, days: Days, scenarios_mw: Megawatts) -> Tally:
    """Quarter-hours whose CZC falls short of each scenario."""
    return _confining_faults(lambda part: _tally_czc(inputs, part, scenarios_mw), days)


def tally_demand(inputs: Inputs, days: Days, dimensioned: Megawatts | None = None) -> Tally:
    """4-second samples of the importer's demand above its dimensioned MW less each scenario.

    Each block counts against its own dimensioning, or against `dimensioned` (blocks, areas, products).
    """
    return _confining_faults(lambda part: _tally_demand(inputs, part, dimensioned), days)


def _confining_faults(tally: Callable[[Days], Tally], days: Days) -> Tally:
    """With a fault it goes by month and then by day, so that only the forecasts that rest on it are lost."""
    whole = tally(days)
    if not whole.faults or len(days) == 1:
        return whole
    return Tally.joined([_confining_faults(tally, part) for part in days.split()])


def _tally_czc(inputs: Inputs, days: Days, scenarios_mw: Megawatts) -> Tally:
    combinations = inputs.settings.cooperation.probabilistic
    offsets = days.block_offsets(inputs.settings.cooperation.timezone, QUARTER_HOUR_S)
    directions = [combination.direction for combination in combinations]
    distinct = list(dict.fromkeys(directions))
    czc = np.full((len(distinct), offsets[-1]), np.nan)
    faults: list[Fault] = []
    for row, direction in zip(czc, distinct, strict=True):
        try:
            row[:] = inputs.series("czc", direction, days)
        except InputError as error:
            faults.extend(
                Fault(days, at, str(error)) for at, own in enumerate(directions) if own == direction
            )
    # One direction after the other, as one series.
    bounds = np.append(offsets[:-1] + offsets[-1] * np.arange(len(czc))[:, None], czc.size)
    short, sampled = count_shortfalls(
        czc.reshape(-1), bounds, scenarios_mw, comparison=inputs.settings.method.comparison
    )
    hits, valid = (
        np.moveaxis(
            counts.astype(np.int32).reshape(len(czc), len(days), BLOCKS, *counts.shape[1:]), 0, 2
        ).take([*map(distinct.index, directions)], axis=2)
        for counts in (short, sampled)
    )
    return Tally(days, hits, valid, np.zeros_like(valid), tuple(faults))


def _tally_demand(inputs: Inputs, days: Days, fixed: Megawatts | None) -> Tally:
    method, cooperation = inputs.settings.method, inputs.settings.cooperation
    combinations, scenarios_mw = cooperation.probabilistic, method.scenarios_mw
    hits, valid = _zeros(days, len(combinations), len(scenarios_mw)), _zeros(days, len(combinations))
    undimensioned = np.zeros_like(valid)
    faults: list[Fault] = []
    try:
        dimensioned = dimensioned_mw(inputs, days) if fixed is None else np.tile(fixed, (len(days), 1, 1, 1))
    except InputError as error:
        faults.extend(Fault(days, index, str(error)) for index in range(len(combinations)))
        return Tally(days, hits, valid, undimensioned, tuple(faults))
    for area in dict.fromkeys(combination.importer for combination in combinations):
        users = [index for index, each in enumerate(combinations) if each.importer == area]
        products = [combinations[index].product_index for index in users]
        own_mw = dimensioned[:, :, cooperation.areas.index(area)]
        try:
            above, sampled = _count_demand(inputs, area, days, own_mw)
        except InputError as error:
            faults.extend(Fault(days, index, str(error)) for index in users)
            continue
        known = ~np.isnan(own_mw[:, :, products])
        hits[:, :, users] = above[:, :, products]
        valid[:, :, users] = sampled[:, :, None] * known
        undimensioned[:, :, users] = sampled[:, :, None] * ~known
    return Tally(days, hits, valid, undimensioned, tuple(faults))


def blocks_of(piece: Piece, edges_s: Counts, step_s: int) -> tuple[slice, Counts]:
    """The blocks that a piece touches, and their offsets in it."""
    offsets = np.minimum(np.maximum((edges_s - piece.start_s) // step_s, 0), len(piece.values))
    first, stop = int(offsets.searchsorted(0, "right")) - 1, int(offsets.searchsorted(len(piece.values)))
    return slice(first, stop), offsets[first : stop + 1]


def _count_demand(inputs: Inputs, area: str, days: Days, dimensioned: Megawatts) -> tuple[Counts, Counts]:
    """Counts add up, so each stored piece is counted where it lies and none is copied."""
    method, by_block = inputs.settings.method, dimensioned.reshape(-1, 2)
    edges_s = days.block_edges(inputs.settings.cooperation.timezone)
    above = np.zeros((len(by_block), 2, len(method.scenarios_mw)), dtype=np.int64)
    valid = np.zeros(len(by_block), dtype=np.int64)
    for piece in inputs.pieces("demand", area, days):
        blocks, offsets = blocks_of(piece, edges_s, DEMAND_STEP_S)
        counts = count_exceedances(
            piece.values, offsets, by_block[blocks], method.scenarios_mw, comparison=method.comparison
        )
        above[blocks] += counts[0]
        valid[blocks] += counts[1]
    return above.reshape(len(days), BLOCKS, 2, -1), valid.reshape(len(days), BLOCKS)


def _zeros(days: Days, *shape: int) -> NDArray[np.int32]:
    return np.zeros((len(days), BLOCKS, *shape), dtype=np.int32)
