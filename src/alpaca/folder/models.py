"""Between a model in memory and the models of a data folder."""

import os
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from alpaca.folder import model_files
from alpaca.folder.data_folder import Folder, existing_folder
from alpaca.forecast.tiger.model import Recipe, Score, TigerModel, Trees, check_model
from alpaca.forecast.tiger.shelf import Shelf, terms_in_use, why_no_model
from alpaca.market.calendar import Days, as_day
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.version import VERSION
from alpaca.market.wording import clause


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
    return model_files.write_model(existing_folder(folder), model.day, description, texts)


def load_model(folder: str | os.PathLike[str], day: date | str) -> TigerModel:
    """The data folder's model for a delivery day: the newest one trained for that day or an earlier one.

    A direction whose file is damaged has no result, with that reason, when the model is used.

    Raises:
        InputError: There is none, or its manifest is damaged or of a newer format.
    """
    wanted, path = as_day(day), existing_folder(folder)
    trained = model_files.stored_days(path)
    for _, trained_for in terms_in_use(trained, Days(wanted, wanted)):
        return read_model(model_files.read_files(path, trained_for), trained_for)
    raise InputError(f"{path}: {why_no_model(trained)}.")


def stored_shelf(inputs: Inputs) -> Shelf:
    """The models of the data folder; none for tables in memory."""
    if not isinstance(inputs, Folder):
        return {}
    inputs.models_in_use = models = inputs.models()
    return {day: partial(_shelved, models, day) for day in models.days}


def stored_model_digests(inputs: Inputs, days: Days) -> dict[str, str]:
    """The SHA-256 of each stored model that applies on some of `days`, by the day it was trained for."""
    if not isinstance(inputs, Folder):
        return {}
    models = inputs.models()
    return {
        str(day): model_files.model_digest(models.files(day)) for _, day in terms_in_use(models.days, days)
    }


def _shelved(models: model_files.StoredModels, day: date) -> TigerModel:
    return read_model(models.files(day), day)


def read_model(files: model_files.Files, day: date) -> TigerModel:
    manifest = model_files.read_manifest(files, day)
    try:
        return _from_manifest(manifest, files, day)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"The manifest of the model of {day} is incomplete. Train it again.") from None


def _from_manifest(manifest: dict[str, Any], files: model_files.Files, day: date) -> TigerModel:
    trees, why_not = {}, dict(manifest["not_trained"])
    for direction, file in manifest["files"].items():
        try:
            trees[direction] = Trees(
                model_files.read_trees(files, day, file), manifest["mean_share"][direction]
            )
        except InputError as error:
            why_not[direction] = clause(error)
    first, last = map(date.fromisoformat, manifest["period"])
    recipe = Recipe(**{**manifest["settings"], "fox_weights": tuple(manifest["settings"]["fox_weights"])})
    scores = {
        direction: Score(*(figures[name] for name in Score._fields))
        for direction, figures in manifest["validation"].items()
    }
    return TigerModel(day, (first, last), tuple(manifest["features"]), recipe, trees, scores, why_not)
