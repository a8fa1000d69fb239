"""Realised risks with their intervals, short enough for a terminal of 80 columns."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

import numpy as np
import pyarrow as pa

from alpaca.backtest.risk_summary import ALL
from alpaca.cli.terminal import note, print_formatted
from alpaca.market.arrow import from_floats, from_strings, rows_at, to_codes, to_numpy

RISK_NAMES = {"risk1": "Risk 1", "risk3": "Risk 3", "coincidence": "coincidence"}


def note_table(table: pa.Table, title: str, dispensable: Sequence[str] = ()) -> None:
    """On standard error, which leaves standard output one table that programs can read."""
    note("")
    with redirect_stdout(sys.stderr):
        print_formatted(table, title, dispensable)


def note_risk_summary(summary: pa.Table) -> None:
    for risk, name in RISK_NAMES.items():
        rows = rows_shown(summary, risk)
        columns = {key: rows[key] for key in ("direction", "product", "blocks")}
        columns["level"] = per_cent_texts(rows["acceptable_risk"])
        columns |= {"realised": interval_texts(rows, "realised_risk"), "verdict": rows["verdict"]}
        if len(rows):
            note_table(pa.table(columns), f"Realised {name} at a MEL above 0, in % (95 % interval)")


def rows_shown(summary: pa.Table, risk: str) -> pa.Table:
    """The coincidence has no level of its own, so its total is enough."""
    shown = to_codes(summary["risk"], [risk]) == 0
    if risk == "coincidence":
        shown &= to_codes(summary["direction"], [ALL]) == 0
    return rows_at(summary, np.flatnonzero(shown))


def interval_texts(table: pa.Table, name: str) -> pa.Array:
    """`12.3 (8.1 to 17)`, in per cent."""
    columns = (map(_per_cent, to_numpy(table[f"{name}{end}"])) for end in ("", "_low", "_high"))
    return from_strings(
        [mean and f"{mean} ({low} to {high})" for mean, low, high in zip(*columns, strict=True)]
    )


def per_cent_texts(shares: pa.ChunkedArray, digits: int = 3) -> pa.Array:
    return from_strings([_per_cent(share, digits) for share in to_numpy(shares)])


def rounded(table: pa.Table) -> pa.Table:
    """Mean MW to a tenth."""
    for index, name in enumerate(table.column_names):
        if name.startswith("mean_mel_mw"):
            table = table.set_column(index, name, from_floats(np.round(to_numpy(table[name]), 1)))
    return table


def _per_cent(share: float, digits: int | None = None) -> str:
    if np.isnan(share):
        return ""
    digits = digits or (3 if abs(share) >= 0.1 else 2)
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-")
