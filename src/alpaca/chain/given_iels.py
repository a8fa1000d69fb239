"""The morning's IELs, as the TSOs hand them to the auction (Article 3(1) to (4))."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.chain.given_limits import check_directions, widened
from alpaca.chain.limit_step import LimitStep
from alpaca.chain.limit_warnings import warn_by_cause, warn_if_unallocated, warn_of_stale_reasons
from alpaca.limits.exchange_limits import (
    GIVEN,
    NO_SOURCE,
    Limits,
    capped,
    from_allocation,
    reason_for_iel,
    security_limit_mw,
)
from alpaca.market.areas import Combination
from alpaca.market.arrow import to_numpy
from alpaca.market.block_arrays import Megawatts, lowest_mw
from alpaca.market.calendar import Days, day_number
from alpaca.market.digest import table_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import GIVEN_IELS
from alpaca.market.settings import Settings
from alpaca.market.wording import megawatts
from alpaca.outputs.run_files import IEL_FILE

_NOT_GIVEN = "No IEL was given. Article 3(4) sets 0 MW"
TRUE_WORDS = ("true", "1", "1.0", "yes", "wahr", "pravda")
FALSE_WORDS = ("false", "0", "0.0", "no", "falsch", "nepravda", "")


def iel_step(inputs: Inputs, days: Days, rows: pa.Table, dimensioning: pa.Table) -> LimitStep:
    """`rows` are those of `lowest_iels`."""
    settings = widened(inputs.settings, dimensioning, rows)
    check_directions(rows, settings, "iel")
    limits, unlisted = _limits(inputs, days, rows, settings)
    warn_by_cause(limits.reason, limits.fell_back, settings)
    warn_of_stale_reasons(limits.reason)
    read = {"security_limits": days, "allocations": days}
    details = {"limits_from": "iel", "days_without_limits": int(unlisted.all(axis=(1, 2)).sum())}
    return LimitStep(limits, settings, read, {"iel": table_digest(rows)}, details, {IEL_FILE: rows})


def lowest_iels(named: Sequence[tuple[str, pa.Table]], days: Days) -> pa.Table:
    """One row for each limit of `days`: that with the lowest IEL, under the lowest security limit."""
    kept: dict[tuple[Any, ...], dict[str, Any]] = {}
    origin: dict[tuple[Any, ...], str] = {}
    disagreements: dict[tuple[str, str], list[str]] = {}
    for name, table in named:
        rows = [_standard(name, row) for row in table.to_pylist() if row["day"] in days]
        if not rows:
            warn(f"{name} has no IEL for {days}.")
        for row in rows:
            key = (row["day"], row["block"], row["direction"], row["product"])
            earlier = kept.setdefault(key, row)
            if earlier["iel_mw"] != row["iel_mw"]:
                both = f"{megawatts(earlier['iel_mw'])} and {megawatts(row['iel_mw'])}"
                disagreements.setdefault((origin[key], name), []).append(f"{_place(row)}: {both}")
            lower = min(earlier, row, key=lambda each: (each["iel_mw"], each["fell_back"] != "true"))
            security = [each["security_limit_mw"] for each in (earlier, row)]
            kept[key] = {
                **lower,
                "security_limit_mw": min((mw for mw in security if mw is not None), default=None),
            }
            if lower is row:
                origin[key] = name
    for (one, other), places in disagreements.items():
        warn(
            f"{one} and {other} disagree on {len(places):,} of the IELs, and the lower counts. "
            f"The first is {places[0]}."
        )
    return pa.Table.from_pylist([kept[key] for key in sorted(kept)], GIVEN_IELS.schema)


def _standard(name: str, row: dict[str, Any]) -> dict[str, Any]:
    sender, receiver = row["direction"].split(">")
    combination = Combination(sender, receiver, row["product"])
    for role, area in (("importer", combination.importer), ("exporter", combination.exporter)):
        if row[role] is not None and row[role].upper() != area:
            raise InputError(
                f'{name}, {_place(row)}: the {role} is {area}, not "{row[role]}". The direction is the way '
                "energy flows, so the importer is on its right for POS, and on its left for NEG."
            )
    word = (row["fell_back"] or "").lower()
    if word not in (*TRUE_WORDS, *FALSE_WORDS):
        raise InputError(f'{name}, {_place(row)}: fell_back is "{row["fell_back"]}". Write true or false.')
    security_mw, mel_mw = row["security_limit_mw"], row["mel_mw"]
    if mel_mw is not None and mel_mw < min(row["iel_mw"], np.inf if security_mw is None else security_mw):
        warn(f"{name} has MELs below their IEL and security limit. They count as security limits.")
        security_mw = mel_mw
    return {
        **row,
        "security_limit_mw": security_mw,
        "mel_mw": None,
        "source": row["source"] or GIVEN,
        "reason": reason_for_iel(row["reason"] or "The IEL is given"),
        "fell_back": "true" if word in TRUE_WORDS else "false",
    }


def _place(row: dict[str, Any]) -> str:
    return f"{row['day']}, block {row['block']}, {row['direction']} {row['product']}"


def _limits(
    inputs: Inputs, days: Days, rows: pa.Table, settings: Settings
) -> tuple[Limits, NDArray[np.bool_]]:
    """The limits, and where the rows do not list one."""
    cooperation = settings.cooperation
    combinations, allocated = cooperation.combinations, slice(len(cooperation.probabilistic), None)
    given_mw = lowest_mw(rows, "iel_mw", days, combinations)
    unlisted = np.isnan(given_mw)
    allocated_mw = lowest_mw(inputs.rows("allocations", days), "mw", days, cooperation.allocated)
    warn_if_unallocated(inputs, days, allocated_mw, unlisted[..., allocated])
    _warn_of_lower_allocations(allocated_mw, given_mw[..., allocated])

    source, reason = (np.full(unlisted.shape, text, dtype=object) for text in (NO_SOURCE, _NOT_GIVEN))
    iel_mw, fell_back = np.zeros(unlisted.shape), np.ones_like(unlisted)
    for whole, part in zip((source, iel_mw, reason, fell_back), from_allocation(allocated_mw), strict=True):
        whole[..., allocated] = part

    keys = zip(rows["direction"].to_pylist(), rows["product"].to_pylist(), strict=True)
    position = {(each.direction, each.product): index for index, each in enumerate(combinations)}
    cells = (
        to_numpy(rows["day"]) - day_number(days.first),
        to_numpy(rows["block"]) - 1,
        np.array([position[key] for key in keys], dtype=np.intp),
    )
    source[cells], reason[cells] = rows["source"].to_pylist(), rows["reason"].to_pylist()
    iel_mw[cells] = given_mw[cells]
    fell_back[cells] = [word == "true" for word in rows["fell_back"].to_pylist()]
    security_mw = np.fmin(
        lowest_mw(rows, "security_limit_mw", days, combinations), security_limit_mw(inputs, days, settings)
    )
    return capped(days, source, iel_mw, reason, fell_back, security_mw), unlisted


def _warn_of_lower_allocations(allocated_mw: Megawatts, given_mw: Megawatts) -> None:
    if above := int((given_mw > allocated_mw).sum()):
        warn(f"Given IELs above the folder's allocation: {above:,}. They are applied as given.")
