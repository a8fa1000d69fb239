"""Belgium's imbalance price, its forecast one minute ahead, and the score of such a forecast.

A table is anything Arrow-compatible (pyarrow, Polars, pandas) or a dict of columns, with plain column
names or Elia's. Results are Arrow tables.
"""

from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np
import pyarrow as pa

from alpaca.imbalance_price.alpha import Alpha
from alpaca.imbalance_price.forecasting import forecast_prices
from alpaca.imbalance_price.pricing import contractual_prices
from alpaca.imbalance_price.scoring import Errors, curve_table, errors_by_group, score_table
from alpaca.imbalance_price.timed_rows import Rows, joined, time_text
from alpaca.imbalance_price.timeline import Seconds, is_last
from alpaca.market.errors import InputError
from alpaca.publishers.elia import tables as elia
from alpaca.publishers.elia.columns import Columns, open_sheet, start_of_quarter_hour
from alpaca.reading.context import Flags

__all__ = ["Alpha", "error_curve", "forecast", "price", "read_elia", "score"]


def read_elia(
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pa.Table:
    """An Elia Open Data export as a table with plain column names, which the other functions take.

    The keywords settle what a re-saved file cannot say. Stamps without a zone are Belgian time by default.
    """
    flags = Flags(timezone=timezone, decimal=decimal, date_order=date_order, encoding=encoding)
    return elia.plain_table(Columns(str(path), open_sheet(Path(path), flags)))


def price(components: object, *, alpha: Alpha | None = None) -> pa.Table:
    """The contractual imbalance price of each quarter-hour or minute row, beside the published one.

    `components` has `time`, `si_mw`, and either `mip` and `mdp` or what they are made of. Its own alpha is
    used where it has one, unless `alpha` is given. The result says where each component came from.
    """
    if alpha is not None and not isinstance(alpha, Alpha):
        raise TypeError(f"alpha is a {type(alpha).__name__}. Make it with Alpha(...).")
    return contractual_prices(elia.component_rows(Columns("components", components)), alpha)


def forecast(
    si_forecasts: object,
    bids: object = None,
    *,
    up_bids: object = None,
    down_bids: object = None,
    volumes: object = None,
    mfrr: object = None,
    mfrr_volumes: object = None,
    mfrr_prices: object = None,
    at: datetime | str | None = None,
) -> pa.Table:
    """The main component of each quarter-hour's price, as known one minute before, with its confidence.

    si_forecasts: `time`, `si_forecast_mw` (negative is short), optionally `issued` and `availability`.
    bids: `time`, `direction`, `mw`, `price`. Or, as Elia publishes them, `up_bids` and `down_bids`.
    volumes: `time`, `igcc_mw`, `afrr_mw`, positive upward, for the IGCC split.
    mfrr: the activations, with the columns of `bids`. Or Elia's `mfrr_volumes` and `mfrr_prices`.
    at: the start of the one quarter-hour to forecast. By default, all those of `si_forecasts`.
    """
    imbalance = elia.si_forecast_rows(Columns("si_forecasts", si_forecasts))
    return forecast_prices(
        _quarter_hours(imbalance, at),
        imbalance,
        _bids(bids, up_bids, down_bids),
        None if volumes is None else elia.volume_rows(Columns("volumes", volumes)),
        _activations(mfrr, mfrr_volumes, mfrr_prices),
    )


def score(forecast: object, actual: object, *, reference: object = None) -> pa.Table:
    """The forecast's quality: in all, by confidence, and beside the reference and persistence.

    Each table has `time` and `price`; `forecast` may have `confidence`. `reference` holds one-minute
    prices, and is `actual` if that has minute rows.
    """
    return score_table(forecast_errors(forecast, actual, reference))


def error_curve(forecast: object, actual: object, *, reference: object = None) -> pa.Table:
    """For each group of `score`: the `share_pct` of quarter-hours with an error of at most `error_eur`."""
    return curve_table(forecast_errors(forecast, actual, reference))


def forecast_errors(forecast: object, actual: object, reference: object) -> list[Errors]:
    return errors_by_group(
        elia.forecast_rows(Columns("forecast", forecast)),
        elia.actual_rows(Columns("actual", actual)),
        None if reference is None else elia.actual_rows(Columns("reference", reference)),
    )


def _quarter_hours(imbalance: Rows, at: datetime | str | None) -> Seconds:
    every_s: Seconds = imbalance.time_s[is_last(imbalance.time_s)]
    if at is None:
        return every_s
    wanted_s = np.array([start_of_quarter_hour(at, "at", Flags()).timestamp()], dtype=np.int64)
    if wanted_s[0] not in every_s:
        raise InputError(
            f"{imbalance.source} has nothing for {time_text(wanted_s[0])}. "
            f"It runs from {time_text(every_s[0])} to {time_text(every_s[-1])}."
        )
    return wanted_s


def _bids(both: object, up: object, down: object) -> Rows:
    if both is not None and up is None and down is None:
        return elia.bid_rows(Columns("bids", both))
    if both is not None or up is None or down is None:
        raise InputError("Give the bids as one table with directions, or as both up bids and down bids.")
    return joined(
        [elia.bid_rows(Columns("up_bids", up), "up"), elia.bid_rows(Columns("down_bids", down), "down")]
    )


def _activations(plain: object, volumes: object, prices: object) -> Rows | None:
    if volumes is None and prices is None:
        return None if plain is None else elia.activation_rows(Columns("mfrr", plain))
    if plain is not None or volumes is None or prices is None:
        raise InputError("Give mFRR as one table of activations, or as both mFRR volumes and mFRR prices.")
    return elia.scheduled_activation_rows(Columns("mfrr_volumes", volumes), Columns("mfrr_prices", prices))
