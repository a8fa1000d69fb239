"""Areas as publishers name them: by country, by EIC code, or by ENTSO-E's labels."""

import re
import unicodedata

from alpaca.market.features import GERMAN_CONTROL_AREAS
from alpaca.reading import labels
from alpaca.reading.header import key

# The English name, then any other.
_NAMES = {
    "DE": ("Germany", "Deutschland", "Germany/Luxembourg", "Deutschland/Luxemburg", "DE-LU"),
    "AT": ("Austria", "Österreich"),
    "CZ": ("Czech Republic", "Czechia", "Tschechien"),
    "BE": ("Belgium", "Belgien"),
    "CH": ("Switzerland", "Schweiz"),
    "FR": ("France", "Frankreich"),
    "HR": ("Croatia", "Kroatien"),
    "HU": ("Hungary", "Ungarn"),
    "NL": ("Netherlands", "Niederlande"),
    "PL": ("Poland", "Polen"),
    "SI": ("Slovenia", "Slowenien"),
    "SK": ("Slovakia", "Slowakei"),
}
_BY_NAME = {key(name): area for area, names in _NAMES.items() for name in names}

BY_EIC = {
    "10YAT-APG------L": "AT",
    "10YCZ-CEPS-----N": "CZ",
    "10Y1001A1001A83F": "DE",
    "10Y1001A1001A82H": "DE",  # The bidding zone DE-LU.
    "10Y1001A1001A63L": "DE_AT_LU",
    "10YDE-VE-------2": "50HERTZ",
    "10YDE-RWENET---I": "AMPRION",
    "10YDE-EON------1": "TENNET",
    "10YDE-ENBW-----N": "TRANSNETBW",
    "10YBE----------2": "BE",
    "10YCA-BULGARIA-R": "BG",
    "10YCH-SWISSGRIDZ": "CH",
    "10Y1001A1001A65H": "DK",
    "10YDK-1--------W": "DK1",
    "10YDK-2--------M": "DK2",
    "10Y1001A1001A39I": "EE",
    "10YES-REE------0": "ES",
    "10YFI-1--------U": "FI",
    "10YFR-RTE------C": "FR",
    "10YGB----------A": "GB",
    "10YGR-HTSO-----Y": "GR",
    "10YHR-HEP------M": "HR",
    "10YHU-MAVIR----U": "HU",
    "10YIT-GRTN-----B": "IT",
    "10Y1001A1001A73I": "IT_NORTH",
    "10YLT-1001A0008Q": "LT",
    "10YLU-CEGEDEL-NQ": "LU",
    "10YLV-1001A00074": "LV",
    "10YNL----------L": "NL",
    "10YNO-1--------2": "NO1",
    "10YNO-2--------T": "NO2",
    "10YNO-3--------J": "NO3",
    "10YNO-4--------9": "NO4",
    "10Y1001A1001A48H": "NO5",
    "10YPL-AREA-----S": "PL",
    "10YPT-REN------W": "PT",
    "10YRO-TEL------P": "RO",
    "10YCS-SERBIATSOV": "RS",
    "10Y1001A1001A44P": "SE1",
    "10Y1001A1001A45N": "SE2",
    "10Y1001A1001A46L": "SE3",
    "10Y1001A1001A47J": "SE4",
    "10YSI-ELES-----O": "SI",
    "10YSK-SEPS-----K": "SK",
}

_KIND = re.compile(r"^[a-z]{3}\|", re.IGNORECASE)
_CODE_IN_BRACKETS = re.compile(r"\(([a-z]{2})\)$", re.IGNORECASE)


def country_named(name: str) -> str | None:
    return _BY_NAME.get(key(name))


def english_name(area: str) -> str:
    return _NAMES[area][0] if area in _NAMES else area


def area_named(label: str) -> str:
    """The code for `BZN|DE-LU`, `Austria (AT)`, `CTA|DE(TenneT GER)`, `CZECH_REPUBLIC` and the like."""
    name = _KIND.sub("", unicodedata.normalize("NFKC", label).strip())
    for control_area in GERMAN_CONTROL_AREAS:
        if key(name).startswith(key(f"DE({control_area}")):
            return control_area
    if match := _CODE_IN_BRACKETS.search(name):
        name = match[1]
    return country_named(name) or labels.area(re.sub(r"[-() _]+", "_", name).strip("_"))
