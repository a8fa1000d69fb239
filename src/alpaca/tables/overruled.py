"""Limits and allocations that have no effect, because a lower one for more blocks or products covers them."""

from collections.abc import Iterator

import pyarrow as pa

from alpaca.market.wording import megawatts
from alpaca.tables.keys import key_text

_KEY = ("day", "block", "product", "direction")


def overruled_rows(table: str, rows: pa.Table) -> Iterator[str]:
    """Their writer may have meant an exception. Each kind is named once, with its first day."""
    if table not in ("security_limits", "allocations"):
        return
    if rows["block"].null_count in (0, len(rows)) and rows["product"].null_count in (0, len(rows)):
        return
    keys = list(zip(*(rows[column].to_pylist() for column in _KEY), strict=True))
    mw = dict(zip(keys, rows["mw"].to_pylist(), strict=True))
    said = set()
    for index, own in enumerate(keys):
        day, block, product, direction = own
        wider = ((None, product), (block, None), (None, None))
        lowest_mw = min(mw.get((day, *scope, direction), mw[own]) for scope in wider)
        if lowest_mw < mw[own] and (kind := (*own[1:], mw[own], lowest_mw)) not in said:
            said.add(kind)
            yield (
                f"{table}, {key_text(rows, index, _KEY)}: {megawatts(mw[own])} has no effect, because a row "
                f"for all blocks or products has {megawatts(lowest_mw)} and the lower counts. To make an "
                "exception, give each block and product its own row."
            )
