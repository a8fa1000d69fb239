"""Which column holds what: Elia's labels and API names, and the project's own plain names."""

import re
from collections.abc import Iterator
from itertools import product

from alpaca.market.errors import InputError, place
from alpaca.reading.header import TIME_NAMES, bare_key, split_unit
from alpaca.reading.sheet import Sheet

_DIRECTIONS = ("up", "down")
_RESERVES = {
    "afrr": ("afrr", "r2"),
    "mfrr": ("mfrr",),
    "mfrr_sa": ("mfrrsa",),
    "mfrr_da": ("mfrrda",),
    "igcc": ("igcc",),
    "sharing": ("sharing", "reservesharing", "intertso"),
}
_QUANTITIES = {"price": ("price", "marginalprice"), "mw": ("mw", "volume", "volumemw")}

# Plain name: its other spellings, as `_key` leaves them.
_SPELLINGS = {
    "time": (*TIME_NAMES, "index"),
    "date": ("day", "datum"),
    "quarter_hour": ("qh", "predictionsforecastedtime"),
    "issued": ("issuedat", "issuetime", "predictiontime", "predictiondatetime"),
    "resolution": ("resolutioncode",),
    "si_mw": ("si", "systemimbalance", "systemimbalancemw", "imbalance", "imbalancemw"),
    "si_forecast_mw": (
        *("siforecast", "systemimbalanceforecast", "imbalanceforecast"),
        "predictionssilinearregressionforecast",
    ),
    "availability": ("dataavailability", "inputdataavailability", "predictionquality"),
    "price": ("energybidmarginalprice", "bidprice", "forecast", "priceforecast", "imbalancepriceforecast"),
    "published_price": ("imbalanceprice", "actual", "actualprice"),
    "positive_price": ("positiveimbalanceprice",),
    "negative_price": ("negativeimbalanceprice",),
    "confidence": ("confidenceindicator", "confidencelevel"),
    "side": (),
    "mip": ("marginalincrementalprice",),
    "mdp": ("marginaldecrementalprice",),
    "alpha": (),
    "alpha_prime": (),
    "floor": ("floorprice",),
    "cap": ("capprice",),
    "voaa_up": ("voaaupprice",),
    "voaa_down": ("voaadownprice",),
    "mfrr_up_price": ("upavailablemfrrprice",),
    "mfrr_down_price": ("downavailablemfrrprice",),
    "sharing_up_price": ("priceintertsoi", "intertsopriceimport"),
    "sharing_down_price": ("priceintertsoe", "intertsopriceexport"),
    "igcc_mw": ("igcc",),
    "afrr_mw": ("afrr",),
    "direction": (),
    "mw": ("volume", "volumemw", "energybidvolume", "bidvolume"),
    "product": ("balancingproduct",),
    "available": (),
}


def _directed() -> Iterator[tuple[str, str, str]]:
    """Each spelling of a reserve with its direction, its plain stem, and its quantity if it names one."""
    for (reserve, words), direction in product(_RESERVES.items(), _DIRECTIONS):
        for word in words:
            yield word + direction, f"{reserve}_{direction}", ""
            for quantity, units in _QUANTITIES.items():
                for unit in units:
                    yield word + direction + unit, f"{reserve}_{direction}", quantity
                    yield word + unit + direction, f"{reserve}_{direction}", quantity


_PLAIN_NAME = {
    **{spelling: f"{stem}_{quantity}" for spelling, stem, quantity in _directed() if quantity},
    **{key: name for name, others in _SPELLINGS.items() for key in (name.replace("_", ""), *others)},
}
# "aFRR +" and `mfrrsaup` are prices in some of Elia's datasets and volumes in others.
_PLAIN_STEM = {spelling: stem for spelling, stem, quantity in _directed() if not quantity}

PLAIN_NAMES = tuple(dict.fromkeys(_PLAIN_NAME.values()))


def columns_of(sheet: Sheet) -> dict[str, str]:
    """Plain name: the sheet's own name for it."""
    keys = [(column, _key(column)) for column in sheet.header]
    stamps = [(_SPELLINGS["time"].index(key), column) for column, key in keys if key in _SPELLINGS["time"]]
    found = {"time": min(stamps)[1]} if stamps else {}
    for column, key in keys:
        name = _PLAIN_NAME.get(key)
        if name is not None and name != "time" and found.setdefault(name, column) != column:
            raise InputError(f'{sheet.name}: "{found[name]}" and "{column}" both mean {name}. Remove one.')
    has_volumes = any(key.startswith("igcc") for _, key in keys) and not found.keys() & {"mip", "floor"}
    for column, key in keys:
        if key in _PLAIN_STEM:
            in_mw = has_volumes or split_unit(column)[1].lower() == "mw"
            found.setdefault(f"{_PLAIN_STEM[key]}_{'mw' if in_mw else 'price'}", column)
    if "mw" in found and "availability" in found:  # Of a bid, not of a forecast's inputs.
        found.setdefault("available", found.pop("availability"))
    for column in found.values():
        if re.search(r"[kg]w", split_unit(column)[1].lower()):
            raise InputError(f"{place(sheet.name, column=column)}: convert it to MW, or to EUR/MWh.")
    return found


def _key(column: str) -> str:
    name = re.sub(r"\s*\(\s*([-+−–])\s*\)", r"\1", column)
    stem, unit = split_unit(name)
    for mark, word in ((r"\+", "up"), ("[-−–]", "down"), ("['\u2019\u2032]", "prime")):
        stem = re.sub(rf"{mark}(?=\s*$|\s+(?i:price|volume))", word, stem)
    key = bare_key(stem + (unit if unit.lower() in _DIRECTIONS else ""))
    return re.sub(r"(?<=up)wards?|(?<=down)wards?|(?<=.)(?:eur|€)(?:per)?(?:mwh)?$", "", key)
