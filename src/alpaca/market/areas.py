"""Borders, directions and products, and who imports reserve over them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

PRODUCTS = ("POS", "NEG")

_PRODUCT_WORDS = {
    **dict.fromkeys(("pos", "positive", "positiv", "up", "upward", "upwards", "+"), "POS"),
    **dict.fromkeys(("neg", "negative", "negativ", "down", "downward", "downwards", "-"), "NEG"),
}
_RESERVE = r"^(?:afrr|srl)[ _]*(?:-(?=\w))?|[ _]*afrr$"


def product_named(label: str) -> str | None:
    """POS or NEG, from the spellings in use."""
    word = re.sub(_RESERVE, "", label.lower().replace("−", "-").replace("–", "-"))
    return _PRODUCT_WORDS.get(word.strip("() "))


class Combination(NamedTuple):
    """One direction of energy flow, `sender>receiver`, used for one product."""

    sender: str
    receiver: str
    product: str

    @property
    def direction(self) -> str:
        return f"{self.sender}>{self.receiver}"

    @property
    def importer(self) -> str:
        """Figure 4 of the forecasting description: downward reserve is imported against the flow."""
        return self.receiver if self.product == "POS" else self.sender

    @property
    def exporter(self) -> str:
        return self.sender if self.product == "POS" else self.receiver

    @property
    def product_index(self) -> int:
        return PRODUCTS.index(self.product)

    def __str__(self) -> str:
        return f"{self.direction} {self.product}"


def combinations(borders: Iterable[str]) -> tuple[Combination, ...]:
    """Both directions and both products of each border, such as `AT-CZ`."""
    return _combinations(tuple(borders))


@lru_cache(maxsize=64)
def _combinations(borders: tuple[str, ...]) -> tuple[Combination, ...]:
    pairs = [border.split("-") for border in borders]
    return tuple(
        Combination(sender, receiver, product)
        for left, right in pairs
        for sender, receiver in ((left, right), (right, left))
        for product in PRODUCTS
    )


def directions(borders: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(combination.direction for combination in combinations(borders)))
