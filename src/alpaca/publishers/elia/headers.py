"""Which column holds what: Elia's labels and API names, and the project's own plain names."""

import re
from collections.abc import Iterator
from itertools import product

from alpaca.imbalance_price.timed_rows import WORDS
from alpaca.market.errors import InputError, place
from alpaca.reading.header import TIME_NAMES, bare_key, split_unit, zone_in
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
_TIMES = ("time", "date", "quarter_hour", "issued")
_ONLY_IN_THE_NEW_FORMULA = re.compile(r"mainpricecomponent|weight[am]frr|incentivi[sz]ingcomponent")

# Plain name: its other spellings, as `_key` leaves them.
_SPELLINGS = {
    "time": (*TIME_NAMES, "index"),
    "date": ("day", "datum"),
    "quarter_hour": ("qh", "forecastedqh", "forecastedquarterhour", "predictionsforecastedtime"),
    "issued": ("issuedat", "issuetime", "predictiontime", "predictiondatetime"),
    "resolution": ("resolutioncode",),
    "quality": ("qualitystatus",),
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
    "strategic_reserve_price": (),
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
    _refuse_new_formula(sheet.name, keys)
    keys = _without_local_twins(keys)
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
    for name, column in found.items():
        _check_brackets(sheet, column, name)
    return found


def _refuse_new_formula(source: str, keys: list[tuple[str, str]]) -> None:
    if column := next((column for column, key in keys if _ONLY_IN_THE_NEW_FORMULA.match(key)), None):
        raise InputError(
            f'{source} is a file of Elia\'s new price formula (ods211, ods212): it has "{column}". Only '
            "the formula of 2024 is implemented, and it would give other prices. To score a forecast against "
            "this file, keep only its times, system imbalance and imbalance price."
        )


def _without_local_twins(keys: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Of one time given in two zones, UTC has no hour that comes twice."""
    in_utc = {key for column, key in keys if zone_in(column) == "UTC"}
    return [(column, key) for column, key in keys if key not in in_utc or zone_in(column) == "UTC"]


def _check_brackets(sheet: Sheet, column: str, name: str) -> None:
    """What a name has in brackets must be the column's own unit, zone or direction."""
    stated = re.sub(r"\s", "", split_unit(column)[1].lower()).replace("€", "eur").replace("euro", "eur")
    if stated in ("", *"+-−–", *_DIRECTIONS) or name in ("resolution", "quality", *WORDS):
        return
    if stated == "$" and name not in _TIMES and not name.endswith("mw"):  # A spreadsheet's sign for money.
        sheet.context.warn(f"{place(sheet.name, column=column)}: the values are taken as EUR/MWh.")
        return
    if name in _TIMES:
        fits = bool(zone_in(column) or re.search("^local(time)?$|^start$|yy|hh", stated))
        advice = "is no time zone. Give the start of each interval, with its zone or in Belgian time."
    elif name == "availability":
        fits, advice = stated in ("%", "0-1"), "is not its unit. Give a fraction or a percentage."
    else:
        unit = "MW" if name.endswith("mw") else "EUR/MWh"
        fits = stated == "mw" if unit == "MW" else stated in ("eur", "eur/mwh", "eurpermwh")
        advice = f"is not {unit}. Rename the column, or if that is its unit, convert it to MW, or to EUR/MWh."
    if not fits:
        raise InputError(f'{place(sheet.name, column=column)}: "{split_unit(column)[1]}" {advice}')


def _key(column: str) -> str:
    name = re.sub(r"\s*\(\s*([-+−–])\s*\)", r"\1", column)
    stem, unit = split_unit(name)
    for mark, word in ((r"\+", "up"), ("[-−–]", "down"), ("['\u2019\u2032]", "prime")):
        stem = re.sub(rf"{mark}(?=\s*$|\s+(?i:price|volume))", word, stem)
    key = bare_key(stem + (unit if unit.lower() in _DIRECTIONS else ""))
    return re.sub(r"(?<=up)wards?|(?<=down)wards?|(?<=.)(?:eur|€)(?:per)?(?:mwh)?$", "", key)
