"""A series' column that says how long each value holds. It must agree with the step that is used."""

import re
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from alpaca.reading.cells import CellError
from alpaca.reading.header import bare_key, split_unit
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import SECOND_US

_NAMES = re.compile(
    r"(resolution|duration|interval|step|length|auflosung|dauer|rozliseni)(code|s|sec|min|minutes|h)?"
)
_LENGTH = re.compile(r"(?:pt?)?(\d+)(?:\.0+)? ?([smhd]?)[a-z]*")
_UNITS_S = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def length_columns(sheet: Sheet, names: Iterable[str]) -> list[str]:
    return [name for name in names if _NAMES.fullmatch(bare_key(name)) and sheet.first_cells(name)]


def step_in_use_s(sheet: Sheet, time: Sequence[str]) -> int | None:
    """That of --step, or else the usual distance of the first stamps."""
    if step_s := sheet.context.flags.step_s:
        return step_s
    distances_us = np.diff(np.unique(sheet.first_rows().stamps(*time).us)).astype(np.float64)
    return round(float(np.median(distances_us)) / SECOND_US) if len(distances_us) else None


def check_lengths(rows: Sheet, name: str, step_s: int | None) -> None:
    rows.labels(name, partial(_check, split_unit(name)[1].lower()[:1], step_s))


def _check(header_unit: str, step_s: int | None, label: str) -> None:
    match = _LENGTH.fullmatch(label.lower())
    unit = match and (match[2] or header_unit)
    units_s = [_UNITS_S[unit]] if unit in _UNITS_S else _UNITS_S.values()
    meant_s = [int(match[1]) * unit_s for unit_s in units_s] if match else []
    if step_s in meant_s:
        return
    advice = (
        f", or if all rows hold that long, import it with --step {meant_s[0]}s" if len(meant_s) == 1 else ""
    )
    raise CellError(f'is not the step of the stamps. Give each row\'s end in a column "end" instead{advice}.')
