"""What a solver is given and what it returns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.clearing import Integers


class Cases(NamedTuple):
    """Auctions, each under one set of limits. An auction may come several times."""

    auction: Integers  # (cases,)
    limit_mw: NDArray[np.int32]  # (cases, links)


class Volumes(NamedTuple):
    flow_mw: Integers  # (cases, links)
    awarded_mw: Integers  # (cases, areas)
    shortfall_mw: Integers  # (cases, areas)

    @classmethod
    def zeros(cls, cases: Cases, areas: int) -> "Volumes":
        count, links = cases.limit_mw.shape
        return cls(*(np.zeros((count, width), np.int64) for width in (links, areas, areas)))
