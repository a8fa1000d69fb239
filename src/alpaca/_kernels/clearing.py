"""Hashing, sorting and grouping for the auction: compiled where the extension exists, else in NumPy."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

try:
    from alpaca._kernels import _clearing

    COMPILED = True
except ImportError:
    COMPILED = False

MOST_AREAS = 32  # CLEARING_MOST_AREAS in c/clearing.h
_MOST_COMPILED_LABELS = 127
_MW_BITS = 20
_MOST_ROWS = 2**31 - 1
_MOST_ROWS_PER_CURVE = 2**24 - 1

Integers = NDArray[np.int64]
Hashes = NDArray[np.uint64]
Rows = NDArray[np.int32]


class Texts(NamedTuple):
    """Strings as Arrow holds them: text i is `data[offsets[i]:offsets[i + 1]]`."""

    offsets: NDArray[np.int32]
    data: NDArray[np.uint8]

    @classmethod
    @lru_cache(maxsize=64)
    def of(cls, strings: tuple[str, ...]) -> "Texts":
        encoded = [string.encode() for string in strings]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        return cls(offsets, np.frombuffer(b"".join(encoded), np.uint8))


class Keys(NamedTuple):
    """The columns that say where rows belong."""

    day: NDArray[np.int32]
    block: NDArray[np.int8]  # From 1.
    product: Texts
    area: Texts


class Grid(NamedTuple):
    """Auctions are numbered by day, then block, then product."""

    first_day: int
    days: int
    blocks: int
    products: Texts
    areas: Texts


class Bids(NamedTuple):
    auction: NDArray[np.int32]
    area: NDArray[np.int8]  # -1 for none
    mw: NDArray[np.float64]
    price_eur: NDArray[np.float64]
    id_hash: Hashes


def mix(values: Hashes) -> Hashes:
    """The finaliser of SplitMix64: one to one, and each bit depends on all others."""
    if COMPILED:
        mixed = values.copy()
        _clearing.mix(mixed.reshape(-1))
        return mixed
    x: Hashes = values + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def hash_texts(texts: Texts) -> Hashes:
    """Mixes in the length, then each 8 bytes as a little-endian word, the last padded with zeros."""
    if COMPILED:
        hashes = np.empty(len(texts.offsets) - 1, np.uint64)
        _clearing.hash_texts(texts, hashes)
        return hashes
    starts, lengths = texts.offsets[:-1].astype(np.int64), np.diff(texts.offsets)
    hashes = mix(lengths.astype(np.uint64))
    unfinished = np.arange(len(lengths))
    for at in range(0, lengths.max(initial=0), 8):
        unfinished = unfinished[lengths[unfinished] > at]
        within = at + np.arange(8)
        letters = texts.data.take(starts[unfinished, None] + within, mode="clip")
        letters[within >= lengths[unfinished, None]] = 0
        hashes[unfinished] = mix(hashes[unfinished] ^ letters.view("<u8")[:, 0])
    return hashes


def place_rows(keys: Keys, grid: Grid) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
    """Each row's auction, and its position among the areas or -1."""
    if COMPILED:
        auction, area = np.empty(len(keys.day), np.int32), np.empty(len(keys.day), np.int8)
        if not _clearing.place_rows(keys, grid, auction, area):
            raise ValueError("a row lies outside the days, blocks or products")
        return auction, area
    place = keys.day - grid.first_day, keys.block - 1, match_texts(keys.product, grid.products)
    numbers = np.ravel_multi_index(place, (grid.days, grid.blocks, len(grid.products.offsets) - 1))
    return numbers.astype(np.int32), match_texts(keys.area, grid.areas).astype(np.int8)


def match_texts(texts: Texts, labels: Texts) -> NDArray[np.int32]:
    """Each text's first position among the labels, or -1."""
    if COMPILED and len(labels.offsets) - 1 <= _MOST_COMPILED_LABELS:
        narrow = np.empty(len(texts.offsets) - 1, np.int8)
        _clearing.match_texts(texts, labels, narrow)
        return narrow.astype(np.int32)
    lengths = np.diff(texts.offsets)
    codes = np.full(len(lengths), -1, np.int32)
    for code, label in enumerate(np.split(labels.data, labels.offsets[1:])[:-1]):
        alike = np.flatnonzero((lengths == len(label)) & (codes < 0))
        for at, letter in enumerate(label):
            alike = alike[texts.data[texts.offsets[alike] + at] == letter]
        codes[alike] = code
    return codes


def screen_bids(
    bids: Bids, takes_part: NDArray[np.bool_], most_mw: int, most_price_eur: int
) -> tuple[Rows, Integers, NDArray[np.bool_]]:
    """The rows by curve, where each curve starts and the last one ends, and which rows are in doubt.

    `takes_part` is (auctions, areas) of the grid in which the bids were placed. Rows without an area follow
    the last curve. A row is beyond doubt if its area takes part, its MW are whole, MW and price are within
    range, and its id's hash is neither the empty text's nor shared within the curve.
    """
    count = len(bids.auction)
    if count > _MOST_ROWS:
        raise ValueError("too many bids")
    if COMPILED:
        rows, starts = np.empty(count, np.int32), np.empty(takes_part.size + 1, np.int64)
        doubtful = np.empty(count, np.bool_)
        _clearing.screen_bids(
            *bids, takes_part.view(np.uint8), most_mw, most_price_eur, rows, starts, doubtful.view(np.uint8)
        )
        return rows, starts, doubtful
    curve = np.where(bids.area < 0, takes_part.size, bids.auction * takes_part.shape[1] + bids.area)
    sound = np.append(takes_part, False)[curve] & (bids.id_hash != hash_texts(Texts.of(("",))))
    sound &= (bids.mw >= 1) & (bids.mw <= most_mw) & (bids.mw == np.floor(bids.mw))
    sound &= (bids.price_eur >= 0) & (bids.price_eur <= most_price_eur)
    by_hash = np.lexsort((bids.id_hash, curve))
    as_next = (np.diff(bids.id_hash[by_hash]) == 0) & (np.diff(curve[by_hash]) == 0)
    sound[by_hash[:-1][as_next]] = sound[by_hash[1:][as_next]] = False
    rows = np.argsort(curve, kind="stable").astype(np.int32)
    return rows, np.searchsorted(curve[rows], np.arange(takes_part.size + 1)), ~sound


def sort_curves(
    mw: NDArray[np.float64],
    price_eur: NDArray[np.float64],
    faults: NDArray[np.int8],
    units_per_eur: int,
    rows: Rows,
    starts: Integers,
) -> tuple[Integers, Rows, Integers, Integers, Integers]:
    """The grouped rows without a fault, each curve by price: starts, rows, prices, running MW and cost.

    Their prices must come to between 0 and 2**40 units, and any rows beyond the last curve must have a
    fault. `rows` and `starts` may be overwritten.
    """
    if len(rows) > _MOST_ROWS_PER_CURVE and np.diff(starts).max() > _MOST_ROWS_PER_CURVE:
        raise ValueError("too many bids of one area in one auction")
    count = len(faults) - np.count_nonzero(faults)
    price, mw_before, cost_before = (np.empty(length, np.int64) for length in (count, count + 1, count + 1))
    if COMPILED:
        _clearing.sort_curves(
            mw, price_eur, faults, units_per_eur, rows, starts, price, mw_before, cost_before
        )
        return starts, rows[:count], price, mw_before, cost_before
    rows = rows[: starts[-1]]
    valid = faults[rows] == 0
    rows, curve = rows[valid], np.repeat(np.arange(len(starts) - 1), np.diff(starts))[valid]
    units = (price_eur[rows] * units_per_eur + 0.5).astype(np.int64)
    order = np.lexsort((units, curve))
    rows, price = rows[order], units[order]
    whole_mw = mw[rows].astype(np.int64)
    mw_before[:], cost_before[:] = np.append(0, whole_mw).cumsum(), np.append(0, whole_mw * price).cumsum()
    return np.searchsorted(curve, np.arange(len(starts))), rows, price, mw_before, cost_before


def pack_offers(price: Integers, mw: Integers) -> Integers:
    """One number for each bid. Prices must be under 2**43 units, and MW under 2**20."""
    return price << _MW_BITS | mw


def unpack_offers(offer: Integers) -> tuple[Integers, Integers, Integers]:
    """Prices, and running MW and cost, as `sort_curves` gives them."""
    if COMPILED:
        price, mw_before, cost_before = (np.empty(len(offer) + more, np.int64) for more in (0, 1, 1))
        _clearing.unpack_offers(offer, _MW_BITS, price, mw_before, cost_before)
        return price, mw_before, cost_before
    price, mw = np.divmod(offer, 2**_MW_BITS)
    return price, np.append(0, mw).cumsum(), np.append(0, mw * price).cumsum()


def first_alike(limit_mw: NDArray[np.int32]) -> NDArray[np.int32]:
    """For (points, auctions, links), as (auctions, points): the first point with the same limits there."""
    points, auctions, links = limit_mw.shape
    first = np.zeros((auctions, points), np.int32)
    if COMPILED:
        _clearing.first_alike(limit_mw, first)
    elif links:
        for auction in range(auctions):
            _, index, inverse = np.unique(limit_mw[:, auction], True, True, axis=0)
            first[auction] = index[inverse.reshape(-1)]
    return first


def pick_limits(chosen: NDArray[np.int16], option_mw: NDArray[np.int32], cell: Integers) -> NDArray[np.int32]:
    """(points, len(cell)): the option that each point chose in each of these cells.

    `chosen` is (points, cells) and `option_mw` (cells or more, options). A further cell has its first option.
    """
    _check_positions(chosen, option_mw.shape[1])
    _check_positions(cell, len(option_mw))
    if COMPILED:
        limit_mw = np.empty((len(chosen), len(cell)), np.int32)
        _clearing.pick_limits(chosen, option_mw, cell, limit_mw)
        return limit_mw
    return option_mw[cell, np.pad(chosen, ((0, 0), (0, len(option_mw) - chosen.shape[1])))[:, cell]]


def add_chosen(
    chosen: NDArray[np.int16], values: NDArray[np.float64], starts: Integers
) -> NDArray[np.float64]:
    """(groups, points, figures): what each point chose of `values`, added up cell by cell.

    `chosen` is (points, cells) and `values` (cells, options, figures). A group ends where the next starts.
    """
    _check_positions(chosen, values.shape[1])
    _check_positions(starts, min(chosen.shape[1], len(values)) + 1)
    totals = np.zeros((len(starts) - 1, len(chosen), values.shape[2]))
    if COMPILED:
        _clearing.add_chosen(chosen, values, starts, totals)
        return totals
    for total, ends in zip(totals, pairwise(starts), strict=True):
        for cell in range(*ends):
            total += values[cell, chosen[:, cell]]
    return totals


def _check_positions(positions: NDArray[np.int16] | Integers, length: int) -> None:
    if positions.size and not 0 <= positions.min() <= positions.max() < length:
        raise IndexError("a position is out of range")
