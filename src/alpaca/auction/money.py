"""Money as whole millionths of a euro, and the limits within which 64 bits hold any auction's cost."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_numpy

DECIMALS = 6
EURO = 10**DECIMALS
CENT = EURO // 100
MONEY = pa.decimal128(28, DECIMALS)

# 10**6 EUR/MW/h × 10**6 MW × 5 h is 5 × 10**18 units, under 2**63.
MOST_PRICE_EUR = 1_000_000
MOST_MW = 1_000_000


def money_column(units: NDArray[np.int64], missing: NDArray[np.bool_] | None = None) -> pa.Array:
    """A flat column of exact euros; null where `missing`."""
    flat = np.asarray(units).astype(np.int64, casting="safe", copy=False).reshape(-1)
    words = np.stack([flat, flat >> 63], axis=1)  # Low word first, as on every little-endian processor.
    validity = from_numpy(flat, missing=missing).buffers()[0]
    return pa.Array.from_buffers(MONEY, len(flat), [validity, pa.py_buffer(words.reshape(-1))])
