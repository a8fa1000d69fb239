"""What a publisher's file says of itself outside its values: in its name, its titles or a category."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from alpaca.market.errors import InputError, place
from alpaca.reading.header import own_name
from alpaca.reading.numbers import is_number
from alpaca.reading.sheet import Sheet
from alpaca.reading.units import fits
from alpaca.tables.qualifiers import is_harmless

NO_CAPACITY = (
    r"physical|flows?(?! based)|schedul\w*|commercial|ref ?prog\w*|reference program\w*|spread|income"
    r"|allocated|nominated|(week|month|year) ?ahead|weekly|monthly|yearly|long ?term"
)
NO_FORECAST = r"actuals?|reali[sz]ed|realisiert\w*|ist|intra ?day"
NO_AFRR = r"m ?frr|mrl|minutenreserve\w*|manual frequency|fcr|prl|prima\w*regel\w*|frequency containment"
AFRR = r"a ?frr|srl|sekund\w*regel\w*|automatic frequency|secondary"
RESOLUTION = r"\w*aufl\w*|resolutions?"


class WrongContentError(InputError):
    """The file says that it holds something else than is wanted. No naming of columns changes that."""


def stated(words: str, text: str) -> str | None:
    """Which of the words the text has, in any case and however they are joined."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    spaced = re.sub(
        r"[^a-z]+|$", " ", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", plain).lower()
    )
    match = re.search(rf"\b({words})\b", spaced)
    return match[1] if match else None


def refuse_named(source: str, words: str, wanted: str, titles: tuple[str, ...] = ()) -> None:
    """For downloads that differ in nothing but their name or title."""
    for title in titles:
        if stated(words, title):
            raise WrongContentError(
                f'{source} has the title "{title}", so it is not {wanted}. Choose another download.'
            )
    if word := stated(words, own_name(source)):
        raise WrongContentError(
            f'{source} has "{word}" in its name, so it is not {wanted}. Choose another download, or '
            "rename the file if that is what it holds."
        )


def refuse_other_reserves(source: str) -> None:
    if not stated(AFRR, own_name(source)) and (word := stated(NO_AFRR, own_name(source))):
        reserve = "mFRR" if word.startswith("m") else "FCR"
        raise WrongContentError(
            f"{source} is named as {reserve}, which is published under the same header as aFRR. "
            "Download the aFRR, or rename the file if that is what it holds."
        )


def refuse_other_header_rows(sheet: Sheet, columns: Iterable[str], table: str, units: Sequence[str]) -> None:
    """A row above or below a publisher's header must say nothing new."""
    for column in columns:
        for level in sheet.levels(column):
            known = level.strip("[]()") in column or stated(RESOLUTION, level) or is_harmless(level, table)
            if not known and not any(fits(level, unit) for unit in units):
                raise InputError(
                    f'{place(sheet.name, column=column)}: another header row says "{level}". If that does '
                    "not change what the values mean, remove it."
                )


def waived(sheet: Sheet) -> list[str]:
    """The columns of labels or quality that the user, with `--column NAME=`, has declared to mean nothing."""
    dropped = (old for old, new in sheet.context.flags.columns.items() if not new.strip() and sheet.has(old))
    return [
        old
        for old in dropped
        if stated("quality|status", old) or not is_number(sheet.first_label(sheet.require(old)) or "0")
    ]


def renames_a_column(sheet: Sheet) -> bool:
    return any(sheet.has(old) for old in sheet.context.flags.columns if old not in waived(sheet))
