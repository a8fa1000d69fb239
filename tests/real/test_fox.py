"""FOX over SMARD's German aFRR and Swissgrid's CH-DE capacity. Both are stand-ins for ALPACA's own data."""

import io
import os
import re

import numpy as np
import pandas as pd
import pytest

from tests.real import published

SCENARIOS_MW = np.arange(0, 4001, 200)
DECEMBER = pd.date_range("2021-12-01", "2021-12-31")
SETTINGS = """
[[acceptable_risk]]
risk1 = 0.55
risk3 = 0.05

[method]
max_mw = 4000
step_mw = 200

[cooperation]
areas = ["CH", "DE"]
probabilistic_borders = ["CH-DE"]
allocated_borders = []
"""
# Only Germany's demand is known, so these are the combinations in which it imports.
IMPORTS = {"POS": "CH>DE", "NEG": "DE>CH"}


@pytest.fixture(scope="module")
def run(real_data, installed, tmp_path_factory):
    """Runs a command for December, on the compiled path."""
    data = tmp_path_factory.mktemp("fox")
    (data / "alpaca.toml").write_text(SETTINGS)
    files = real_data / "smard/afrr_data1.csv", real_data / "swissgrid/NTC_2019_2021.csv"
    installed("import", *files, "--data", data)
    environment = {name: value for name, value in os.environ.items() if name != "ALPACA_KERNEL"}
    assert re.search("avx512|avx2|portable", installed("--version", env=environment).stdout)

    def table(name):
        days = "--day", DECEMBER[0].date(), "--to", DECEMBER[-1].date()
        output = installed(name, "--data", data, *days, env=environment).stdout
        return pd.read_csv(io.StringIO(output), engine="pyarrow", dtype={"day": str})

    return table


@pytest.fixture(scope="module")
def twin(real_data):
    """Risk 1 and 2 by (day, block, product). A row stands for all the samples that it holds for."""
    afrr = published.smard_afrr(real_data / "smard/afrr_data1.csv")
    ntc = published.swissgrid(real_data / "swissgrid/NTC_2019_2021.csv")
    rows = afrr.join(ntc.reindex(afrr.index, method="ffill"))
    days, risks = pd.to_datetime(rows["day"]), {}
    for day in DECEMBER:
        age = (day - days).dt.days
        window = rows.assign(weight=8 - (age - 2) // 7)[age.between(2, 57)]
        assert not window.isna().any(axis=None)
        for block, samples in window.groupby("block"):
            for product, sign in (("POS", 1), ("NEG", -1)):
                czc, demand, dimensioned = (
                    samples[[column]].to_numpy()
                    for column in (IMPORTS[product].replace(">", "_"), "demand_mw", product)
                )
                events = czc < SCENARIOS_MW, np.maximum(sign * demand, 0) > dimensioned - SCENARIOS_MW
                risks[f"{day:%Y-%m-%d}", block, product] = [
                    np.average(event, axis=0, weights=samples["weight"]) for event in events
                ]
    return risks


def test_risks_equal_the_twin(run, twin):
    risks = run("risks").query("importer == 'DE'")
    assert len(risks) == len(twin) * len(SCENARIOS_MW) == 31 * 6 * 2 * 21
    for (day, block, product), rows in risks.groupby(published.AUCTION):
        risk1, risk2 = twin[day, block, product]
        assert set(rows["direction"]) == {IMPORTS[product]}
        assert rows["scenario_mw"].tolist() == SCENARIOS_MW.tolist()
        assert rows["risk1"].tolist() == risk1.tolist()
        assert rows["risk2"].tolist() == risk2.tolist()
        assert rows["risk3"].tolist() == (risk1 * risk2).tolist()
    assert risks[["risk1", "risk2"]].nunique().min() > 100


def test_limits_equal_the_twin(run, twin):
    limits = run("limits").set_index(["importer", *published.AUCTION]).sort_index()
    expected = {
        auction: SCENARIOS_MW[(risk1 <= 0.55) & (risk1 * risk2 <= 0.05)].max()
        for auction, (risk1, risk2) in twin.items()
    }
    assert limits.loc["DE", "mel_mw"].to_dict() == expected
    assert len(set(expected.values())) > 2
    assert set(limits.loc["DE", "source"]) == {"fox"}
    assert (limits.loc["CH", "mel_mw"] == 0).all()
    assert limits.loc["CH", "reason"].str.contains("demand").all()
