"""Which of several TIGER models forecasts which days."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta

from alpaca.forecast.tiger.model import TigerModel
from alpaca.market.calendar import Days

# For each day that a model was trained for, in order, a way to get it. That may raise an InputError.
Shelf = Mapping[date, Callable[[], TigerModel]]

# Days with the same key share a model, which is trained for the first of them.
TRAINING_KEYS: dict[str, Callable[[date], object]] = {
    "monthly": lambda day: day.month,
    "weekly": lambda day: day.isocalendar().week,
    "daily": lambda day: day,
}
RETRAINING = (*TRAINING_KEYS, "never")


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
