import numpy as np
import pytest

import alpaca
from tests.forecast.tiger.border import DAY, after, inputs_of, tiger
from tests.small_market import with_day_and_block


@pytest.mark.parametrize("kind", ["from_fox", "exogenous"])
def test_wind_is_the_driver_and_the_parts_add_up_to_the_risk(tables, kind):
    inputs, day = inputs_of(tables, tiger={"model": kind}), after(2)
    model = alpaca.train_tiger(inputs, DAY)
    risk1 = tiger(inputs, day, model=model).risk1[0, :, 0, -1]
    features = with_day_and_block(tables["features"])
    wind = features[features.day == str(day)].groupby("block").wind_de_mw.mean()
    for block in range(1, 7):
        parts = alpaca.explain_risk(inputs, day, block, "AT>CZ", model=model).to_pandas()
        assert parts.risk1_contribution.sum() == pytest.approx(risk1[block - 1], abs=1e-8)
        assert list(parts.source[:2]) == ["start", "start"]
        assert (parts.feature[2], parts.value[2]) == ("wind_de_mw", pytest.approx(wind[block]))
        if abs(wind[block] - 600) > 200:
            assert np.sign(parts.risk1_contribution[2]) == np.sign(wind[block] - 600)


@pytest.mark.parametrize(
    ("day", "block", "direction", "message"),
    [
        (DAY, 7, "AT>CZ", "block: 7 is not a whole number from 1 to 6"),
        (DAY, 1.5, "AT>CZ", "block: 1.5"),
        (DAY, 1, "AT", "put it in quotes"),
        (DAY, 1, "AT>DE", '"AT>DE" is not known'),
        (after(-1), 1, "AT>CZ", "no model is trained for this day"),
        (after(5), 1, "AT>CZ", "features are missing"),
    ],
)
def test_what_cannot_be_explained_is_refused(inputs, model, day, block, direction, message):
    with pytest.raises(alpaca.InputError, match=message):
        alpaca.explain_risk(inputs, day, block, direction, model=model)


def test_the_command_uses_the_stored_model(folder, command):
    result = command("explain", "--data", folder, "--day", DAY, "--block", 2, "--direction", "at_cz")
    assert result.stdout.startswith("source,feature,value,risk1_contribution\nstart,fox_estimate,")
