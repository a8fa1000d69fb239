import numpy as np
from numpy.typing import NDArray

_Int8s = NDArray[np.int8]
_Int32s = NDArray[np.int32]
_Int64s = NDArray[np.int64]
_Bytes = NDArray[np.uint8]
_Hashes = NDArray[np.uint64]

# Named tuples, read by their fields' names.
_Texts = tuple[_Int32s, _Bytes]
_Curves = tuple[_Int64s, _Int32s, _Int64s, _Int64s, _Int64s, _Hashes]

def mix(values: _Hashes) -> None: ...
def hash_texts(given: _Texts, hashes: _Hashes) -> None: ...
def match_texts(given: _Texts, labels: _Texts, codes: _Int8s) -> None: ...
def place_rows(
    keys: tuple[_Int32s, _Int8s, _Texts, _Texts],
    grid: tuple[int, int, int, _Texts, _Texts],
    auction: _Int32s,
    area: _Int8s,
) -> bool: ...
def screen_bids(
    auction: _Int32s,
    area: _Int8s,
    mw: NDArray[np.float64],
    price_eur: NDArray[np.float64],
    id_hash: _Hashes,
    takes_part: _Bytes,
    most_mw: float,
    most_price_eur: float,
    rows: _Int32s,
    starts: _Int64s,
    doubtful: _Bytes,
) -> None: ...
def sort_curves(
    mw: NDArray[np.float64],
    price_eur: NDArray[np.float64],
    faults: _Int8s,
    units_per_eur: float,
    rows: _Int32s,
    starts: _Int64s,
    price: _Int64s,
    mw_before: _Int64s,
    cost_before: _Int64s,
) -> None: ...
def unpack_offers(
    offer: _Int64s, mw_bits: int, price: _Int64s, mw_before: _Int64s, cost_before: _Int64s
) -> None: ...
def first_alike(limit_mw: _Int32s, first: _Int32s) -> None: ...
def pick_limits(chosen: NDArray[np.int16], option_mw: _Int32s, cell: _Int64s, limit_mw: _Int32s) -> None: ...
def add_chosen(
    chosen: NDArray[np.int16], values: NDArray[np.float64], starts: _Int64s, totals: NDArray[np.float64]
) -> None: ...
def walk_curves(given: _Curves, curve: _Int64s, mw: _Int64s, results: _Int64s) -> None: ...
def award_bids(given: _Curves, salt: _Hashes, volume_mw: _Int64s, awarded_mw: _Int64s) -> None: ...
def solve(
    exporter: _Int64s,
    importer: _Int64s,
    demand_mw: _Int64s,
    most_import_mw: _Int64s,
    curves: _Curves,
    salt: _Hashes,
    shortfall_lot: _Hashes,
    link_lot: _Hashes,
    auction: _Int64s,
    limit_mw: _Int32s,
    flow_mw: _Int64s,
    awarded_mw: _Int64s,
    shortfall_mw: _Int64s,
    most_work: int,
) -> int | None: ...
