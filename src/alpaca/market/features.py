"""Column names of the `features` table: one name for a quantity, whoever published it."""

from typing import Literal

Quantity = Literal[
    "load",
    "vertical_load",
    "wind",
    "wind_onshore",
    "wind_offshore",
    "pv",
    "generation",
    "consumption",
    "net_position",
    "refprog",
    "temperature",
]

GERMAN_CONTROL_AREAS = ("50HERTZ", "AMPRION", "TENNET", "TRANSNETBW")


def feature_name(quantity: Quantity, *places: str) -> str:
    """Such as `wind_de_mw`, `refprog_at_cz_mw` or `temperature_roehrsdorf_c`."""
    unit = "c" if quantity == "temperature" else "mw"
    return "_".join((quantity, *places, unit)).lower()
