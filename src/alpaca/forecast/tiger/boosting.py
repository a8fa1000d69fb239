"""All that touches LightGBM, which is imported on first use."""

import re
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats
from alpaca.market.errors import InputError
from alpaca.market.wording import clause

ROUNDS = 80
PARAMETERS = {
    "objective": "cross_entropy",
    "learning_rate": 0.1,
    "num_leaves": 8,
    "extra_trees": True,
    # A row weighs as many hours as it stands for, so these hold whatever the step of the series.
    "lambda_l2": 30.0,
    "min_sum_hessian_in_leaf": 1.0,
    "min_data_in_leaf": 1,
    "max_bin": 63,
    "boost_from_average": False,
    "feature_pre_filter": False,
    # One thread gives the same trees everywhere, and starts no OpenMP team that would hang a forked child.
    "num_threads": 1,
    "deterministic": True,
    "force_row_wise": True,
    "seed": 0,
    "verbosity": -1,
}
# Summing by column is slower and gives the same trees. A model's text ends with its parameters, and goes on
# naming this way, so that the same data gives the same model in every release.
BY_COLUMN = {"force_col_wise": True, "force_row_wise": False}

# Shares of 0 and 1 have no logit. So every share is first scaled into 2 to 98 %, and the trees' answer is
# scaled back: trees that learned nothing return the share they began with. Stored models rest on this figure.
_MARGIN = 0.02
_HOURS_PER_ROW = 0.25
_TINY_LOGIT = 1e-9
_OPENMP = {
    "linux": "the system's OpenMP library, libgomp",
    "darwin": "the OpenMP library libomp, for example with `brew install libomp`",
    "win32": "the Microsoft Visual C++ runtime (Redistributable), which has the OpenMP library",
}


class Column(NamedTuple):
    """One input of the trees."""

    source: str
    name: str
    trend: int = 0  # 1 if the risk may only rise with it, -1 if it may only fall.
    credit: float = 1.0  # The share of a split's gain that counts.


class Lessons(NamedTuple):
    """Training rows as LightGBM takes them."""

    columns: Sequence[Column]
    values: Floats
    label: Floats
    hours: Floats
    start_logit: Floats

    @classmethod
    def of(cls, columns: Sequence[Column], values: Floats, short: Floats, start: Floats) -> "Lessons":
        """Consecutive quarter-hours with equal inputs become one row: hourly series count once."""
        bits = values.view(np.int64)  # So that NaN equals NaN.
        differs = (bits[1:] != bits[:-1]).any(axis=1) | (start[1:] != start[:-1])
        firsts = np.flatnonzero(np.concatenate([[True], differs]))
        rows = np.diff(firsts, append=len(values))
        label = _squeezed(np.add.reduceat(short, firsts) / rows)
        return cls(columns, rows_at(values, firsts), label, rows * _HOURS_PER_ROW, _logit(start[firsts]))

    @property
    def parameters(self) -> dict[str, Any]:
        return {
            **PARAMETERS,
            "monotone_constraints": [column.trend for column in self.columns],
            "feature_contri": [column.credit for column in self.columns],
        }


def rows_at(values: Floats, rising: NDArray[np.intp]) -> Floats:
    """Not copied where they are consecutive, as they mostly are."""
    is_run = len(rising) and rising[-1] - rising[0] == len(rising) - 1
    return values[rising[0] : rising[-1] + 1] if is_run else values[rising]


def require_lightgbm() -> Any:
    try:
        import lightgbm
    except Exception as error:  # Its loader raises ImportError, OSError or a bare Exception.
        remedy = _remedy(error)
        raise InputError(f"LightGBM cannot be loaded ({clause(error)}). Install {remedy}.") from None
    return lightgbm


def _remedy(error: Exception) -> str:
    # Windows does not say which library it misses, only that LightGBM's own could not be loaded.
    lacks_openmp = (
        isinstance(error, OSError) if sys.platform == "win32" else re.search(r"lib[gi]?omp", str(error))
    )
    return _OPENMP.get(sys.platform, _OPENMP["linux"]) if lacks_openmp else "the package lightgbm"


def fit(lessons: Lessons) -> str:
    """The trees as LightGBM's text. Columns go by position, as it refuses many names."""

    def train(lightgbm: Any) -> str:
        rows = lightgbm.Dataset(
            lessons.values, lessons.label, weight=lessons.hours, init_score=lessons.start_logit
        )
        booster = lightgbm.train(lessons.parameters, rows, ROUNDS, keep_training_booster=True)
        return str(booster.reset_parameter(BY_COLUMN).model_to_string())

    # LightGBM keeps its log level per thread, so a thread of our own leaves the host's alone.
    with _lightgbm() as lightgbm, ThreadPoolExecutor(1) as thread:
        return thread.submit(train, lightgbm).result()


def predict(text: str, values: Floats, start: Floats) -> Floats:
    """The probability of a shortfall in each row."""
    return _moved(start, _evaluate(text, values, raw_score=True))


def contributions(text: str, values: Floats, start: Floats) -> Floats:
    """(rows, columns + 1): what each column adds to the start, then what the trees add on average.

    A row's change in probability is shared out in proportion to its SHAP values, which are logits.
    """
    logits = _evaluate(text, values, pred_contrib=True)
    total = logits.sum(axis=1)
    step = np.where(np.abs(total) > _TINY_LOGIT, total, _TINY_LOGIT)
    parts: Floats = logits * ((_moved(start, step) - start) / step)[:, None]
    return parts


def _squeezed(share: Floats) -> Floats:
    return _MARGIN + (1 - 2 * _MARGIN) * share


def _logit(share: Floats) -> Floats:
    squeezed = _squeezed(share)
    logit: Floats = np.log(squeezed / (1 - squeezed))
    return logit


def _moved(start: Floats, logit: Floats) -> Floats:
    stretched = 0.5 + 0.5 * np.tanh((_logit(start) + logit) / 2) / (1 - 2 * _MARGIN)
    return np.where(logit == 0, start, np.clip(stretched, 0, 1))


def _evaluate(text: str, values: Floats, **output: bool) -> Floats:
    # Given the trees' sizes, LightGBM parses them on all cores, where any fault aborts the process.
    unsized = re.sub(r"^tree_sizes=.*\n", "", text, count=1, flags=re.MULTILINE)
    with _lightgbm() as lightgbm:
        booster = lightgbm.Booster(model_str=unsized)
        return np.asarray(booster.predict(values, num_threads=1, **output), dtype=np.float64)


@contextmanager
def _lightgbm() -> Iterator[Any]:
    lightgbm = require_lightgbm()
    try:
        yield lightgbm
    except lightgbm.basic.LightGBMError as error:
        raise InputError(f"LightGBM failed ({clause(error)}). Train the model again.") from None
