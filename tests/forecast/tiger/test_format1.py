"""Models stored in format 1 must give the same risks in every later version. Never write them anew."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import alpaca
from tests.forecast.tiger.border import after, inputs_of, tiger
from tests.small_market import stamps

FOLDER = Path(__file__).parents[2] / "stored" / "format1"
TRAINED_FOR = {"from_fox": date(2025, 6, 1), "exogenous": date(2025, 6, 2)}


def tables():
    """What the models were trained on: synthetic, and from whole numbers alone, so the same everywhere."""
    time = stamps(date(2025, 1, 1), date(2025, 6, 30), "15min")
    step = np.arange(len(time))
    wind = (step // 24) ** 2 * 7919 % 1009
    outage = (step // 700) ** 3 % 7 < 3
    czc = 520 - wind // 3 - 260 * outage + step**2 % 211 - 9 * time.hour + 15 * time.day_of_week
    return {
        "czc": pd.DataFrame({"time": time, "AT>CZ": czc}),
        "features": pd.DataFrame({"time": time, "wind_de_mw": wind}),
    }


@pytest.mark.parametrize("kind", TRAINED_FOR)
def test_a_model_of_format_1_opens_and_forecasts_as_it_did(kind):
    day = TRAINED_FOR[kind]
    model = alpaca.load_model(FOLDER, day)
    assert (model.day, model.period, model.features) == (
        day,
        (date(2025, 1, 1), after(-2, day)),
        ("wind_de_mw",),
    )
    assert model.validation["direction"].to_pylist() == ["AT>CZ"]
    forecast = tiger(inputs_of(tables(), tiger={"model": kind}), day, after(13, day), model=model)
    then = pd.read_csv(FOLDER / "models" / "risk1.csv")[kind]  # As forecast when they were stored.
    np.testing.assert_allclose(forecast.risk1[:, :, 0, -1].reshape(-1), then, atol=1e-9)
