"""All that touches LightGBM, which is imported on first use."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.limits.tiger.causes import clause
from alpaca.market.errors import InputError

Floats = NDArray[np.float64]

ROUNDS = 100
PARAMETERS = {
    "objective": "cross_entropy",
    "learning_rate": 0.06,
    "num_leaves": 8,
    # A row weighs as many hours as it stands for, so these hold whatever the step of the series.
    "lambda_l2": 30.0,
    "min_sum_hessian_in_leaf": 5.0,
    "min_data_in_leaf": 1,
    "max_bin": 63,
    "boost_from_average": False,
    "feature_pre_filter": False,
    # One thread gives the same trees everywhere, and starts no OpenMP team that would hang a forked child.
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "seed": 0,
    "verbosity": -1,
}

# A start of exactly 0 or 1 has no logit, and the trees could never leave it.
_SUREST_START = 0.01
_HOURS_PER_ROW = 0.25


class Lessons(NamedTuple):
    """Training rows as LightGBM takes them."""

    values: Floats
    share: Floats
    hours: Floats
    start_logit: Floats
    trends: Sequence[int]  # Per column: 1 if the risk may only rise with it, -1 only fall, else 0.

    @classmethod
    def of(cls, values: Floats, short: Floats, start: Floats, trends: Sequence[int]) -> "Lessons":
        """Consecutive quarter-hours with equal inputs become one row: hourly series count once."""
        bits = values.view(np.int64)  # So that NaN equals NaN.
        differs = (bits[1:] != bits[:-1]).any(axis=1) | (start[1:] != start[:-1])
        firsts = np.flatnonzero(np.concatenate([[True], differs]))
        rows = np.diff(firsts, append=len(values))
        share = np.add.reduceat(short, firsts) / rows
        return cls(values[firsts], share, rows * _HOURS_PER_ROW, start_logit(start[firsts]), trends)


def require_lightgbm() -> Any:
    try:
        import lightgbm
    except Exception as error:  # Its loader raises ImportError, OSError or a bare Exception.
        remedy = "the system's OpenMP library, libgomp" if "omp" in str(error) else "the package lightgbm"
        raise InputError(f"LightGBM cannot be loaded ({clause(error)}). Install {remedy}.") from None
    return lightgbm


def start_logit(start: Floats) -> Floats:
    bounded = np.clip(start, _SUREST_START, 1 - _SUREST_START)
    logit: Floats = np.log(bounded / (1 - bounded))
    return logit


def probability(logit: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(logit / 2)


def fit(lessons: Lessons) -> str:
    """The trees as LightGBM's text. Columns go by position, as it refuses many names."""
    parameters = {**PARAMETERS, "monotone_constraints": list(lessons.trends)}
    with _lightgbm() as lightgbm:
        rows = lightgbm.Dataset(
            lessons.values, lessons.share, weight=lessons.hours, init_score=lessons.start_logit
        )
        return str(lightgbm.train(parameters, rows, ROUNDS, keep_training_booster=True).model_to_string())


def predict(text: str, values: Floats, start: Floats) -> Floats:
    """The probability of a shortfall in each row."""
    return probability(start_logit(start) + _evaluate(text, values, raw_score=True))


def contributions(text: str, values: Floats) -> Floats:
    """(rows, columns + 1): each column's SHAP value in logits, then the trees' average."""
    return _evaluate(text, values, pred_contrib=True)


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
