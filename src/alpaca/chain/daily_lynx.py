"""LYNX for a day's limits: its directions side by side, and each month's fit made only once."""

import os
from collections.abc import Callable
from functools import partial

import pyarrow as pa

from alpaca.chain.record import versions
from alpaca.folder.cache import Cache
from alpaca.folder.own_code import code_digest, kernels_digest
from alpaca.forecast.causes import Floats
from alpaca.forecast.fox import FoxTool
from alpaca.forecast.lynx.tool import LynxTool
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.digest import digest_of
from alpaca.market.inputs import Inputs

_MOST_THREADS = 4


def daily_lynx(inputs: Inputs, fox: FoxTool) -> LynxTool:
    cache, threads = Cache.of(inputs), min(os.cpu_count() or 1, _MOST_THREADS)
    if cache is None:
        return LynxTool(fox, threads)
    return LynxTool(
        fox, threads, partial(_recall, cache, digest_of(code_digest(), kernels_digest(), versions()))
    )


def _recall(cache: Cache, program: str, data: str, fit: Callable[[], Floats]) -> Floats:
    name = f"lynx.{digest_of(program, data)}"
    if tables := cache.get(name, name):
        return to_numpy(tables["fit"]["coefficient"])
    coefficients = fit()
    cache.put(name, name, {"fit": pa.table({"coefficient": from_numpy(coefficients)})})
    return coefficients
