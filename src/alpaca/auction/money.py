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


def money_units(column: pa.Array | pa.ChunkedArray) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The reverse of `money_column`: the units, 0 for null, and where they are known."""
    if not pa.types.is_decimal128(column.type) or column.type.scale != DECIMALS:
        raise TypeError(f"expected money with {DECIMALS} decimals, not {column.type}")
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if len(whole) == 0:
        return np.empty(0, np.int64), np.empty(0, np.bool_)
    validity, data = whole.buffers()
    low, high = np.frombuffer(data, np.int64, 2 * len(whole), 16 * whole.offset).reshape(-1, 2).T
    known = np.ones(len(whole), np.bool_)
    if whole.null_count:
        bits = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
        known = bits[whole.offset : whole.offset + len(whole)].view(np.bool_)
    if (known & (high != low >> 63)).any():
        raise OverflowError("an amount does not fit in 64 bits")
    return np.where(known, low, 0), known
