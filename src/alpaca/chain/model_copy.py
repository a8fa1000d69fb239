"""A model that was passed in memory, as one file beside the run, so that the run can be replayed."""

import json
from datetime import date

from alpaca.forecast.tiger.model import Recipe, Score, TigerModel, Trees


def model_bytes(model: TigerModel) -> bytes:
    values = {
        "day": str(model.day),
        "period": [str(day) for day in model.period],
        "features": model.features,
        "recipe": model.recipe._asdict(),
        "trees": {direction: trees._asdict() for direction, trees in model.trees.items()},
        "scores": {direction: score._asdict() for direction, score in model.scores.items()},
        "why_not": dict(model.why_not),
    }
    return json.dumps(values, sort_keys=True).encode()


def model_from(content: bytes) -> TigerModel:
    """The caller has checked its digest: LightGBM can crash on altered trees."""
    values = json.loads(content)
    first, last = map(date.fromisoformat, values["period"])
    return TigerModel(
        day=date.fromisoformat(values["day"]),
        period=(first, last),
        features=tuple(values["features"]),
        recipe=Recipe(**{**values["recipe"], "fox_weights": tuple(values["recipe"]["fox_weights"])}),
        trees={direction: Trees(**trees) for direction, trees in values["trees"].items()},
        scores={direction: Score(**score) for direction, score in values["scores"].items()},
        why_not=values["why_not"],
    )
