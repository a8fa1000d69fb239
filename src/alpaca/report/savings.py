"""What the auctions cost each area, against buying nationally. Money is in the units of `money.py`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.market.arrow import to_codes, to_numpy
from alpaca.report.grid import Grid, Mask, count, has_amount, ratio, total_units


class Account(NamedTuple):
    auctions: int
    cost: int | None
    short_auctions: int  # In which demand stayed uncovered.
    # These four are over the auctions in which the area's own bids cover its demand.
    baselines: int
    national_cost: int | None
    common_cost: int | None
    saving: int | None

    @property
    def saving_share(self) -> float:
        return ratio(self.saving or 0, self.national_cost or 0)


@dataclass(frozen=True)
class Savings:
    total: Account  # Counts an auction once for each area in it.
    by_area: dict[str, Account]


def add_up_savings(grid: Grid, areas: pa.Table) -> Savings:
    names = grid.settings.cooperation.areas
    area = to_codes(areas["area"], names)
    has_baseline, short = has_amount(areas["national_cost_eur"]), to_numpy(areas["shortfall_mw"]) > 0

    def account(rows: Mask) -> Account:
        compared = rows & has_baseline
        return Account(
            auctions=count(rows),
            cost=total_units(areas["cost_eur"], rows),
            short_auctions=count(rows & short),
            baselines=count(compared),
            national_cost=total_units(areas["national_cost_eur"], compared),
            common_cost=total_units(areas["cost_eur"], compared),
            saving=total_units(areas["saving_eur"], compared),
        )

    return Savings(
        account(np.ones(len(areas), dtype=np.bool_)),
        {name: account(area == position) for position, name in enumerate(names)},
    )
