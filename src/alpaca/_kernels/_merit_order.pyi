import numpy as np
from numpy.typing import NDArray

def walk(
    lists: NDArray[np.int32],
    mw: NDArray[np.float64],
    price: NDArray[np.float64],
    wanted_mw: NDArray[np.float64],
    results: NDArray[np.float64],
) -> None: ...
