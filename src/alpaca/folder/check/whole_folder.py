"""Checks the settings and every table of a data folder."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from alpaca.folder.check.findings import Findings
from alpaca.folder.check.row_coverage import check_bids, check_dimensioning, check_rows
from alpaca.folder.check.series_coverage import check_series
from alpaca.folder.data_folder import Folder
from alpaca.folder.dropped_files import SETTINGS_NAME, settings_path
from alpaca.folder.settings_file import read_settings
from alpaca.folder.store.contents import SeriesMonth
from alpaca.forecast.freshness import STALE, stale_series
from alpaca.forecast.risk_curves import LAG_DAYS
from alpaca.limits.rules import acceptable_levels
from alpaca.market.areas import directions
from alpaca.market.calendar import LATEST_DAY, Days, as_day
from alpaca.market.errors import InputError
from alpaca.market.schemas import ROW_TABLES, SERIES_STEP_S, TABLE_NAMES
from alpaca.market.settings import Settings

_DELIVERED = ("demand", "czc", "features", "dimensioning", "bids")
_NEEDED_FOR = {"demand": "limits", "czc": "limits", "dimensioning": "limits and auctions", "bids": "auctions"}


def check_contents(path: Path, findings: Findings) -> Folder:
    """Gives the folder as it was checked."""
    inputs = Folder(path, _checked_settings(path, findings), quiet=True)
    readable = [table for table in TABLE_NAMES if _is_readable(inputs, table, findings)]
    dimensioned_mw = check_dimensioning(inputs, findings) if "dimensioning" in readable else {}
    for table in readable:
        with findings.errors_of(table):
            if table in ROW_TABLES:
                check_rows(inputs, table, findings)
                continue
            _check_columns(inputs, table, findings)
            check_series(inputs, table, dimensioned_mw, findings)
    with suppress(InputError):  # It is listed under its table.
        _check_feeds(inputs, readable, findings)
    if "bids" in readable:
        check_bids(inputs, findings)
    return inputs


def _checked_settings(folder: Path, findings: Findings) -> Settings:
    """The defaults if there are no usable ones, so that the tables can still be checked."""
    path, doubts = settings_path(folder)
    findings.warn_of_each(SETTINGS_NAME, doubts, "files")
    if path is None:
        findings.add("warning", SETTINGS_NAME, "It is missing. Limits need its acceptable risk levels.")
        return Settings()
    with findings.errors_of(SETTINGS_NAME):
        settings = read_settings(path)
        combinations = settings.cooperation.probabilistic
        undated = [replace(entry, first_day=None, last_day=None) for entry in settings.acceptable_risk]
        are_set = acceptable_levels(undated, combinations, Days(LATEST_DAY, LATEST_DAY)).are_set[0]
        if unset := [str(one) for index, one in enumerate(combinations) if not are_set[:, index].all()]:
            findings.add(
                "warning", SETTINGS_NAME, f"An acceptable risk level is missing for {', '.join(unset)}."
            )
        return settings
    return Settings()


def _is_readable(inputs: Folder, table: str, findings: Findings) -> bool:
    for file in inputs.stored[table].values() if table in SERIES_STEP_S else ():
        with findings.errors_of(table):
            SeriesMonth(file).check_times()
    held = inputs.held(table)
    for message in held.warnings:
        findings.add("warning", table, message)
    for message in "\n".join(held.errors).splitlines():
        findings.add("error", table, message)
    if not held.holders and not held.errors and table in _NEEDED_FOR:
        findings.add("warning", table, f"It is missing, and {_NEEDED_FOR[table]} need it.")
    return bool(held.holders) and not held.errors


def _check_feeds(inputs: Folder, readable: list[str], findings: Findings) -> None:
    """A series that simply stops has no gap. It shows against the newest day that the folder is used for."""
    ends = [extent.last for table in readable if table in _DELIVERED and (extent := inputs.extent(table))]
    if not ends:
        return
    day = min(max(ends), as_day("tomorrow", timezone=inputs.settings.cooperation.timezone))
    for table in (table for table in readable if table in ("demand", "czc")):
        extent = inputs.extent(table)
        if extent is None or (day - extent.first).days <= LAG_DAYS:
            continue
        for series in stale_series(inputs, Days(day, day), [table]):
            if series.column in inputs.columns(table):
                findings.add("warning", table, f"{STALE} for {day}: {series.clause}.", series.column)


def _check_columns(inputs: Folder, table: str, findings: Findings) -> None:
    cooperation = inputs.settings.cooperation
    needed = {
        "demand": [combination.importer for combination in cooperation.probabilistic],
        "czc": directions(cooperation.probabilistic_borders),
        "prices": [combination.importer for combination in cooperation.allocated],
    }
    for column in needed.get(table, ()):
        if column not in inputs.columns(table):
            findings.add(
                "warning", table, "The column is missing, and the cooperation's borders need it.", column
            )
