import numpy as np
from numpy.typing import NDArray

_Int32s = NDArray[np.int32]
_Int64s = NDArray[np.int64]
_Bytes = NDArray[np.uint8]
_Hashes = NDArray[np.uint64]

def hash_texts(offsets: _Int32s, data: _Bytes, hashes: _Hashes) -> None: ...
def match_texts(
    offsets: _Int32s, data: _Bytes, label_offsets: _Int32s, label_data: _Bytes, codes: NDArray[np.int8]
) -> None: ...
def group_rows(curve: _Int32s, rows: _Int32s, starts: _Int64s) -> None: ...
def flag_shared(hashes: _Hashes, rows: _Int32s, starts: _Int64s, shared: _Bytes) -> None: ...
def sort_curves(
    mw: NDArray[np.float64],
    price_eur: NDArray[np.float64],
    faults: NDArray[np.int8],
    units_per_eur: float,
    rows: _Int32s,
    starts: _Int64s,
    price: _Int64s,
    mw_before: _Int64s,
    cost_before: _Int64s,
) -> None: ...
def first_alike(limit_mw: _Int32s, first: _Int32s) -> None: ...
def solve(
    exporter: _Int64s,
    importer: _Int64s,
    demand_mw: _Int64s,
    most_import_mw: _Int64s,
    starts: _Int64s,
    price: _Int64s,
    rows: _Int32s,
    mw_before: _Int64s,
    id_hash: _Hashes,
    salt: _Hashes,
    shortfall_lot: _Hashes,
    link_lot: _Hashes,
    auction: _Int64s,
    limit_mw: _Int32s,
    flow_mw: _Int64s,
    awarded_mw: _Int64s,
    shortfall_mw: _Int64s,
) -> None: ...
