"""The table in which a tool explains a risk."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.market.arrow import from_floats, from_numpy, from_strings


class Driver(NamedTuple):
    source: str
    feature: str
    value: float
    risk1_contribution: float


def drivers_table(starts: Iterable[Driver], inputs: Iterable[Driver]) -> pa.Table:
    """The inputs come strongest first."""
    ranked = sorted(inputs, key=lambda driver: -abs(driver.risk1_contribution))
    source, feature, value, contribution = zip(*starts, *ranked, strict=True)
    return pa.table(
        {
            "source": from_strings(source),
            "feature": from_strings(feature),
            "value": from_floats(np.array(value, dtype=np.float64)),
            "risk1_contribution": from_numpy(np.array(contribution) + 0.0),
        }
    )
