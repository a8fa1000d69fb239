"""What a file states of its values outside their own columns: in its name, its titles and other columns."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import partial

from alpaca.market.areas import product_named
from alpaca.market.errors import InputError
from alpaca.reading.cells import CellError, shown
from alpaca.reading.header import own_name, words_in
from alpaca.reading.numbers import MISSING_WORDS
from alpaca.reading.sheet import Sheet
from alpaca.reading.units import SERIES_UNITS, fits, is_unit
from alpaca.tables.qualifiers import is_harmless

ACTUAL = re.compile(r"(?<![a-z])(actuals?|intraday|current|reali[sz]ed|realisierte?r?|ist)(?![a-z])")

_CATEGORY = re.compile(
    r"(data|daten|reserve|limit|value|business|process|is)?(category|kategorie|type|typ|art|kind|product|"
    r"produkt|direction|richtung|smer|reserve|service|status|state|stav|active|aktiv|enabled|valid|cancelled|"
    r"deleted|questionable|substituted|invalid|quality|qualitat|"
    r"scenario|sign|vorzeichen|factor|faktor|scale|multiplier)"
)
_SAYS_NO = ("cancelled", "deleted", "questionable", "substituted", "invalid")
_OTHER_RESERVES = "mfrr|fcr|mrl|prl|minutenreserve|primarregel[a-z]+"
# What a table is easily mistaken for, and the words that take the doubt away.
_OTHER_THINGS = {
    "czc": ("flows?|schedules?|scheduled|fahrplan|lastfluss", "based|czc|capacity|atc|ntc"),
    "prices": ("intraday|imbalance|ausgleichsenergie[a-z]*", "ahead|dayahead"),
    "features": ("actuals?|reali[sz]ed|realisierte?r?", "forecasts?|prognose"),
    "fallbacks": ("", ""),
}
_SIGNS = (
    {"pos", "positive", "positiv", "upward", "upwards"},
    {"neg", "negative", "negativ", "downward", "downwards"},
)
_EXPLAINS_SIGN = re.compile(r"=|\b(values|werte|is|means|bedeutet)\b", re.IGNORECASE)
_REVERSES_SIGN = (
    r"\b(pos[a-z]*( values| werte)?\W*(is|are|means?|bedeute[nt]|=|:)\W*(down|abw)"
    r"|neg[a-z]*( values| werte)?\W*(is|are|means?|bedeute[nt]|=|:)\W*(up|aufw))"
)
_SCALE = (
    r"\bin (thousands?|millions?|tausend|tsd|mio)\b"
    r"|\b(scale|scaling|multiplier|skalierung)( ?fa[ck]tor|sfaktor)?\W+(?!1(?:[.,]0+)?(?![\d.,]))\d[\d.,]*"
)
# Not "100 kW", the "MWh" of "eur_mwh", or the calendar week "KW 46".
_UNIT_WORD = re.compile(
    r"(?<![\w/€])(?<!\d )(?<!eur )((?:€|[a-z]{2,})(?:/[a-z]+)*)(?![\w/]|[ -]\d)", re.IGNORECASE
)
_SAYS_END = re.compile(
    r"\b(end of (the |each )?(interval|period)|(interval|period|hour)[ -]end(ing)?|intervallende)\b",
    re.IGNORECASE,
)
_SAYS_LAST_DAY = re.compile(
    r"\b(valid|g.ltig|gilt|platn?.)\b.*\b(until|till|through|to|bis|do)\W+\d", re.IGNORECASE
)


def side_in_titles(sheet: Sheet) -> str | None:
    return "end" if any(map(_SAYS_END.search, sheet.titles)) else None


def refuse_titles(
    sheet: Sheet, table: str, units: Sequence[str] | None = None, absent: Collection[str] = ()
) -> None:
    """`units` are those that the header leaves unsaid. A title cannot stand in for the `absent` columns."""
    units = [SERIES_UNITS[table]] if units is None and table in SERIES_UNITS else units or ()
    for title in sheet.titles:
        if (
            cause := _other_unit(title, units)
            or _other_thing(title, table)
            or _selection(title, table, absent)
        ):
            raise InputError(
                f"{sheet.name}: the title {shown(title)} {cause}, or remove the title if it is wrong."
            )
    name = re.sub(r"[-_.]+", " ", own_name(sheet.name))
    cause = _other_unit(name, units)
    if not sheet.context.flags.table:
        cause = cause or _other_thing(name, table) or _selection(name, table, absent)
    if cause:
        raise InputError(f"{sheet.name}: its name {cause}, or rename the file if its name is wrong.")


def refuse_comments(sheet: Sheet, units: Sequence[str], reads_starts: bool = False) -> None:
    def cause_in(comment: str) -> str | None:
        if reads_starts and _SAYS_END.search(comment):
            return "says that stamps mark the end. If that holds for all rows, move it above the header"
        return _other_unit(comment, units)

    sheet.refuse_comments(cause_in)


def refuse_units_in(sheet: Sheet, left_out: Iterable[str], units: Sequence[str]) -> None:
    """A column of units under a name that does not say so."""
    for name in left_out:
        if is_unit(label := sheet.first_label(name)) and (cause := _other_unit(label, units)):
            raise InputError(f'{sheet.name}: column "{name}" {cause}, or remove the column if it is wrong.')


def refuse_last_day_in_titles(sheet: Sheet) -> None:
    """For limits whose rows would each hold for one day."""
    advice = 'gives a last day. Put it in a column "to"'
    sheet.refuse_comments(lambda comment: advice if _SAYS_LAST_DAY.search(comment) else None)
    for title in filter(_SAYS_LAST_DAY.search, sheet.titles):
        raise InputError(
            f"{sheet.name}: the title {shown(title)} {advice}, or remove the title if each row says on "
            "which days it holds."
        )


def category_columns(sheet: Sheet, used: Collection[str]) -> list[str]:
    taken = {*used, *filter(sheet.is_renamed, sheet.header)}
    return [
        name for name in sheet.header if name not in taken and _CATEGORY.fullmatch("".join(words_in(name)))
    ]


def refuse_unused(sheet: Sheet, table: str, used: Collection[str]) -> None:
    """Refuses the rows in which an unused column of categories says something that the table does not."""
    for name in category_columns(sheet, used):
        sheet.labels(name, partial(_check_category, table, name))


def _check_category(table: str, name: str, label: str) -> None:
    lower = label.lower()
    if "".join(words_in(name)).endswith(_SAYS_NO):
        is_plain = lower in ("no", "nein", "false", "0")
    elif table == "features":
        is_plain = not ACTUAL.search(lower)
    else:
        is_plain = is_harmless(label, table) or label == "1"
    if is_plain or (lower in MISSING_WORDS and label != "-"):
        return
    if table == "demand" and product_named(label):
        raise CellError(
            "gives the value a direction. Write signed values, positive upward, without this column."
        )
    raise CellError(
        f"may change what the row means. Remove such rows. If it changes nothing, remove the column or "
        f'import the file with --column "{name}=".'
    )


def _other_unit(text: str, units: Sequence[str]) -> str | None:
    if units and (scale := re.search(_SCALE, text, re.IGNORECASE)):
        return f'says "{scale[0]}", but the table holds {units[0]}. Convert the values'
    named = [
        word for word in _UNIT_WORD.findall(text) if is_unit(word) and len(word) + ("w" in word.lower()) > 2
    ]
    for unit in units:
        alike = [word for word in named if _is_money(word) == _is_money(unit)]
        if alike and not any(fits(word, unit) for word in alike):
            return f"gives the unit {alike[0]}, but the table holds {unit}. Convert the values"
    return None


def _is_money(unit: str) -> bool:
    return not re.match(r"[kmgt]?w|kilo|mega|giga|[km]v|maw|per|proz", unit, re.IGNORECASE)


def _other_thing(text: str, table: str) -> str | None:
    other, own = _OTHER_THINGS.get(table, (_OTHER_RESERVES, "afrr|srl|sekundarregel[a-z]+"))
    words = words_in(text)
    found = [word for word in words if re.fullmatch(other, word)]
    if found and not any(re.fullmatch(own, word) for word in words):
        return f'says "{found[0]}", which is not what {table} holds. Use another file'
    return None


def _selection(text: str, table: str, absent: Collection[str]) -> str | None:
    if table == "demand" and re.search(_REVERSES_SIGN, text, re.IGNORECASE):
        return "has the signs the other way round. Write the values positive upward"
    words = set(words_in(text))
    signs = [min(words & sign) for sign in _SIGNS if words & sign]
    if len(signs) == 1 and table == "demand" and not _EXPLAINS_SIGN.search(text):
        return f'says "{signs[0]}", but demand has both directions. Write signed values, positive upward'
    if len(signs) == 1 and "product" in absent:
        return f'says "{signs[0]}", but the rows would hold for both products. Add a column "product"'
    if "block" in absent and re.search(r"\bblock\W*\d", text, re.IGNORECASE):
        return 'names a block, but the rows would hold all day. Add a column "block"'
    return None
