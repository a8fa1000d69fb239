"""The codes of ENTSO-E's lists that both reading and writing use."""

import re
from enum import StrEnum

from alpaca.market.errors import InputError
from alpaca.market.features import GERMAN_CONTROL_AREAS
from alpaca.publishers.area_names import BY_EIC

AFRR = "A51"
MEGAWATT = "MAW"
EIC_SCHEME = "A01"
NATIONAL_SCHEMES = {
    area: f"N{area}"
    for area in re.findall(r"\w+", "AT BE CH CZ DE DK EE FI FR HR HU LT LV NL NO PL SE SI SK")
}
TSO, RESERVE_ALLOCATOR = "A04", "A34"
EXCHANGE_LIMIT = "A26"
PROCURED_CAPACITY = "B95"
DAILY_OR_HOURLY = ("A01", "A13")

PRODUCT_OF_DIRECTION = {"A01": "POS", "A02": "NEG"}
DIRECTION_OF_PRODUCT = {product: direction for direction, product in PRODUCT_OF_DIRECTION.items()}

# Cancelled, unavailable and withdrawn.
WITHDRAWN = ("A09", "A11", "A13")

OTHER_RESERVES = {
    "A28": "primary reserve",
    "A30": "tertiary reserve",
    "A46": "replacement reserve",
    "A47": "mFRR",
    "A52": "FCR",
    "A60": "mFRR",
    "A61": "mFRR",
    "A67": "aFRR energy",
    "A68": "aFRR energy",
}

_AREAS = {**BY_EIC, "10YCB-GERMANY--8": "DE"}  # The German control block.
_EICS = {**{area: eic for eic, area in BY_EIC.items()}, "DE": "10Y1001A1001A82H"}


class Reason(StrEnum):
    ACCEPTED = "A01"
    REJECTED = "A02"
    SOME_REJECTED = "A03"
    INTERVAL = "A04"
    AREA = "A23"
    QUANTITY = "A42"
    OUTDATED = "A50"
    VERSION_CONFLICT = "A51"
    REPEATED_ID = "A55"
    GATE = "A57"
    MARKET_RULES = "A59"
    MISSING = "A69"
    PARTLY_AWARDED = "A72"
    AWARDED = "A73"
    NOT_PROCESSED = "A94"
    INFORMATION = "A95"
    NOT_AWARDED = "B09"
    PRICE = "B51"
    OTHER = "999"


def area_of(eic: str) -> str | None:
    """A German control area keeps its own name."""
    return _AREAS.get(eic.upper())


def bidding_area_of(eic: str) -> str | None:
    area = area_of(eic)
    return "DE" if area in GERMAN_CONTROL_AREAS else area


def eic_of(area: str) -> str:
    if area not in _EICS:
        raise InputError(f'No EIC is known for the area "{area}", so no message can name it.')
    return _EICS[area]
