"""IEL, security limit and MEL of every border, each with the reason why it is not higher."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.forecast.freshness import stale_notes
from alpaca.forecast.risk_curves import Texts
from alpaca.limits.guard import Credit, levels_in_force, lowering_notes
from alpaca.limits.priority import NO_TOOL, Choice
from alpaca.limits.rules import (
    Levels,
    highest_accepted,
    is_accepted,
    maximum_exchange_limit,
)
from alpaca.market.arrow import from_codes, from_floats, from_numpy, from_strings
from alpaca.market.block_arrays import Megawatts, key_columns, lowest_mw
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Settings
from alpaca.market.wording import megawatts, percent, percent_apart_from

# What a limit's source can be, other than a tool.
ALLOCATION, GIVEN, NO_SOURCE = "allocation", "given", NO_TOOL

_NO_RESULT = "Article 3(4) sets 0 MW"
_CAPPING = re.compile(r"^The security limit is \S+ MW, below the IEL of \S+ MW\. ")
_NO_LEVELS = """No acceptable risk level is set, and there is no default. Put yours in alpaca.toml:
    [[acceptable_risk]]
    risk1 = 0.55
    risk3 = 0.05"""


class Assessment(NamedTuple):
    """The risks that count, and the levels that they are held against."""

    choice: Choice
    levels: Levels  # As they are set.
    credit: Credit | None = None  # With which the guard lowers them, if it is on.


@frozen
class Limits:
    """Arrays are (days, blocks, combinations of the cooperation)."""

    days: Days
    source: Texts
    iel_mw: Megawatts
    security_limit_mw: Megawatts
    mel_mw: Megawatts
    reason: Texts
    fell_back: NDArray[np.bool_]

    def table(self, settings: Settings) -> pa.Table:
        combinations = settings.cooperation.combinations
        cells = np.unravel_index(np.arange(self.mel_mw.size), self.mel_mw.shape)
        return pa.table(
            {
                **key_columns(self.days, combinations, cells),
                "exporter": from_codes(cells[2], [each.exporter for each in combinations]),
                "source": from_strings(self.source.reshape(-1).tolist()),
                "iel_mw": from_floats(self.iel_mw),
                "security_limit_mw": from_floats(self.security_limit_mw),
                "mel_mw": from_numpy(self.mel_mw),
                "reason": from_strings(self.reason.reshape(-1).tolist()),
                "fell_back": from_numpy(self.fell_back),
            }
        )


def require_levels(settings: Settings) -> None:
    if settings.cooperation.probabilistic and not settings.acceptable_risk:
        raise InputError(_NO_LEVELS)


def security_limit_mw(inputs: Inputs, days: Days, settings: Settings) -> Megawatts:
    """(days, blocks, combinations); NaN where none is set."""
    return lowest_mw(inputs.rows("security_limits", days), "mw", days, settings.cooperation.combinations)


def stored_allocation_mw(inputs: Inputs, days: Days) -> Megawatts:
    """(days, blocks, allocated combinations); NaN where nothing is allocated."""
    return lowest_mw(inputs.rows("allocations", days), "mw", days, inputs.settings.cooperation.allocated)


def determine_limits(
    assessment: Assessment, allocated_mw: Megawatts, security_mw: Megawatts, settings: Settings
) -> Limits:
    both: list[Any] = [_from_forecast(*assessment, settings), from_allocation(allocated_mw)]
    source, iel_mw, reason, fell_back = (np.concatenate(parts, axis=-1) for parts in zip(*both, strict=True))
    return capped(assessment.choice.forecast.days, source, iel_mw, reason, fell_back, security_mw)


def capped(
    days: Days,
    source: Texts,
    iel_mw: Megawatts,
    reason: Texts,
    fell_back: NDArray[np.bool_],
    security_mw: Megawatts,
) -> Limits:
    """From IELs and their reasons to MELs and theirs."""
    lower, reason = security_mw < iel_mw, reason.copy()
    reason[lower] = [
        f"The security limit is {megawatts(security)}, below the IEL of {megawatts(iel)}. {why}"
        for security, iel, why in zip(security_mw[lower], iel_mw[lower], reason[lower], strict=True)
    ]
    mel_mw = maximum_exchange_limit(iel_mw, security_mw)
    return Limits(days, source, iel_mw, security_mw, mel_mw, reason, fell_back)


def reason_for_iel(reason: str) -> str:
    """A limit's reason without what `capped` put in front."""
    return _CAPPING.sub("", reason)


_Initial = tuple[Texts, Megawatts, Texts, NDArray[np.bool_]]


def _from_forecast(choice: Choice, levels: Levels, credit: Credit | None, settings: Settings) -> _Initial:
    forecast, scenarios_mw = choice.forecast, settings.method.scenarios_mw
    highest = highest_accepted(forecast.risk1, forecast.risk3, levels)
    assessed = forecast.has_result & levels.are_set

    reason = np.full(highest.shape, f"{megawatts(scenarios_mw[-1])} is the highest scenario", dtype=object)
    bounded = assessed & (highest < len(scenarios_mw) - 1)
    reason[bounded] = _why_rejected(choice, levels, bounded, highest[bounded] + 1, scenarios_mw)
    if credit is not None:
        in_force = levels_in_force(levels, credit.values)
        unguarded, highest = highest, highest_accepted(forecast.risk1, forecast.risk3, in_force)
        lowered = highest < unguarded
        reason[lowered] = lowering_notes(levels, credit, lowered, scenarios_mw[unguarded[lowered]])
        still_open = lowered & (in_force.risk1 > 0)
        reason[still_open] += _why_rejected(
            choice, in_force, still_open, highest[still_open] + 1, scenarios_mw
        )
        why_not = np.broadcast_to(credit.why_not[:, None], reason.shape)
        unknown = assessed & (why_not != "")
        reason[unknown] = "No result from the guard: " + why_not[unknown] + f". {_NO_RESULT}"
        assessed &= ~unknown
    reason[~forecast.has_result] = _NO_RESULT
    for index, combination in enumerate(settings.cooperation.probabilistic):
        for name, level in zip(levels._fields, levels, strict=True):
            unset = np.isnan(level[..., index])
            reason[unset, index] = f"No acceptable level of {name} is set for importer {combination.importer}"
    source = np.where(assessed, choice.tool, NO_SOURCE)
    return (
        source,
        scenarios_mw[highest],
        forecast.why_not + stale_notes(choice.stale) + reason,
        choice.fell_back | ~assessed,
    )


def _why_rejected(
    choice: Choice,
    levels: Levels,
    cells: NDArray[np.bool_],
    scenario: NDArray[np.intp],
    scenarios_mw: Megawatts,
) -> Texts:
    """For each of the cells, which risks are too high at its given scenario."""
    where = (*np.nonzero(cells), scenario)
    risk1 = choice.forecast.risk1[where]
    risks = {"Risk 1": risk1, "Risk 3": risk1 * choice.forecast.risk2[where]}
    labels = [megawatts(mw) for mw in scenarios_mw.tolist()]
    reasons = np.full(len(scenario), "", dtype=object)
    for (name, risk), all_levels in zip(risks.items(), levels, strict=True):
        level = all_levels[cells]
        too_high = ~is_accepted(risk, level)
        level_texts = {value: percent(value) for value in set(level.tolist())}
        figures = (array[too_high].tolist() for array in (reasons, scenario, risk, level))
        reasons[too_high] = [
            f"{earlier and earlier + '; '}{name} at {labels[at]} is "
            f"{percent_apart_from(value, limit)} > {level_texts[limit]}"
            for earlier, at, value, limit in zip(*figures, strict=True)
        ]
    return reasons


def from_allocation(allocated_mw: Megawatts) -> _Initial:
    none = np.isnan(allocated_mw)
    source = np.where(none, NO_SOURCE, ALLOCATION).astype(object)
    reason = np.full(none.shape, "No capacity is allocated", dtype=object)
    for mw in set(allocated_mw[~none].tolist()):
        reason[allocated_mw == mw] = f"The allocation is {megawatts(mw)}"
    return source, np.where(none, 0.0, allocated_mw), reason, np.zeros_like(none)
