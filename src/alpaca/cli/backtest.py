"""`alpaca backtest`."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

import click

from alpaca.backtest.result import save_backtest
from alpaca.backtest.runner import run_backtest
from alpaca.chain.limits import fallback_count, stale_count
from alpaca.chain.summaries import area_totals
from alpaca.cli import options, study_options
from alpaca.cli.risk_tables import note_risk_summary
from alpaca.cli.terminal import note, print_table, progress_bar
from alpaca.cli.what_if import WhatIf
from alpaca.cli.workers import executor_for
from alpaca.market.arrow import to_numpy
from alpaca.market.calendar import Days
from alpaca.outputs.checkpoints import Checkpoints

_CHECKPOINTS = ".resume"


@click.command("backtest")
@study_options.shared
@click.option(
    "--compare", is_flag=True, help="Forecast with every tool, so that the report can compare them."
)
@click.option("--marginal", is_flag=True, help="Add to each exchange what 1 MW more of its limit would save.")
@options.limits
@options.out
@options.strict
def command(
    data: Path,
    first: date,
    last: date,
    what_if: WhatIf,
    jobs: int | None,
    scheduler: str | None,
    limits: Path | None,
    out: Path,
    strict: bool,
    **choices: Any,
) -> None:
    """Replay the chain over past days, and set forecast against realised risk."""
    options.check_out(out, data)
    inputs = what_if.open(data)
    given = options.read_limits(limits, inputs.settings)
    study = inputs, Days.between(first, last)
    with executor_for(jobs, scheduler, study) as executor, progress_bar("Backtest") as progress:
        backtest = run_backtest(
            inputs,
            first,
            last,
            limits=given,
            executor=executor,
            checkpoints=out / _CHECKPOINTS,
            progress=progress,
            **choices,
        )
    with ThreadPoolExecutor(1) as beside:  # Writing leaves the interpreter idle.
        summaries = beside.submit(lambda: (area_totals(backtest.areas), backtest.risk_summary()))
        save_backtest(backtest, out)
        Checkpoints(out / _CHECKPOINTS).clear()
    totals, risks = summaries.result()
    print_table(totals)
    note_risk_summary(risks)
    resumed = backtest.record["resumed_days"]
    note(
        f"\nWrote the backtest to {out}."
        + (f" Days resumed from an earlier run: {resumed:,}." if resumed else "")
    )
    failed = "day" in backtest.problems["lost"].to_pylist()
    short = bool(to_numpy(backtest.areas["shortfall_mw"]).any())
    doubtful = len(backtest.rejected) + fallback_count(backtest.limits) + stale_count(backtest.limits)
    options.exit_if_flagged(strict, failed or short or doubtful > 0)
