"""Belgium's imbalance price, its forecast one minute ahead, and the score of such a forecast.

A table is anything Arrow-compatible (pyarrow, Polars, pandas) or a dict of columns, with plain column
names or Elia's. Results are Arrow tables.
"""

from alpaca.imbalance.alpha import Alpha
from alpaca.imbalance.api import error_curve, forecast, price, read_elia, score

__all__ = ["Alpha", "error_curve", "forecast", "price", "read_elia", "score"]
