"""netztransparenz.de's one-second aFRR set-point, as Germany's `demand`."""

from collections.abc import Iterator

from alpaca.publishers.common_series import checked_series, warn_of_activation
from alpaca.reading.context import CENTRAL_EUROPE, EITHER_MARK, Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part

NAME = "netztransparenz.de one-second set-point"

_TIME = ("DATE", "TIME")
_SETPOINT = "GERMANY_aFRR_SETPOINT_[MW]"


def recognises(source: Source) -> bool:
    return isinstance(source, Sheet) and source.has(*_TIME, _SETPOINT)


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    warn_of_activation(source.name, context)
    sheet = source.with_hints(decimal=EITHER_MARK, timezone=CENTRAL_EUROPE, step_s=1)
    yield checked_series(sheet, "demand", _TIME, {"DE": _SETPOINT})
