"""`alpaca check`: of a whole data folder, or of whether it is ready for one delivery day."""

from datetime import date
from os import PathLike

import numpy as np
import pyarrow as pa

from alpaca.auction.book import build_book
from alpaca.chain.limits import exchange_limits, limit_counts
from alpaca.chain.tools import unknown_priority_tools
from alpaca.folder.check.findings import Findings
from alpaca.folder.check.whole_folder import check_contents
from alpaca.folder.data_folder import existing_folder, open_folder
from alpaca.folder.dropped_files import SETTINGS_NAME
from alpaca.forecast.freshness import STALE, stale_series
from alpaca.market.calendar import Days
from alpaca.market.errors import collected_warnings
from alpaca.market.inputs import Inputs

LIMITS, AUCTION = "limits", "auction"
READY = "Ready."


def check_folder(folder: str | PathLike[str]) -> pa.Table:
    """Every problem and gap in a data folder, as rows of `severity, table, column, message`.

    An `error` is input that cannot be used, a `warning` deserves a look, and an `info` gives coverage.
    """
    findings = Findings()
    inputs = check_contents(existing_folder(folder), findings)
    with findings.errors_of("own_risks"):
        findings.warn_of_each(SETTINGS_NAME, unknown_priority_tools(inputs), "tools")
    return findings.table()


def check_day(folder: str | PathLike[str], day: date | str) -> pa.Table:
    """What stands between a data folder and a delivery day, as rows of `severity, table, column, message`.

    The last two rows are the verdicts on `limits` and on the `auction`: "Ready.", or what would go wrong.
    """
    findings = Findings()
    with collected_warnings(silent=True) as warnings:
        inputs = open_folder(folder)
        days = Days.between(day, timezone=inputs.settings.cooperation.timezone)
        verdicts = {LIMITS: "They cannot be set", AUCTION: "It cannot be held"}
        with findings.errors_of(LIMITS):
            verdicts[LIMITS] = _limits_lack(inputs, days, findings)
        with findings.errors_of(AUCTION):
            verdicts[AUCTION] = _auction_lacks(inputs, days)
        for message in warnings:
            if not message.startswith(STALE):
                findings.add("warning", LIMITS, message)
    verdict_rows = Findings()
    for step, lack in verdicts.items():
        verdict_rows.add(
            "warning" if lack else "info", step, f"Not ready for {days}. {lack}." if lack else READY
        )
    return pa.concat_tables([findings.table(), verdict_rows.table()])


def _limits_lack(inputs: Inputs, days: Days, findings: Findings) -> str:
    for series in stale_series(inputs, days, ["demand", "czc", "dimensioning"]):
        findings.add("warning", series.table, f"{STALE}: {series.clause}.", series.column)
    findings.warn_of_each(SETTINGS_NAME, unknown_priority_tools(inputs), "tools")
    limits = exchange_limits(inputs, days.first)
    counts = limit_counts(limits)
    lacks = {"fall back": counts["fallbacks"], "rest on stale data": counts["stale"]}
    return ", and ".join(
        f"{count} of {len(limits)} limits would {what}" for what, count in lacks.items() if count
    )


def _auction_lacks(inputs: Inputs, days: Days) -> str:
    bids, dimensioning = inputs.rows("bids", days), inputs.rows("dimensioning", days)
    if absent := [name for name, rows in (("bids", bids), ("dimensioning", dimensioning)) if not len(rows)]:
        return f"The day has no {' and no '.join(absent)} yet"
    book = build_book(bids, dimensioning, days, inputs.settings)
    undimensioned = np.array(book.areas)[~book.takes_part.all(axis=(0, 1, 2))]
    lacks = [f"{area} lacks dimensioning for some or all auctions" for area in undimensioned]
    if without_bids := int((book.takes_part.any(axis=-1) & ~book.has_bids).sum()):
        lacks.append(f"Auctions without bids: {without_bids}")
    if book.rejected_count:
        lacks.append(f"Bids that would be rejected: {book.rejected_count:,}")
    return ". ".join(lacks)
