from typing import Any

import numpy as np
from numpy.typing import NDArray

PATHS: tuple[str, ...]

def exceedances(
    path: str,
    demand: NDArray[np.floating[Any]],
    offsets: NDArray[np.int64],
    dimensioned: NDArray[np.float64],
    scenarios: NDArray[np.float64],
    inclusive: bool,
    counts: NDArray[np.int64],
    valid: NDArray[np.int64],
) -> None: ...
def outcomes(
    path: str,
    demand: NDArray[np.floating[Any]],
    czc: NDArray[np.float64],
    offsets: NDArray[np.int64],
    dimensioned: NDArray[np.float64],
    mw: NDArray[np.float64],
    negative: bool,
    inclusive: bool,
    shortfalls: NDArray[np.int64],
    czc_valid: NDArray[np.int64],
    exceeded: NDArray[np.int64],
    demand_valid: NDArray[np.int64],
    coincident: NDArray[np.int64],
    both_valid: NDArray[np.int64],
) -> None: ...
