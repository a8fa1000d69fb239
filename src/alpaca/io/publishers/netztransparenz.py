"""netztransparenz.de's one-second aFRR set-point, as Germany's `demand`."""

from collections.abc import Iterator

from alpaca.io.publishers.series import warn_of_activation
from alpaca.io.reading.context import CENTRAL_EUROPE, EITHER_MARK, Context
from alpaca.io.reading.parts import Part
from alpaca.io.reading.series import sheet_series
from alpaca.io.reading.sheet import Sheet
from alpaca.io.reading.sources import Source

NAME = "netztransparenz.de one-second set-point"

_TIME = ("DATE", "TIME")
_SETPOINT = "GERMANY_aFRR_SETPOINT_[MW]"


def recognises(source: Source) -> bool:
    return isinstance(source, Sheet) and source.has(*_TIME, _SETPOINT)


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    warn_of_activation(source.name, context)
    sheet = source.with_hints(decimal=EITHER_MARK, timezone=CENTRAL_EUROPE, step_s=1)
    yield sheet_series(sheet, "demand", _TIME, {"DE": _SETPOINT})
