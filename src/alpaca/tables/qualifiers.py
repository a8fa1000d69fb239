"""What a header says of a column besides its name: in brackets, after the name, or in another header row."""

import re
from collections.abc import Sequence
from contextlib import suppress

from alpaca.market.areas import product_named
from alpaca.market.errors import InputError, place
from alpaca.reading import labels
from alpaca.reading.cells import CellError
from alpaca.reading.header import words_in
from alpaca.reading.sheet import Sheet
from alpaca.reading.units import fits, is_unit

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_LAST_WORD = re.compile(r"(.+)[\s_]([^\s_]+)")

# Words that say no more than the table does.
_OF_ANY_TABLE = (
    "afrr srl srr sekundarregelreserve sekundarregelleistung value values wert werte data daten details in "
    "of and the per mean average avg mittelwert optional apg ceps bzn cta area areas direction final active "
    "aktiv valid gultig ok good yes ja true approved confirmed qualitatsgesichert betrieblich power leistung"
)
_OF_LIMITS = "limit limits security exchange allocation allocations allocated capacity grenze max maximum"
_OF_TABLE = {
    "demand": "demand bedarf setpoint sollwert picasso actual ist measured net netto signed saldo",
    "czc": "czc ntc atc capacity kapazitat available remaining cross zonal border intraday",
    "prices": "price prices preis preise day ahead dayahead da spot sdac",
    "dimensioning": "dimensioning dimensioned demand bedarf core share volume",
    "bids": "bid bids offer offered capacity price volume divisible submitted accepted awarded rejected",
    "fallbacks": "cost costs fallback",
    "own_risks": "risk risks scenario fraction share",
}


def terms_of(sheet: Sheet, name: str) -> list[str]:
    """`AT`, `Negativ` and `MW` of `AT (Negativ) [MW]`, of `AT_negativ_MW`, or of three header rows."""
    terms = []
    for level in sheet.levels(name):
        stem = " ".join(_BRACKETS.sub(" ", level).split()).strip("_ ")
        endings: list[str] = []
        while (match := _LAST_WORD.fullmatch(stem)) and (is_unit(match[2]) or product_named(match[2])):
            stem, endings = match[1].strip("_ "), [match[2], *endings]
        bracketed = (square.strip() or round_.strip() for square, round_ in _BRACKETS.findall(level))
        terms += [stem, *endings, *bracketed]
    return list(filter(None, terms))


def is_harmless(text: str, table: str) -> bool:
    known = f"{_OF_ANY_TABLE} {_OF_TABLE.get(table, _OF_LIMITS)}".split()
    words = words_in(text)
    return (
        all(word in known for word in words) and not re.search(r"[\d+]", text) and (bool(words) or not text)
    )


def check_qualifiers(
    sheet: Sheet, name: str, terms: Sequence[str], table: str, column: str, unit: str
) -> None:
    """Refuses a term that may change the meaning of the values, unless --column vouches for them."""
    at = place(sheet.name, None, name)
    is_named = sheet.is_renamed(name)
    for term in terms:
        if fits(term, unit) or is_harmless(term, table) or _names_the_area(term, column):
            continue
        if term == "$" and unit.startswith("EUR"):  # A spreadsheet's stock sign for money.
            sheet.context.warn(f"{at}: the unit is given as $. The values are taken as {unit}.")
            continue
        if is_unit(term):
            cause, advice = (
                f"the unit is {term}, but the table holds {unit}.",
                "Convert the values and correct the header.",
            )
        elif product_named(term):
            cause = f'the header says "{term}", but the values would count for both directions.'
            advice = "Give the other direction a column too, or write one signed column."
            advice = advice if table == "demand" else "Say it in a column named product, or remove it."
        elif is_named:
            continue
        else:
            cause = f'the header says "{term}", which may change what the values mean.'
            advice = f'If it does not, remove it, or import the file with --column "{name}={column}".'
        if not is_named:
            raise InputError(f"{at}: {cause} {advice}")
        sheet.context.warn(f"{at}: {cause} The values are taken as they are.")


def _names_the_area(term: str, column: str) -> bool:
    with suppress(CellError):
        return labels.area(term) == column
    return False
