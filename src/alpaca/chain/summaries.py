"""Results at a glance."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.auction.money import money_column, money_units
from alpaca.market.arrow import from_floats, from_numpy, from_strings, to_numpy
from alpaca.market.calendar import BLOCK_HOURS, BLOCKS


def limits_by_block(limits: pa.Table) -> pa.Table:
    """One day's MELs, with a column for each block."""
    keys, row = _groups(limits, ["direction", "product", "source"])
    mel_mw = np.full((BLOCKS, row.max() + 1), np.nan)
    mel_mw[to_numpy(limits["block"]) - 1, row] = to_numpy(limits["mel_mw"])
    hours = (f"{BLOCK_HOURS * block:02d}-{BLOCK_HOURS * (block + 1):02d}" for block in range(BLOCKS))
    return pa.table({**keys, **dict(zip(hours, map(from_floats, mel_mw), strict=True))})


def area_totals(areas: pa.Table) -> pa.Table:
    """Per area over all auctions: mean MW, and money in all."""
    totals, area = _groups(areas, ["area"])
    for column in ("demand_mw", "net_export_mw", "shortfall_mw"):
        mean_mw = np.bincount(area, to_numpy(areas[column])) / np.bincount(area)
        totals[f"mean_{column}"] = from_numpy(np.round(mean_mw, 1))
    for column in ("cost_eur", "saving_eur"):
        if column in areas.column_names:
            totals[column] = _money_sums(areas[column], area)
    return pa.table(totals)


def payments(settlement: pa.Table) -> pa.Table:
    keys, pair = _groups(settlement, ["payer", "payee"])
    return pa.table({**keys, "amount_eur": _money_sums(settlement["amount_eur"], pair)})


def _groups(table: pa.Table, names: Sequence[str]) -> tuple[dict[str, pa.Array], NDArray[np.intp]]:
    """The distinct values of some text columns, in order of appearance, and each row's group."""
    rows = list(zip(*(table[name].to_pylist() for name in names), strict=True))
    groups = {row: group for group, row in enumerate(dict.fromkeys(rows))}
    group = np.fromiter(map(groups.__getitem__, rows), np.intp, len(rows))
    return {name: from_strings([key[at] for key in groups]) for at, name in enumerate(names)}, group


def _money_sums(amounts: pa.ChunkedArray, group: NDArray[np.intp]) -> pa.Array:
    """Exact. A sum of nothing but nulls is null."""
    units, known = money_units(amounts)
    sums = np.zeros(group.max(initial=-1) + 1, dtype=np.int64)
    np.add.at(sums, group, units)
    return money_column(sums, np.bincount(group, known) == 0)
