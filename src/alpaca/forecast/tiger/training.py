"""Trains TIGER on what was known for a delivery day, with a warning for each caveat."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from alpaca.forecast.causes import Floats
from alpaca.forecast.past_czc import Past
from alpaca.forecast.quarter_hours import Grid
from alpaca.forecast.risk_curves import LAG_DAYS
from alpaca.forecast.tiger import tree_inputs
from alpaca.forecast.tiger.model import Recipe, Score, TigerModel
from alpaca.forecast.tiger.recent_czc import czc_window, recent_czc
from alpaca.forecast.tiger.training_set import Course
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
    model = fit_model(inputs, as_day(day, "day", inputs.settings.cooperation.timezone), validate=True)
    if not model.trees:
        causes = dict.fromkeys(model.why_not.values())
        raise InputError("\n".join(f"TIGER cannot be trained: {cause}." for cause in causes))
    for caveat in _caveats(inputs, model):
        warn(caveat)
    warn_if_stale(model, model.day, inputs.settings.tiger.stale_after_days)
    return model


def training_days(day: date) -> Days:
    """The most that a model for `day` learns from."""
    return Days(day, day).shifted(1 - LAG_DAYS - MOST_TRAINING_DAYS, -LAG_DAYS)


def fit_model(inputs: Inputs, day: date, validate: bool) -> TigerModel:
    """Validation fits trees of its own, and changes nothing but the scores."""
    recipe = Recipe.of(inputs.settings)
    past = _known_past(inputs, day, recipe)
    grid = Grid(_days_with_czc(past, day), recipe.timezone)
    names, features = _usable_features(inputs, grid)
    trees, scores, why_not = {}, {}, {}
    for direction, recent in recent_czc(past, grid.days, recipe, _FOX_LEAST_COVERAGE).items():
        if fault := next(past.faults(direction), None):
            _, why_not[direction] = fault
            continue
        short = past.short(direction, recipe.max_mw)[past.grid.rows_of(grid.days)]
        course = Course.of(grid, short, features, names, recent, recipe)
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


def _known_past(inputs: Inputs, day: date, recipe: Recipe) -> Past:
    """The CZC of the training days, and of the weeks that the first of them look back on."""
    if not inputs.settings.cooperation.probabilistic:
        raise InputError("There is no probabilistic border to train TIGER for. Set one under [cooperation].")
    most, extent = training_days(day), inputs.extent("czc")
    first = min(max(most.first, extent.first), most.last) if extent else most.last
    return Past(inputs, Days(czc_window(Days(first, first), recipe).first, most.last))


def _days_with_czc(past: Past, day: date) -> Days:
    """The first to the last training day on which any direction has CZC."""
    most, grid = training_days(day), past.grid
    known = ~np.isnan(list(past.czc_mw.values())).all(axis=0) & (grid.day >= most.within(grid.days).start)
    if not known.any():
        faults = (cause for direction in past.czc_mw for _, cause in past.faults(direction))
        absent = f"There is no CZC to train TIGER on from {most}. Import it, or name another day"
        raise InputError(f"{next(faults, absent)}.")
    return Days(*(grid.days.first + timedelta(days=int(index)) for index in grid.day[known][[0, -1]]))


def _usable_features(inputs: Inputs, grid: Grid) -> tuple[tuple[str, ...], Floats]:
    names = sorted(inputs.columns("features"))
    values = tree_inputs.read_features(inputs, names, grid)
    newest = values[grid.day >= len(grid.days) - FEATURE_TRIAL_DAYS]
    kept = np.flatnonzero((~np.isnan(newest)).mean(axis=0) >= FEATURE_LEAST_COVERAGE)
    return tuple(names[index] for index in kept), values.take(kept, axis=1)


def _too_little(direction: str, course: Course, day: date) -> str:
    return (
        f'czc "{direction}" gives {course.usable.sum() // _ROWS_PER_DAY} days to learn from up to '
        f"{training_days(day).last}, and {LEAST_TRAINING_DAYS} are needed"
    )


def _caveats(inputs: Inputs, model: TigerModel) -> Iterator[str]:
    for direction, cause in model.why_not.items():
        yield f"TIGER is not trained for {direction}: {cause}."
    if left_out := sorted(set(inputs.columns("features")) - set(model.features)):
        names = ", ".join(f'"{name}"' for name in left_out)
        yield (
            f"TIGER leaves out features that miss more than half of the {FEATURE_TRIAL_DAYS} days "
            f"up to {model.period[1]}: {names}."
        )
    elif not model.features:
        yield "There are no features, so TIGER knows nothing of wind, PV or load. Import forecasts of them."
    for direction, score in model.scores.items():
        if score.mse_tiger is None or score.mse_fox is None:
            yield f"TIGER is not validated for {direction}: its newest days lack features or FOX's estimate."
        elif score.mse_tiger > max(score.mse_fox, _NEGLIGIBLE_MSE):
            yield (
                f"TIGER is worse than FOX for {direction} on the newest {score.days} days: "
                f"its mean squared error is {score.mse_tiger:.3g} against {score.mse_fox:.3g}."
            )
