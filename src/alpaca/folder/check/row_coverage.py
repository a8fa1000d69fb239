"""Coverage of the tables of records, and bids that the auction would reject."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from alpaca.auction.book import build_book
from alpaca.folder.check.findings import Findings
from alpaca.folder.data_folder import Folder
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import to_numpy
from alpaca.market.calendar import BLOCKS, Days, day_of
from alpaca.market.errors import InputError
from alpaca.tables.keys import key_text
from alpaca.tables.overruled import overruled_rows

_AUCTIONS_A_DAY = BLOCKS * len(PRODUCTS)
_BID_KEY = ("day", "block", "product", "area", "bid_id")


def check_rows(folder: Folder, table: str, findings: Findings) -> None:
    extent = folder.extent(table)
    count = 0
    for month in extent.by_month() if extent else ():
        with findings.errors_of(table):
            rows = folder.all_rows(table, month)
            count += len(rows)
            for problem in folder.foreign_directions(table, rows):
                findings.add(
                    "error" if table == "security_limits" else "warning", table, problem, "direction"
                )
            findings.warn_of_each(table, list(overruled_rows(table, rows)), "overruled rows")
    if extent:
        findings.add("info", table, f"{extent}: {count:,} row{'s' * (count != 1)}.")


def check_dimensioning(folder: Folder, findings: Findings) -> dict[str, float]:
    """Gives each area's largest dimensioned MW."""
    largest_mw: dict[str, float] = defaultdict(float)
    auctions: dict[str, Counter[int]] = defaultdict(Counter)
    days = []
    for month, rows in _readable_months(folder, "dimensioning"):
        days += month.numbers().tolist()
        columns = rows["area"].to_pylist(), to_numpy(rows["day"]).tolist(), rows["mw"].to_pylist()
        for area, day, mw in zip(*columns, strict=True):
            largest_mw[area] = max(largest_mw[area], mw)
            auctions[area][day] += 1
    areas = folder.settings.cooperation.areas
    for area in sorted(set(auctions) - set(areas)):
        findings.add(
            "warning", "dimensioning", f"{area} is not in the cooperation ({', '.join(areas)}).", "area"
        )
    for area in areas:
        short = [day for day in days if auctions[area][day] < _AUCTIONS_A_DAY]
        gaps = [f"Gap: {area} lacks rows for some or all auctions of {period}." for period in _periods(short)]
        findings.warn_of_each("dimensioning", gaps, f"gaps of {area}")
    return dict(largest_mw)


def check_bids(folder: Folder, findings: Findings) -> None:
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    without_bids = []
    for month, bids in _readable_months(folder, "bids"):
        try:
            dimensioning = folder.all_rows("dimensioning", month)
        except InputError:
            continue  # It is listed under dimensioning.
        with findings.errors_of("bids"):
            book = build_book(bids, dimensioning, month, folder.settings)
            lacking = (book.takes_part.any(axis=-1) & ~book.has_bids).any(axis=(1, 2))
            without_bids += month.numbers()[lacking].tolist()
            rejected = book.rejected
            reasons = rejected["reason"].to_pylist()
            counts.update(reasons)
            for reason in set(reasons) - set(examples):
                examples[reason] = key_text(rejected, reasons.index(reason), _BID_KEY)
    for reason, count in counts.most_common():
        message = (
            f"{count:,} bid{'s' * (count > 1)} will be rejected: {reason}. The first: {examples[reason]}."
        )
        findings.add("warning", "bids", message)
    gaps = [f"Gap: no bids for some or all auctions of {period}." for period in _periods(without_bids)]
    findings.warn_of_each("bids", gaps, "gaps")


def _readable_months(folder: Folder, table: str) -> Iterator[tuple[Days, pa.Table]]:
    """`check_rows` lists what is wrong with the others."""
    extent = folder.extent(table)
    for month in extent.by_month() if extent else ():
        try:
            yield month, folder.all_rows(table, month)
        except InputError:
            continue


def _periods(days: list[int]) -> list[Days]:
    runs = np.split(np.array(days), np.flatnonzero(np.diff(days) > 1) + 1)
    return [Days(day_of(run[0]), day_of(run[-1])) for run in runs if len(run)]
