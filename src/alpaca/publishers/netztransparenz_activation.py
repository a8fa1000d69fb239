"""netztransparenz.de's quarter-hour files. The activated aFRR among them is Germany's `demand`."""

from collections.abc import Iterator

from alpaca.market.errors import InputError
from alpaca.publishers.common_series import checked_series, warn_of_activation
from alpaca.publishers.statements import (
    AFRR,
    NO_AFRR,
    WrongContentError,
    refuse_named,
    refuse_other_reserves,
    stated,
)
from alpaca.reading.context import CENTRAL_EUROPE, EITHER_MARK, Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part

NAME = "netztransparenz.de quarter-hours"

_TIME = ("Datum", "von")
_CATEGORY = "Datenkategorie"
_UP, _DOWN = "Deutschland (Positiv)", "Deutschland (Negativ)"
# Downloads with the header of the activated aFRR.
_LOOK_ALIKES = r"optimierung|differen[cz]e?|zusatzma\w*|nothilfe|abschaltbare|igcc|vorhaltung"


def recognises(source: Source) -> bool:
    return (
        isinstance(source, Sheet) and source.has(*_TIME, "bis") and bool(source.find(_CATEGORY, _UP, _DOWN))
    )


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    _check_category(source)
    if not source.has(_UP, _DOWN):
        raise InputError(f'{source.name} lacks "{_UP}" or "{_DOWN}". Germany\'s demand needs both.')
    sheet = source.with_hints(decimal=EITHER_MARK, timezone=CENTRAL_EUROPE, step_s=900)
    warn_of_activation(sheet.name, context)
    checked = [name for name in map(sheet.find, (_CATEGORY, "Datentyp")) if name]
    yield checked_series(sheet, "demand", _TIME, {"DE": (_UP, _DOWN)}, end="bis", checked=checked)


def _check_category(sheet: Sheet) -> None:
    categories = sheet.labels(_CATEGORY).values if sheet.has(_CATEGORY) else []
    for category in categories:
        if not stated(AFRR, category) or stated(f"{NO_AFRR}|{_LOOK_ALIKES}", category):
            # A balance may serve as a stand-in if the user names its column. Another reserve may not.
            as_demand = sheet.has(_UP) and sheet.context.flags.table != "features"
            raise (WrongContentError if as_demand else InputError)(
                f'{sheet.name} has the {_CATEGORY} "{category}", not the activated aFRR. '
                'Download "Aktivierte SRL".'
            )
    if not categories:
        refuse_other_reserves(sheet.name)
        refuse_named(sheet.name, _LOOK_ALIKES, "the activated aFRR", sheet.titles)
        sheet.context.note(f"The file has no {_CATEGORY}: read as the activated aFRR.")
