"""Saving a run or a morning's limits, and opening them again."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from alpaca.chain.results import RUN_TABLES, LimitsResult, RunResult, tables_of
from alpaca.market.errors import InputError
from alpaca.market.settings import Settings
from alpaca.outputs import run_files
from alpaca.outputs.run_files import DIGESTS, IEL_FILE, MODEL_FILE, RECORD_FILE, RISKS_FILE
from alpaca.outputs.staging import recover, result_folders, staged_files

PUBLICATION = ("mels.csv", "mels.xlsx", "result_overview.csv", "result_overview.xlsx")
MESSAGES = "messages"
REPLAYED = "replayed"  # The key that marks a replay's record.

_BASIS_FILES = (RISKS_FILE, IEL_FILE, MODEL_FILE)
_RELEASED_FILES = (*(f"{name}.csv" for name in RUN_TABLES), *PUBLICATION)

_log = logging.getLogger(__name__)


class _AlreadySavedError(Exception):
    """Leaves the folder as it is."""


def save_run(
    result: RunResult | LimitsResult,
    folder: str | PathLike[str],
    *,
    publish: bool = False,
    messages: bool = False,
) -> None:
    """Writes each table as `NAME.csv`, and `run.json`.

    If the folder already holds this very result, it stays untouched. Any other earlier result moves, whole,
    to `earlier/1`, `earlier/2` and so on.

    Args:
        publish: Also write the MELs and the result overview for publication.
        messages: Also write `market_messages` to `messages/`.
    """
    _check_result(result)
    if publish and not isinstance(result, RunResult):
        raise InputError("publish: a morning's limits have no auction to publish.")
    path = Path(folder)
    with (
        suppress(_AlreadySavedError),
        staged_files(path, outdated=_earlier_files, keep_earlier=True) as stage,
    ):
        if _holds(path, write_result(stage, result, publish, messages)):
            _log.info("%s already holds this result", path)
            raise _AlreadySavedError
        _log.info("Saving the result to %s", path)


def write_result(
    stage: Path, result: RunResult | LimitsResult, publish: bool, messages: bool
) -> dict[str, Any]:
    """Gives the record as it was written."""
    tables = {f"{name}.csv": table for name, table in tables_of(result).items()}
    run_files.write_contents(stage, {**tables, **result._basis})
    if publish and isinstance(result, RunResult):
        from alpaca.outputs.publication import write_publication

        write_publication(stage, result.limits, result.awards, result.areas, time_of(result.record))
    if messages:
        documents = market_messages(result)
        run_files.write_contents(stage, {f"{MESSAGES}/{name}": xml for name, xml in documents.items()})
    return run_files.write_run_record(stage, result.record)


def market_messages(result: RunResult | LimitsResult) -> dict[str, bytes]:
    """The limits, and a run's results for each TSO, as IEC 62325 documents by file name.

    The settings that the result was made with must name the parties under `[messages]`.
    """
    from alpaca.outputs.messages.outgoing import limits_messages, run_messages

    _check_result(result)
    settings, made = Settings.from_dict(result.record["settings"]), time_of(result.record)
    if isinstance(result, LimitsResult):
        return limits_messages(result.limits, settings, made)
    return run_messages(result.limits, result.awards, result.rejected, settings, made)


def open_run(folder: str | PathLike[str]) -> RunResult | LimitsResult:
    """What `save_run`, `alpaca run` or `alpaca limits --out` wrote.

    Raises:
        InputError: A file is missing, or is not the one that `run.json` describes.
    """
    path = Path(folder)
    record = saved_record(path)
    if altered := run_files.altered_files(path, record):
        raise InputError(
            f"{path / altered[0]} is missing, or is not the file that {RECORD_FILE} describes. "
            "`alpaca replay` shows what differs, and writes the files again with --out."
        )
    basis = {
        name: (path / name).read_bytes() if name != RISKS_FILE else run_files.read_run_table(path / name)
        for name in _BASIS_FILES
        if name in record.get(DIGESTS, {})
    }
    record.pop(DIGESTS, None)
    if "seed" not in record:
        return LimitsResult(run_files.read_run_table(path / "limits.csv"), record, basis)
    tables = {name: run_files.read_run_table(path / f"{name}.csv") for name in RUN_TABLES}
    return RunResult(**tables, record=record, _basis=basis)


def saved_record(folder: Path) -> dict[str, Any]:
    """Not for use while the folder is being written: that would wait for itself."""
    recover(folder)
    return run_files.read_run_record(folder)


def find_runs(folder: Path) -> list[Path]:
    """The folders with a record at or below `folder`, without replays and results that were kept aside."""
    found = []
    for path in result_folders(folder, RECORD_FILE):
        with suppress(InputError):  # A damaged record is for the caller to meet.
            if REPLAYED in saved_record(path):
                continue
        found.append(path)
    return found


def time_of(record: Mapping[str, Any]) -> datetime:
    """When the run was made. The first release did not record it, and its first day stands in."""
    return datetime.fromisoformat(record.get("time") or f"{record['first_day']}T00:00Z")


def _check_result(result: object) -> None:
    if not isinstance(result, RunResult | LimitsResult):
        raise TypeError(f"result must be a RunResult or a LimitsResult, not {type(result).__name__}.")


def _earlier_files(folder: Path) -> list[str]:
    """Only what a run wrote: the folder may hold the user's own files too, even one named risks.csv."""
    with suppress(InputError):
        record = run_files.read_run_record(folder)
        return list(record.get(DIGESTS, _RELEASED_FILES))
    return list(_RELEASED_FILES) if (folder / RECORD_FILE).exists() else []


def _holds(folder: Path, record: Mapping[str, Any]) -> bool:
    """Whether the folder has the same tables from the same inputs, made at whatever time."""
    try:
        earlier = run_files.read_run_record(folder)
    except InputError:
        return False

    def essence(one: Mapping[str, Any]) -> list[object]:
        # Workbooks and messages follow from the tables, but hold the time.
        files = {name: name.endswith(".csv") and digest for name, digest in one.get(DIGESTS, {}).items()}
        return [files, *(one.get(key) for key in ("settings", "inputs", "seed", "solver", REPLAYED))]

    return essence(earlier) == essence(record) and not run_files.altered_files(folder, earlier)
