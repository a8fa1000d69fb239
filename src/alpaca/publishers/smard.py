"""What SMARD's downloads share, in German and English, old and new."""

import re
from collections.abc import Callable

import numpy as np

from alpaca.market.errors import InputError
from alpaca.market.features import GERMAN_CONTROL_AREAS
from alpaca.publishers.area_names import country_named
from alpaca.publishers.common_series import market_step_s
from alpaca.publishers.statements import RESOLUTION, WrongContentError, stated
from alpaca.reading.context import CENTRAL_EUROPE
from alpaca.reading.header import key, own_name
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.steps import DAY_S, step_text

# Only the start counts: the end stamp is wrong when the clocks go forward.
_GERMAN_TIMES = (("Datum von",), ("Datum", "Anfang"), ("Datum", "Uhrzeit"))
_ENGLISH_TIMES = (("Start date",), ("Date", "Start"), ("Date", "Time of day"))
_ENDS = ("Datum bis", "End date", "Ende", "End")
_AFTER_UNIT = re.compile(r"(?<=\])[^\]]*$")
_REGIONS = {
    **{key(area): area for area in ("DE", "AT", "LU", *GERMAN_CONTROL_AREAS)},
    "delu": "DE",
    "deatlu": "DE_AT_LU",
    "apg": "AT",
    "creos": "LU",
    "luxemburg": "LU",
    "luxembourg": "LU",
}
# In a name, "at" is a word and "AT" a region.
_REGION_IN_NAME = re.compile(
    r"(?<![A-Za-z])(DE[-_ ]?AT[-_ ]?LU|DE[-_ ]?LU|DE|AT|LU|(?i:austria|(?:o\u0308|ö|oe)sterreich|apg|creos"
    rf"|{'|'.join(GERMAN_CONTROL_AREAS)}))(?![A-Za-z])"
)


def time_columns(sheet: Sheet) -> tuple[str, ...]:
    """Empty if the sheet is not in SMARD's layout."""
    return next((time for time in (*_GERMAN_TIMES, *_ENGLISH_TIMES) if sheet.has(*time)), ())


def column_of(sheet: Sheet, *names: str) -> str | None:
    """The column with one of these names and units, whatever it says of its resolution after that."""
    keys = set(map(key, names))
    found = [column for column in sheet.header if key(_AFTER_UNIT.sub("", column)) in keys]
    if len(found) > 1:
        raise InputError(f'{sheet.name}: "{found[0]}" and "{found[1]}" hold the same quantity. Remove one.')
    for column in found:
        if key(rest := column.rpartition("]")[2]) and not stated(RESOLUTION, rest):
            raise InputError(
                f'{sheet.name}: "{column}" says more after its unit than a resolution. Rename it.'
            )
    return next(iter(found), None)


def check_category(sheet: Sheet, wanted: str, words: str, other_words: str) -> None:
    """Several downloads share a header. A workbook says in its title which it is."""
    category = _title(sheet, "Datenkategorie", "Data category", "Kategorie", "Category")
    if category and (not stated(words, category) or stated(other_words, category)):
        raise WrongContentError(
            f'{sheet.name} has the category "{category}", not {wanted}. Choose another download.'
        )


def regional_name(sheet: Sheet, name_for: Callable[[str], str]) -> str:
    """A column's name in the file's region. The user may go by its name in Germany, and rename that."""
    if key(name_for("DE")) in map(key, sheet.context.flags.columns):
        return name_for("DE")
    if title := _title(sheet, "Region", "Land", "Country", "Regelzone", "Control area", "Marktgebiet"):
        if (region := _region(title)) is None:
            raise InputError(
                f'{sheet.name}: the region "{title}" is not known. '
                f"Name it with --column {name_for('DE')}=NAME."
            )
        sheet.context.note(f"The title names the region {region}.")
        return name_for(region)
    named = sorted({_region(word) or "AT" for word in _REGION_IN_NAME.findall(own_name(sheet.name))})
    if len(named) > 1:
        raise InputError(f"{sheet.name} has the regions {' and '.join(named)} in its name. Leave one in it.")
    sheet.context.note(
        f"The header names no region. The file's name says {named[0]}."
        if named
        else "The file names no region: read as Germany. --column OLD=NEW renames a column, as in DE=AT."
    )
    return name_for(named[0] if named else "DE")


def _title(sheet: Sheet, *labels: str) -> str:
    """The `AT` of `Region: AT`."""
    parts = (title.partition(":") for title in sheet.titles)
    return next((text.strip(" ;,") for label, _, text in parts if key(label) in map(key, labels)), "")


def _region(label: str) -> str | None:
    """From `AT`, `Österreich` or `Marktgebiet: DE/LU (ab 01.10.2018)`."""
    name = re.sub(r"\(.*", "", label.rpartition(":")[2])
    return _REGIONS.get(re.sub("[-/]", "", key(name))) or country_named(name)


def with_habits(sheet: Sheet) -> Sheet:
    """The step must be certain, because MWh are divided by it."""
    time = time_columns(sheet)
    # A spreadsheet that changed the dates may have changed the numbers too.
    dates = "".join(sheet.first_rows().labels(time[0]).values[:1])
    decimal, own_dates = (",", r"\d\.\d") if time in _GERMAN_TIMES else (".", "[A-Za-z]{3}")
    step_s = sheet.context.flags.step_s or market_step_s(sheet.with_hints(timezone=CENTRAL_EUROPE), time)
    if step_s is None and len(sheet):
        raise InputError(
            f"{sheet.name}: its stamps show no step of a quarter-hour or an hour. Download it in one of "
            "these resolutions, or give the step with --step."
        )
    if step_s and not sheet.context.flags.step_s:
        _check_ends(sheet, time, step_s)
    return sheet.with_hints(
        decimal=decimal if re.search(own_dates, dates) else None, timezone=CENTRAL_EUROPE, step_s=step_s
    )


def _check_ends(sheet: Sheet, time: tuple[str, ...], step_s: int) -> None:
    """Rows picked from a finer file lie farther apart than they last."""
    if end := sheet.find(*_ENDS):
        rows = sheet.first_rows()
        lengths_s = (rows.stamps(*time[:-1], end).us - rows.stamps(*time).us) // SECOND_US % DAY_S
        if 0 < (length_s := int(np.median(lengths_s))) < step_s and (lengths_s == length_s).sum() > 1:
            raise InputError(
                f'{sheet.name}: its rows lie {step_text(step_s)} apart, but by "{end}" each lasts '
                f"{step_text(length_s)}. If rows are missing, pass --step {length_s // 60}min."
            )
