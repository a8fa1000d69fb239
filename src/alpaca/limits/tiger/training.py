"""Trains TIGER on what was known for a delivery day, with a warning for each caveat."""

from datetime import date, timedelta

import numpy as np

from alpaca.limits.forecast import LAG_DAYS
from alpaca.limits.tiger import rows
from alpaca.limits.tiger.causes import Floats, clause
from alpaca.limits.tiger.course import Course
from alpaca.limits.tiger.grid import Grid
from alpaca.limits.tiger.model import Recipe, Score, TigerModel
from alpaca.limits.tiger.recent import is_short, read_czc, recent_czc
from alpaca.market.arguments import check_inputs
from alpaca.market.calendar import QUARTER_HOUR_S, Days, as_day
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs

MOST_TRAINING_DAYS = 1096
LEAST_TRAINING_DAYS = 14
# A feature is used if it has values in half of the newest four weeks, since each delivery day will need it.
FEATURE_TRIAL_DAYS = 28
FEATURE_LEAST_COVERAGE = 0.5

_ROWS_PER_DAY = 86_400 // QUARTER_HOUR_S
# Training rows take FOX's estimate from a window that is only part full, or a young folder would have few.
_FOX_LEAST_COVERAGE = 0.1
# A root mean squared error of 1 % is not worth a warning, however exact FOX is.
_NEGLIGIBLE_MSE = 1e-4


def train_tiger(inputs: Inputs, day: date | str) -> TigerModel:
    """One LightGBM model per direction, from the CZC and features up to two days before `day`.

    Warns of a direction that cannot be trained or validates worse than FOX, of a feature that is left
    out, and of data that ends long before `day`.

    Raises:
        InputError: No direction can be trained, the features cannot be read, or LightGBM cannot be loaded.
    """
    check_inputs(inputs)
    model = fit_model(inputs, as_day(day), validate=True)
    if not model.trees:
        causes = dict.fromkeys(model.why_not.values())
        raise InputError("\n".join(f"TIGER cannot be trained: {cause}." for cause in causes))
    for direction, cause in model.why_not.items():
        warn(f"TIGER is not trained for {direction}: {cause}.")
    _warn_of_features(inputs, model)
    for direction, score in model.scores.items():
        _warn_of_score(direction, score)
    warn_if_stale(model, model.day, inputs.settings.tiger.stale_after_days)
    return model


def training_days(day: date) -> Days:
    """The most that a model for `day` learns from."""
    return Days(day, day).shifted(1 - LAG_DAYS - MOST_TRAINING_DAYS, -LAG_DAYS)


def fit_model(inputs: Inputs, day: date, validate: bool) -> TigerModel:
    """Validation fits trees of its own, and changes nothing but the scores."""
    recipe = Recipe.of(inputs.settings)
    grid, short, why_not = _labels(inputs, day, recipe)
    names, features = _usable_features(inputs, grid)
    recent = recent_czc(inputs, grid.days, recipe, _FOX_LEAST_COVERAGE)
    trees, scores = {}, {}
    for direction, labels in short.items():
        course = Course.of(grid, labels, features, names, recent[direction], recipe)
        if course.usable.sum() < LEAST_TRAINING_DAYS * _ROWS_PER_DAY:
            why_not[direction] = _too_little(direction, course, day)
            continue
        trees[direction] = course.fit(course.usable)
        scores[direction] = course.validate() if validate else Score()
    return TigerModel(day, (grid.days.first, grid.days.last), names, recipe, trees, scores, why_not)


def warn_if_stale(model: TigerModel, day: date, stale_after_days: int) -> None:
    if (day - model.period[1]).days > stale_after_days:
        warn(
            f"TIGER's model of {model.day} is stale: its data ends on {model.period[1]}, more than "
            f"{stale_after_days:,} days before delivery. Train it on newer data."
        )


def _labels(inputs: Inputs, day: date, recipe: Recipe) -> tuple[Grid, dict[str, Floats], dict[str, str]]:
    """The days that have CZC, each readable direction's shortfalls on them, and why the others have none."""
    directions = dict.fromkeys(each.direction for each in inputs.settings.cooperation.probabilistic)
    if not directions:
        raise InputError("There is no probabilistic border to train TIGER for. Set one under [cooperation].")
    most, extent = training_days(day), inputs.extent("czc")
    span = Grid(most.overlap(extent) if extent and len(most.overlap(extent)) else most, recipe.timezone)
    short, why_not, known = {}, {}, np.zeros(len(span), dtype=bool)
    for direction in directions:
        try:
            short[direction] = is_short(read_czc(inputs, direction, span.days), recipe)
            known |= ~np.isnan(short[direction])
        except InputError as error:
            why_not[direction] = clause(error)
    if not known.any():
        absent = f"There is no CZC to train TIGER on from {most}. Import it, or name another day"
        raise InputError(f"{next(iter(why_not.values()), absent)}.")
    first, last = (span.days.first + timedelta(days=int(index)) for index in span.day[known][[0, -1]])
    grid = Grid(Days(first, last), recipe.timezone)
    return grid, {direction: labels[span.rows_of(grid.days)] for direction, labels in short.items()}, why_not


def _usable_features(inputs: Inputs, grid: Grid) -> tuple[tuple[str, ...], Floats]:
    names = sorted(inputs.columns("features"))
    values = rows.read_features(inputs, names, grid)
    newest = values[grid.day >= len(grid.days) - FEATURE_TRIAL_DAYS]
    kept = np.flatnonzero((~np.isnan(newest)).mean(axis=0) >= FEATURE_LEAST_COVERAGE)
    return tuple(names[index] for index in kept), values[:, kept]


def _too_little(direction: str, course: Course, day: date) -> str:
    return (
        f'czc "{direction}" gives {course.usable.sum() // _ROWS_PER_DAY} days to learn from up to '
        f"{training_days(day).last}, and {LEAST_TRAINING_DAYS} are needed"
    )


def _warn_of_features(inputs: Inputs, model: TigerModel) -> None:
    if left_out := sorted(set(inputs.columns("features")) - set(model.features)):
        names = ", ".join(f'"{name}"' for name in left_out)
        warn(
            f"TIGER leaves out features that miss more than half of the {FEATURE_TRIAL_DAYS} days "
            f"up to {model.period[1]}: {names}."
        )
    elif not model.features:
        warn("There are no features, so TIGER knows nothing of wind, PV or load. Import forecasts of them.")


def _warn_of_score(direction: str, score: Score) -> None:
    if score.mse_tiger is None or score.mse_fox is None:
        warn(f"TIGER is not validated for {direction}: its newest days lack features or FOX's estimate.")
    elif score.mse_tiger > max(score.mse_fox, _NEGLIGIBLE_MSE):
        warn(
            f"TIGER is worse than FOX for {direction} on the newest {score.days} days: "
            f"its mean squared error is {score.mse_tiger:.3g} against {score.mse_fox:.3g}."
        )
