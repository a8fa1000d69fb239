import pytest

import alpaca
from tests.forecast.tiger.border import DAY, TOML, border, inputs_of
from tests.small_market import write_folder


@pytest.fixture(scope="session")
def tables():
    return border()


@pytest.fixture(scope="session")
def inputs(tables):
    return inputs_of(tables)


@pytest.fixture(scope="session")
def model(inputs):
    return alpaca.train_tiger(inputs, DAY)


@pytest.fixture
def folder(tables, model, tmp_path):
    """The border as a data folder, with its model stored."""
    path = write_folder(tmp_path / "data", tables, TOML)
    alpaca.save_model(model, path)
    return path
