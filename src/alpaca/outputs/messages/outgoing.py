"""The messages of a day's limits or of a run, by file name."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

import pyarrow as pa

from alpaca.market.errors import InputError
from alpaca.market.settings import Settings
from alpaca.outputs.messages.envelope import Envelope, parties
from alpaca.outputs.messages.limits import limits_document
from alpaca.outputs.messages.results import results_document
from alpaca.publishers.messages.codes import RESERVE_ALLOCATOR, TSO, eic_of


def check_parties(settings: Settings, areas: Iterable[str] | None = None) -> None:
    """Raises what writing messages for these areas, or for all, would raise after the work."""
    for area in settings.cooperation.areas if areas is None else areas:
        parties(settings, area)
        eic_of(area)


def limits_messages(limits: pa.Table, settings: Settings, created: datetime) -> dict[str, bytes]:
    """A document for each day and importer, from its TSO to the reserve allocator."""
    return _limits(limits, settings, created, (TSO, RESERVE_ALLOCATOR))


def run_messages(
    limits: pa.Table, awards: pa.Table, rejected: pa.Table, settings: Settings, created: datetime
) -> dict[str, bytes]:
    """For each day and TSO, the limits that applied and its results, even if it had no bids."""
    messages = _limits(limits, settings, created, (RESERVE_ALLOCATOR, TSO))
    bids = _by_day_and("area", awards, rejected)
    days = {*limits["day"].to_pylist(), *(day for day, _ in bids)}
    for day in sorted(days):
        for area in settings.cooperation.areas:
            envelope = Envelope("results", area, day, created, settings)
            messages[envelope.file_name] = results_document(bids.get((day, area), []), envelope)
    return messages


def _limits(
    limits: pa.Table, settings: Settings, created: datetime, roles: tuple[str, str]
) -> dict[str, bytes]:
    if created.utcoffset() is None:
        raise InputError(f"created: {created} has no time zone. Give it one.")
    messages = {}
    for (day, importer), rows in sorted(_by_day_and("importer", limits).items()):
        envelope = Envelope("limits", importer, day, created, settings)
        messages[envelope.file_name] = limits_document(rows, envelope, roles)
    return messages


def _by_day_and(column: str, *tables: pa.Table) -> dict[tuple[date, str], list[dict[str, Any]]]:
    groups: dict[tuple[date, str], list[dict[str, Any]]] = {}
    for table in tables:
        for row in table.to_pylist():
            groups.setdefault((row["day"], row[column]), []).append(row)
    return groups
