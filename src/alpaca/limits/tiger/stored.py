"""Between a model in memory and the models of a data folder."""

import os
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from alpaca.io import models
from alpaca.io.folder import Folder, existing_folder
from alpaca.limits.tiger.model import Recipe, Score, TigerModel, Trees, check_model
from alpaca.limits.wording import clause
from alpaca.market.calendar import Days, as_day
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.version import VERSION


def save_model(model: TigerModel, folder: str | os.PathLike[str]) -> Path:
    """Stores `model` in a data folder, whole or not at all, and returns where.

    It replaces a model trained for the same day and leaves the others.
    """
    check_model(model)
    description = {
        "alpaca_version": VERSION,
        "period": [str(day) for day in model.period],
        "features": list(model.features),
        "settings": model.recipe._asdict(),
        "mean_share": {direction: trees.mean_share for direction, trees in model.trees.items()},
        "validation": {
            name: {**score._asdict(), "skill": score.skill} for name, score in model.scores.items()
        },
        "not_trained": dict(model.why_not),
    }
    texts = {direction: trees.text for direction, trees in model.trees.items()}
    return models.write_model(existing_folder(folder), model.day, description, texts)


def load_model(folder: str | os.PathLike[str], day: date | str) -> TigerModel:
    """The data folder's model for a delivery day: the newest one trained for that day or an earlier one.

    A direction whose file is damaged has no result, with that reason, when the model is used.

    Raises:
        InputError: There is none, or its manifest is damaged or of a newer format.
    """
    wanted, path = as_day(day), existing_folder(folder)
    trained = models.stored_days(path)
    for _, trained_for in terms_in_use(trained, Days(wanted, wanted)):
        return read_model(path, trained_for)
    raise InputError(f"{path}: {why_no_model(trained)}.")


def folder_of(inputs: Inputs) -> Path | None:
    return inputs.path if isinstance(inputs, Folder) else None


def trained_days(inputs: Inputs) -> list[date]:
    folder = folder_of(inputs)
    return [] if folder is None else models.stored_days(folder)


def terms_in_use(trained: list[date], days: Days) -> list[tuple[Days, date]]:
    """The runs of `days` that have a model, each with the day that its model was trained for."""
    ends = [day - timedelta(days=1) for day in trained[1:]] + [days.last]
    terms = [(Days(day, end).overlap(days), day) for day, end in zip(trained, ends, strict=False)]
    return [(term, day) for term, day in terms if len(term)]


def why_no_model(trained: list[date]) -> str:
    """For the days before the first term."""
    if not trained:
        return "no model is trained"
    return f"no model is trained for this day: the earliest is for {trained[0]}, and has seen later data"


def read_model(folder: Path, day: date) -> TigerModel:
    manifest = models.read_manifest(folder, day)
    try:
        return _from_manifest(manifest, folder, day)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"The manifest of the model of {day} is incomplete. Train it again.") from None


def _from_manifest(manifest: dict[str, Any], folder: Path, day: date) -> TigerModel:
    trees, why_not = {}, dict(manifest["not_trained"])
    for direction, file in manifest["files"].items():
        try:
            trees[direction] = Trees(models.read_trees(folder, day, file), manifest["mean_share"][direction])
        except InputError as error:
            why_not[direction] = clause(error)
    first, last = map(date.fromisoformat, manifest["period"])
    recipe = Recipe(**{**manifest["settings"], "fox_weights": tuple(manifest["settings"]["fox_weights"])})
    scores = {
        direction: Score(*(figures[name] for name in Score._fields))
        for direction, figures in manifest["validation"].items()
    }
    return TigerModel(day, (first, last), tuple(manifest["features"]), recipe, trees, scores, why_not)
