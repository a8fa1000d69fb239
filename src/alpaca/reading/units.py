"""Units as files state them. Nothing is converted, so they are only told apart."""

import re

_POWER = r"(?:[kmgt]|kilo|mega|giga)?(?:w|watts?)(?:/?h|hours?|stunden?)?|[km]va?r?|maw"
_MONEY = r"[kmt]?eur|czk|kč|chf|usd|gbp|pln|huf|dkk|ct|cents?|[$£]"
_UNIT = re.compile(
    rf"{_POWER}|(?:{_MONEY})(?:/.+)?|%|percent|prozent|p\.?u\.?|°c|(?:x?10+|tsd\.?)(?:{_POWER})"
)
_SPELLINGS = {
    "MW": ("mw", "maw", "megawatt", "megawatts", "mwh/h"),
    "MWh": ("mwh",),
    "EUR": ("eur",),
    "EUR/MWh": ("eur", "eur/mwh", "eur/mw/h", "mwh"),
    "EUR/MW/h": ("eur", "eur/mwh", "eur/mw/h", "eur/mw*h", "eur/mw·h", "eur/h/mw"),
}

SERIES_UNITS = {"demand": "MW", "czc": "MW", "prices": "EUR/MWh"}


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(_plain(text)))


def fits(text: str, unit: str) -> bool:
    return _plain(text) in _SPELLINGS.get(unit, ())


def _plain(text: str) -> str:
    words = re.sub(r"€|euros?", "eur", text.lower().strip().removeprefix("in "))
    return re.sub(r"[\s()\[\]]", "", re.sub(r" (?:per|pro|je) ", "/", words))
