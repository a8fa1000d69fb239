"""The input tables: the one place that states their columns and types."""

import pyarrow as pa

from alpaca.market.calendar import DEMAND_STEP_S, QUARTER_HOUR_S
from alpaca.market.frozen import frozen

TIME = pa.timestamp("s", tz="UTC")

# A series table has `time` and any number of numeric columns, on a grid of this many seconds.
SERIES_STEP_S = {
    "demand": DEMAND_STEP_S,
    "czc": QUARTER_HOUR_S,
    "features": QUARTER_HOUR_S,
    "prices": QUARTER_HOUR_S,
}


@frozen
class RowTable:
    """A table of records. Once checked it has every column of `schema`; an absent optional one is null."""

    schema: pa.Schema
    optional: tuple[str, ...]
    key: tuple[str, ...]


_AUCTION = [("day", pa.date32()), ("block", pa.int8()), ("product", pa.string())]
_AUCTION_KEY = ("day", "block", "product")
_PER_DIRECTION = [*_AUCTION, ("direction", pa.string()), ("mw", pa.float64())]
_DIRECTION_KEY = (*_AUCTION_KEY, "direction")

ROW_TABLES = {
    "dimensioning": RowTable(
        pa.schema([*_AUCTION, ("area", pa.string()), ("mw", pa.float64()), ("core_mw", pa.float64())]),
        optional=("core_mw",),
        key=(*_AUCTION_KEY, "area"),
    ),
    "bids": RowTable(
        pa.schema(
            [
                *_AUCTION,
                ("area", pa.string()),
                ("bid_id", pa.string()),
                ("mw", pa.float64()),
                ("price", pa.float64()),
                ("bsp", pa.string()),
                ("submitted", pa.timestamp("us", tz="UTC")),
            ]
        ),
        optional=("bsp", "submitted"),
        key=(*_AUCTION_KEY, "area", "bid_id"),
    ),
    "security_limits": RowTable(pa.schema(_PER_DIRECTION), optional=("block", "product"), key=_DIRECTION_KEY),
    "allocations": RowTable(
        pa.schema([*_PER_DIRECTION, ("monthly_mw", pa.float64())]),
        optional=("block", "product", "monthly_mw"),
        key=_DIRECTION_KEY,
    ),
    "fallbacks": RowTable(
        pa.schema(
            [("time", TIME), ("area", pa.string()), ("description", pa.string()), ("cost_eur", pa.float64())]
        ),
        optional=(),
        key=("time", "area", "description"),
    ),
    "own_risks": RowTable(
        pa.schema(
            [
                *_AUCTION,
                ("direction", pa.string()),
                ("tool", pa.string()),
                *((name, pa.float64()) for name in ("scenario_mw", "risk1", "risk2")),
            ]
        ),
        optional=("product", "risk2"),
        key=(*_DIRECTION_KEY, "tool", "scenario_mw"),
    ),
}

TABLE_NAMES = (*SERIES_STEP_S, *ROW_TABLES)

# Limits given from outside in place of the forecast. Not a table of the data folder.
GIVEN_LIMITS = RowTable(
    pa.schema([*_AUCTION, ("direction", pa.string()), ("mel_mw", pa.float64())]),
    optional=(),
    key=_DIRECTION_KEY,
)

# IELs given from outside. The optional columns are those of `alpaca limits`.
_IEL_TEXTS = ("importer", "exporter", "source", "reason", "fell_back")
GIVEN_IELS = RowTable(
    pa.schema(
        [
            *_AUCTION,
            ("direction", pa.string()),
            *((name, pa.float64()) for name in ("iel_mw", "security_limit_mw", "mel_mw")),
            *((name, pa.string()) for name in _IEL_TEXTS),
        ]
    ),
    optional=("security_limit_mw", "mel_mw", *_IEL_TEXTS),
    key=_DIRECTION_KEY,
)
