"""Training against LightGBM's own fit, with the same parameters, on arrays that are ready."""

import lightgbm
import pyarrow as pa
import pytest

import alpaca
from alpaca.demo import grid
from alpaca.demo.noise import TIMEZONE, whole_months
from alpaca.demo.tables import LAST_DAY, days_up_to_last
from alpaca.folder.importing import store_tables
from alpaca.forecast.tiger import boosting
from alpaca.forecast.tiger.training import fit_model
from alpaca.market.schemas import TIME

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")


@pytest.fixture(scope="module")
def folder(short, tmp_path_factory):
    """Four directions and every documented feature, for a year, as an imported folder."""
    months = [grid.weather(month) for month in whole_months(days_up_to_last(120 if short else 365))]

    def table(columns_of):
        return pa.concat_tables(
            pa.table({"time": pa.array(range(*each.month.seconds(TIMEZONE), 900), TIME), **columns_of(each)})
            for each in months
        )

    path = tmp_path_factory.mktemp("tiger")
    store_tables(path, czc=table(grid.czc_mw), features=table(grid.forecasts))
    return path


@pytest.fixture(scope="module")
def ready(folder):
    """The arrays of one training, and its model. Final fits and validation fits alternate."""
    lessons, fit = [], boosting.fit
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(boosting, "fit", lambda each: lessons.append(each) or fit(each))
        model = alpaca.train_tiger(alpaca.open_folder(folder), LAST_DAY)
    return lessons, model


def fit_all(lessons):
    return [
        lightgbm.train(
            each.parameters,
            lightgbm.Dataset(each.values, each.label, weight=each.hours, init_score=each.start_logit),
            boosting.ROUNDS,
            keep_training_booster=True,
        )
        for each in lessons
    ]


@pytest.mark.parametrize("validate", [True, False], ids=["validated", "as in a backtest"])
def test_lightgbm_alone(compare, short, ready, validate):
    lessons, model = ready
    chosen = lessons if validate else lessons[::2]
    boosters = compare.time(f"lightgbm {validate}", lambda: fit_all(chosen), rounds=1 if short else 3)
    assert boosters[0].reset_parameter(boosting.BY_COLUMN).model_to_string() == model.trees["AT>CZ"].text


def test_training(compare, short, folder, ready):
    model = compare.time(
        "train", lambda: alpaca.train_tiger(alpaca.open_folder(folder), LAST_DAY), rounds=1 if short else 3
    )
    assert model == ready[1]
    compare.ratio(
        "TIGER: training and validation / LightGBM's same fits", "train", "lightgbm True", at_most=1.5
    )
    compare.ratio("TIGER: training and validation / LightGBM's final fits alone", "train", "lightgbm False")


def test_training_in_a_backtest(compare, short, folder, ready):
    model = compare.time(
        "retrain",
        lambda: fit_model(alpaca.open_folder(folder), LAST_DAY, validate=False),
        rounds=1 if short else 3,
    )
    assert model.trees == ready[1].trees
    compare.ratio(
        "TIGER: training in a backtest / LightGBM's same fits", "retrain", "lightgbm False", at_most=1.5
    )
