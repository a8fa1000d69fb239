"""What the readers of several publishers' rows share."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_codes, from_numpy
from alpaca.reading.sheet import Sheet


class Auctions(NamedTuple):
    """One for each row. `product` is a position in PRODUCTS."""

    day: NDArray[np.int32]
    block: NDArray[np.int8]
    product: NDArray[np.int8]

    def take(self, rows: NDArray[Any]) -> "Auctions":
        return Auctions(*(column[rows] for column in self))

    def table(self, **columns: pa.Array) -> pa.Table:
        keys = {
            "day": from_numpy(self.day, pa.date32()),
            "block": from_numpy(self.block),
            "product": from_codes(self.product, PRODUCTS),
        }
        return pa.Table.from_arrays([*keys.values(), *columns.values()], names=[*keys, *columns])


def refuse_rows(sheet: Sheet, bad: NDArray[np.bool_], column: str | None, cause: str) -> None:
    if bad.any():
        raise sheet.error(np.flatnonzero(bad), column, cause)
