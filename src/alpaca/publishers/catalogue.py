"""The publishers' readers. The first that recognises a file reads it."""

from alpaca.publishers import (
    apg,
    ceps,
    entsoe_web,
    entsoe_xml,
    jao,
    netztransparenz,
    netztransparenz_activation,
    regelleistung_bids,
    regelleistung_overview,
    regelleistung_tenders,
    smard_afrr,
    smard_day_ahead,
)
from alpaca.reading.table_parts import Publisher

PUBLISHERS: tuple[Publisher, ...] = (
    regelleistung_bids,
    regelleistung_tenders,
    regelleistung_overview,
    netztransparenz,
    netztransparenz_activation,
    smard_afrr,
    smard_day_ahead,
    entsoe_xml,
    entsoe_web,
    jao,
    ceps,
    apg,
)
