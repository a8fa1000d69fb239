"""Computing a saved run again, from settings, data and models as they were then."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from alpaca.auction.clearing import SOLVERS
from alpaca.chain.differences import Difference, csv_differences, differences_table
from alpaca.chain.limit_request import LimitRequest
from alpaca.chain.model_copy import model_from
from alpaca.chain.python_tool import Forecasters
from alpaca.chain.recorded_limits import limits_result
from alpaca.chain.results import RUN_TABLES, LimitsResult, RunResult, days_of
from alpaca.chain.run import AuctionRequest, run_result
from alpaca.chain.saved_runs import MESSAGES, PUBLICATION, REPLAYED, saved_record, write_result
from alpaca.folder.data_folder import existing_folder, open_folder
from alpaca.folder.history.past_folder import open_as_it_was
from alpaca.forecast.deadline import Deadline
from alpaca.forecast.tiger.model import TigerModel
from alpaca.limits.exchange_limits import GIVEN
from alpaca.market.arguments import check_choice, checked_seed
from alpaca.market.display import Summarised, Summary
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.market.settings import Settings
from alpaca.outputs import run_files
from alpaca.outputs.run_files import DIGESTS, IEL_FILE, MODEL_FILE, RECORD_FILE

_log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Replay(Summarised):
    """The `result` of computing a run again, and its `differences` from the saved files.

    `differences` has `file, row, column, saved, replayed`, and no rows if every table is equal.
    """

    result: RunResult | LimitsResult
    differences: pa.Table

    def _summary(self) -> Summary:
        found = {"differences": self.differences}
        is_equal = not len(self.differences)
        return Summary(
            str(days_of(self.result.record)), {"equal": is_equal}, found, {} if is_equal else found
        )


def replay_run(
    run: str | PathLike[str], data: str | PathLike[str] | Inputs, *, tools: Forecasters | None = None
) -> Replay:
    """Computes the run or the morning's limits that are saved in the folder `run` again.

    Args:
        data: The data folder that the run used. Its history gives the data and models as they were then,
            and the run's record the settings. For a run from tables in memory, pass those `Inputs`.
        tools: The forecasters that the run was given. Code is never stored.

    Raises:
        InputError: The record is damaged, or the folder no longer has the data as it was.
    """
    folder = Path(run)
    record = saved_record(folder)
    inputs = _inputs(data, record, folder)
    if absent := sorted(set(record.get("own_tools", ())) - {str(name).lower() for name in tools or ()}):
        raise InputError(
            f"{folder} was made with tools from Python: {', '.join(absent)}. Pass them to alpaca.replay_run."
        )
    _log.info("Replaying %s", folder)
    deadline = Deadline(missed=record.get("missed_deadline", ()))
    request = LimitRequest(
        days_of(record), _model(folder, record), tools, record.get("importer"), deadline, is_replay=True
    )
    result: RunResult | LimitsResult
    if "seed" in record:
        result = run_result(inputs, request, _auction(folder, record), keep=False)
    else:
        result = limits_result(inputs, request, keep=False)
    # The first time stays, since workbooks and messages hold it.
    times = {REPLAYED: result.record["time"], "time": record.get("time"), "data": record.get("data")}
    result = replace(result, record={**result.record, **times, "command": ["alpaca.replay_run"]})
    differences = list(_differences(folder, record, result))
    if differences:
        _explain(record, result.record)
    return Replay(result, differences_table(differences))


def optional_outputs(folder: Path) -> dict[str, bool]:
    """The keywords with which `save_run` wrote a folder."""
    record = saved_record(folder)
    names = record[DIGESTS] if DIGESTS in record else [path.name for path in folder.iterdir()]
    return {
        "publish": PUBLICATION[0] in names,
        "messages": any(name.startswith(f"{MESSAGES}/") for name in names),
    }


def _inputs(data: str | PathLike[str] | Inputs, record: Mapping[str, Any], folder: Path) -> Inputs:
    settings = Settings.from_dict(record["settings"], str(folder / RECORD_FILE))
    if isinstance(data, Inputs):
        if data.settings != settings:
            warn(f"The inputs have other settings than {folder / RECORD_FILE}, and theirs are used.")
        return data
    if not record.get("data"):
        warn(f"{folder} does not record the state of its data folder, so today's data is used.")
        return open_folder(data, settings)
    return open_as_it_was(existing_folder(data), record["data"], settings)


def _auction(folder: Path, record: Mapping[str, Any]) -> AuctionRequest:
    limits = iel = None
    if "iel" in record["inputs"]:
        iel = folder / IEL_FILE
    elif "limits" in record["inputs"]:
        saved = run_files.read_run_table(folder / "limits.csv")
        rows = [row for row in saved.to_pylist() if row.get("source") == GIVEN]
        limits = pa.Table.from_pylist(rows, GIVEN_LIMITS.schema)
    solver = record.get("solver", "")
    check_choice("solver", solver, SOLVERS)
    return AuctionRequest(limits, iel, checked_seed(record["seed"]), solver, bool(record.get("marginal")))


def _model(folder: Path, record: Mapping[str, Any]) -> TigerModel | None:
    if MODEL_FILE not in record.get(DIGESTS, {}):
        return None
    path = folder / MODEL_FILE
    content = path.read_bytes() if path.is_file() else b""
    if sha256(content).hexdigest() not in record["inputs"].values():
        raise InputError(f"{path} is missing, or is not the model that {RECORD_FILE} describes.")
    return model_from(content)


def _differences(
    folder: Path, record: Mapping[str, Any], result: RunResult | LimitsResult
) -> Iterator[Difference]:
    altered = run_files.altered_files(folder, record)
    released = [f"{name}.csv" for name in RUN_TABLES]
    with TemporaryDirectory() as scratch:
        write_result(Path(scratch), result, **optional_outputs(folder))
        for name in record.get(DIGESTS, released):
            found = (
                list(csv_differences(name, folder / name, Path(scratch, name)))
                if name.endswith(".csv")
                else []
            )
            yield from found
            if name in altered and not found:
                yield Difference(
                    name, None, None, f"missing, or not the file that {RECORD_FILE} describes", None
                )


def _explain(then: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    # Given limits are read back from the run's own table, in another form than they came in.
    names = sorted({*then["inputs"], *now["inputs"]} - {"limits"})
    if changed := [
        name for name in names if then["inputs"].get(name, now["inputs"].get(name)) != now["inputs"].get(name)
    ]:
        warn(f"These inputs are not as they were: {', '.join(changed)}.")
    versions = then.get("versions", {})
    if changed := [
        f"{name} {version}" for name, version in versions.items() if now["versions"].get(name) != version
    ]:
        warn(f"The run was made with other versions: {', '.join(changed)}.")
