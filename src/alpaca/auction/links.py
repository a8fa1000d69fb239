"""The ways reserve can go. A link is an exporter and an importer, whichever the product."""

from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.clearing import Integers
from alpaca.market.areas import PRODUCTS
from alpaca.market.calendar import BLOCKS
from alpaca.market.frozen import frozen
from alpaca.market.settings import Cooperation

Kind = TypeVar("Kind", bound=np.generic)


@frozen
class Links:
    exporter: Integers  # (links,), positions in the cooperation's areas
    importer: Integers
    combination: Integers  # (products, links), positions in the cooperation's combinations
    areas: int

    @classmethod
    @lru_cache(maxsize=16)
    def of(cls, cooperation: Cooperation) -> "Links":
        position = {(c.product, c.exporter, c.importer): at for at, c in enumerate(cooperation.combinations)}
        pairs = [(exporter, importer) for product, exporter, importer in position if product == PRODUCTS[0]]
        return cls(
            np.array([cooperation.areas.index(exporter) for exporter, _ in pairs], np.int64),
            np.array([cooperation.areas.index(importer) for _, importer in pairs], np.int64),
            np.array([[position[product, *pair] for pair in pairs] for product in PRODUCTS], np.int64),
            len(cooperation.areas),
        )

    def __len__(self) -> int:
        return len(self.exporter)

    def by_link(self, values: NDArray[Kind]) -> NDArray[Kind]:
        """(..., days, blocks, combinations) as (..., auctions, links)."""
        *points, days, blocks, _ = values.shape
        ordered: NDArray[Any] = values.take(self.combination.reshape(-1), axis=-1)
        return ordered.reshape(*points, days * blocks * len(PRODUCTS), len(self))

    def by_combination(self, values: NDArray[Kind]) -> NDArray[Kind]:
        """The reverse of `by_link`."""
        *points, auctions, _ = values.shape
        blocks = values.reshape(*points, auctions // (BLOCKS * len(PRODUCTS)), BLOCKS, self.combination.size)
        return blocks.take(self.combination.argsort(axis=None), axis=-1)

    def out_of_areas(self, per_link: Integers) -> Integers:
        """(..., links) summed per exporter, as (..., areas)."""
        return per_link @ self._ends[0]

    def into_areas(self, per_link: Integers) -> Integers:
        """(..., links) summed per importer, as (..., areas)."""
        return per_link @ self._ends[1]

    @cached_property
    def _ends(self) -> tuple[Integers, Integers]:
        """Each (links, areas): 1 at a link's exporter, and 1 at its importer."""
        one_hot = np.eye(self.areas, dtype=np.int64)
        return one_hot[self.exporter], one_hot[self.importer]

    @cached_property
    def of_exporter(self) -> Integers:
        """(areas, the most links of one exporter): each area's links, then -1 to fill the row."""
        own = [np.flatnonzero(self.exporter == area) for area in range(self.areas)]
        table = np.full((self.areas, max(map(len, own))), -1)
        for row, links in zip(table, own, strict=True):
            row[: len(links)] = links
        return table
