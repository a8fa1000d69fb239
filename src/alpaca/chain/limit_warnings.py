"""What an operator is told about limits."""

import re

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.freshness import CLAUSE_JOINT, STALE
from alpaca.forecast.risk_curves import Texts
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import Days
from alpaca.market.errors import warn
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Settings

_STALE_NOTE = re.compile(rf"{STALE}: (.*?)\. ")


def warn_by_cause(causes: Texts, affected: NDArray[np.bool_], settings: Settings) -> None:
    """One warning per combination, with its first cause; combinations with the same cause share one."""
    named: dict[str, list[str]] = {}
    for index, combination in enumerate(settings.cooperation.combinations[: causes.shape[-1]]):
        found = causes[..., index][affected[..., index]]
        if len(found):
            part = (
                "" if affected[..., index].all() else f" ({len(found):,} of {affected[..., 0].size:,} blocks)"
            )
            named.setdefault(found[0], []).append(f"{combination}{part}")
    for cause, names in named.items():
        warn(f"{', '.join(names)}: {cause}.")


def warn_of_stale_data(stale: Texts | list[str]) -> None:
    """One warning for each series."""
    for clause in dict.fromkeys(
        clause
        for text in map(str, dict.fromkeys(np.ravel(stale)))
        if text
        for clause in text.split(CLAUSE_JOINT)
    ):
        warn(f"{STALE}: {clause}. Risks that rest on it may be too low.")


def warn_of_stale_reasons(reasons: Texts) -> None:
    warn_of_stale_data(
        [note for reason in dict.fromkeys(reasons.flat) for note in _STALE_NOTE.findall(str(reason))]
    )


def is_stale(reason: str) -> bool:
    return f"{STALE}: " in reason


def warn_if_unallocated(
    inputs: Inputs, days: Days, allocated_mw: Megawatts, wanted: NDArray[np.bool_]
) -> None:
    """Nothing allocated is a choice, but a table without the day is more likely an oversight."""
    lacking = np.isnan(allocated_mw).all(axis=(1, 2)) & wanted.any(axis=(1, 2))
    if lacking.any():
        first = list(days)[int(lacking.argmax())]
        later = f" and {lacking.sum() - 1:,} more of the days" * bool(lacking.sum() > 1)
        state = f"has no row for {first}{later}" if inputs.extent("allocations") else "is missing or empty"
        warn(
            f"The table allocations {state}, so the allocated borders get 0 MW. "
            "Fill it with `alpaca allocate --store`, or give it rows of 0 MW."
        )
