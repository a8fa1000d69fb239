"""Synthetic bids: many small ones, about twice the demand in all, with prices that often tie."""

import numpy as np
import pyarrow as pa

from alpaca.demo.demand import AREAS, dimensioned_mw
from alpaca.demo.noise import generator
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_codes, from_numpy
from alpaca.market.calendar import BLOCKS, Days

_SHARE_OF_BIDS = np.array([0.11, 0.09, 0.80])
_PROVIDERS = 12
_SIZE_SCATTER = 1.05
# EUR/MW/h by block, area and product. Midday sun makes downward reserve dear, and the evening upward.
_PRICE_LEVEL = np.array(
    [
        [[5, 7], [13, 9], [7, 8]],
        [[9, 6], [17, 9], [14, 7]],
        [[11, 17], [16, 13], [13, 19]],
        [[9, 26], [12, 20], [8, 32]],
        [[16, 8], [24, 12], [27, 9]],
        [[10, 4], [14, 8], [13, 5]],
    ]
)


def month_of_bids(month: Days, per_auction: int) -> pa.Table:
    rng = generator("bids", month)
    counts = np.rint(_SHARE_OF_BIDS * per_auction).astype(int)
    counts[-1] = per_auction - counts[:-1].sum()
    area = np.repeat(np.arange(len(AREAS)), counts)
    auctions = (len(month), BLOCKS, len(PRODUCTS))
    shape = (*auctions, per_auction)

    demand_mw = np.stack([dimensioned_mw(name, month) for name in AREAS], axis=-1)
    mean_mw = (2 * demand_mw / counts)[..., area]
    mw = np.clip(np.rint(mean_mw * rng.lognormal(-(_SIZE_SCATTER**2) / 2, _SIZE_SCATTER, shape)), 1, 126)

    level = _PRICE_LEVEL.transpose(0, 2, 1) * rng.lognormal(0, 0.3, (*auctions, len(AREAS)))
    price = level[..., area] * rng.lognormal(0, 0.55, shape)
    price = np.where(rng.random(shape) < 0.3, np.round(price, 1), np.round(price, 2))

    day, block, product, bid = np.unravel_index(np.arange(mw.size), shape)
    ids = [f"{AREAS[code]}-{number + 1:04d}" for number, code in enumerate(area)]
    providers = [f"Synthetic {AREAS[code]} {number % _PROVIDERS + 1:02d}" for number, code in enumerate(area)]
    return pa.table(
        {
            "day": from_numpy(month.numbers()[day], pa.date32()),
            "block": from_numpy((block + 1).astype(np.int8)),
            "product": from_codes(product, PRODUCTS),
            "area": from_codes(area[bid], AREAS),
            "bid_id": from_codes(bid, ids),
            "mw": from_numpy(mw),
            "price": from_numpy(price),
            "bsp": from_codes(bid, providers),
        }
    )
