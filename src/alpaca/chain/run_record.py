"""A run's record: what it rests on, and how to find that again."""

import logging
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from alpaca.chain.limit_step import LimitStep
from alpaca.chain.record import merged, record_of
from alpaca.folder.history.state import keep_state
from alpaca.market.calendar import Days
from alpaca.market.digest import input_digest
from alpaca.market.inputs import Inputs

_log = logging.getLogger(__name__)


def run_record(
    inputs: Inputs, function: str, step: LimitStep, read: Mapping[str, Days], keep: bool, **details: Any
) -> dict[str, Any]:
    """`read` is what the auction read. With `keep`, a data folder keeps what a replay will need."""
    needs = merged(read, step.read)
    _log.info("Recording the state of %s", ", ".join(needs))
    digests = {**step.digests, **{table: input_digest(inputs, table, days) for table, days in needs.items()}}
    return record_of(
        step.limits.days,
        step.settings,
        time=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        command=[f"alpaca.{function}"],
        inputs=digests,
        data=keep_state(inputs, needs, step.reads_models) if keep else None,
        **step.details,
        **details,
    )
