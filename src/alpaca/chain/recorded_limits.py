"""Forecast limits with the record that lets them be saved and replayed."""

from datetime import date
from hashlib import sha256

import pyarrow as pa

from alpaca.chain.deadlines import GivenDeadline
from alpaca.chain.limit_request import LimitRequest
from alpaca.chain.limit_setter import GUARD, days_read_for_limits, guard_span
from alpaca.chain.limit_step import LimitStep
from alpaca.chain.limits import limit_counts, own_rows, risks_table, set_limits
from alpaca.chain.model_copy import model_bytes
from alpaca.chain.python_tool import Forecasters
from alpaca.chain.results import LimitsResult
from alpaca.chain.run_record import run_record
from alpaca.folder.models import stored_model_digests
from alpaca.forecast.tiger.model import TigerModel
from alpaca.market.errors import collected_warnings
from alpaca.market.inputs import Inputs
from alpaca.outputs.run_files import MODEL_FILE, RISKS_FILE


def run_limits(
    inputs: Inputs,
    day: date | str,
    to: date | str | None = None,
    *,
    model: TigerModel | None = None,
    tools: Forecasters | None = None,
    importer: str | None = None,
    deadline: GivenDeadline = None,
) -> LimitsResult:
    """`exchange_limits` with a record, to be saved with `save_run` and replayed later."""
    return limits_result(inputs, LimitRequest.checked(inputs, day, to, model, tools, importer, deadline))


def limits_result(inputs: Inputs, request: LimitRequest, keep: bool = True) -> LimitsResult:
    with collected_warnings() as warnings:
        step = forecast_step(inputs, request)
        limits = own_rows(step.limits, request.importer, step.settings)
        record = run_record(inputs, "run_limits", step, {}, keep, **limit_counts(limits))
    return LimitsResult(limits, {**record, "warnings": list(warnings)}, step.basis)


def forecast_step(inputs: Inputs, request: LimitRequest) -> LimitStep:
    days, deadline, model = request.days, request.deadline, request.model
    tools = request.tools(inputs)
    assessment, limits = set_limits(inputs, request, tools)
    # What keeps a tool from finishing might hold the record up as well.
    finished = {name: tool for name, tool in tools.items() if name not in deadline.unfinished}
    looked_back = GUARD not in deadline.unfinished
    read = (
        days_read_for_limits(inputs, days, finished, look_back=looked_back)
        if finished
        else {"security_limits": days, "allocations": days}
    )
    basis: dict[str, pa.Table | bytes] = {RISKS_FILE: risks_table(assessment.choice, inputs.settings)}
    reads_models = model is None and "tiger" in finished
    digests = (
        stored_model_digests(inputs, guard_span(inputs, days) if looked_back else days)
        if reads_models
        else {}
    )
    if model is not None:
        basis[MODEL_FILE] = content = model_bytes(model)
        digests = {str(model.day): sha256(content).hexdigest()}
    details = {
        "limits_from": "forecast",
        "importer": request.importer,
        "own_tools": sorted(request.own_tools or ()),
        "missed_deadline": sorted(deadline.missed),
    }
    named = {f"model {trained_for}": digest for trained_for, digest in digests.items()}
    return LimitStep(limits, inputs.settings, read, named, details, basis, reads_models)
