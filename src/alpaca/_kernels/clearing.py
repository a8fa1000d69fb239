"""Hashing, sorting and grouping for the auction: compiled where the extension exists, else in NumPy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

try:
    from alpaca._kernels import _clearing

    COMPILED = True
except ImportError:
    COMPILED = False

MOST_AREAS = 32  # CLEARING_MOST_AREAS in c/clearing.h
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
    def of(cls, strings: Sequence[str]) -> "Texts":
        encoded = [string.encode() for string in strings]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        return cls(offsets, np.frombuffer(b"".join(encoded), np.uint8))


def mix(values: Hashes) -> Hashes:
    """The finaliser of SplitMix64: one to one, and each bit depends on all others."""
    x: Hashes = values + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def hash_texts(texts: Texts) -> Hashes:
    """Mixes in the length, then each 8 bytes as a little-endian word, the last padded with zeros."""
    if COMPILED:
        hashes = np.empty(len(texts.offsets) - 1, np.uint64)
        _clearing.hash_texts(*texts, hashes)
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


def match_texts(texts: Texts, labels: Sequence[str]) -> NDArray[np.int8]:
    """Each text's position among at most 127 distinct labels, or -1."""
    codes = np.full(len(texts.offsets) - 1, -1, np.int8)
    if COMPILED:
        _clearing.match_texts(*texts, *Texts.of(labels), codes)
        return codes
    lengths = np.diff(texts.offsets)
    for code, label in enumerate(map(str.encode, labels)):
        alike = np.flatnonzero(lengths == len(label))
        for at, letter in enumerate(label):
            alike = alike[texts.data[texts.offsets[alike] + at] == letter]
        codes[alike] = code
    return codes


def group_rows(curve: NDArray[np.int32], curves: int) -> tuple[Rows, Integers]:
    """The rows by curve, and where each curve starts and the last one ends."""
    if len(curve) > _MOST_ROWS or (len(curve) and not 0 <= curve.min() <= curve.max() < curves):
        raise ValueError("too many bids, or a bid outside the curves")
    if COMPILED:
        rows, starts = np.empty(len(curve), np.int32), np.empty(curves + 1, np.int64)
        _clearing.group_rows(curve, rows, starts)
        return rows, starts
    rows = np.argsort(curve, kind="stable").astype(np.int32)
    return rows, np.searchsorted(curve[rows], np.arange(curves + 1))


def rows_sharing_a_hash(hashes: Hashes, rows: Rows, starts: Integers) -> Integers:
    """In rising order, those of the grouped rows whose hash occurs more than once in their curve."""
    shared = np.zeros(len(hashes), np.bool_)
    if COMPILED:
        _clearing.flag_shared(hashes, rows, starts, shared.view(np.uint8))
    else:
        curve = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        by_hash = rows[np.lexsort((hashes[rows], curve))]
        as_next = (np.diff(hashes[by_hash]) == 0) & (np.diff(curve) == 0)
        shared[by_hash[:-1][as_next]] = shared[by_hash[1:][as_next]] = True
    return np.flatnonzero(shared)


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
    if np.diff(starts).max() > _MOST_ROWS_PER_CURVE:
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
