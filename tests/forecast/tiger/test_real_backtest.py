"""TIGER from Swissgrid's files to a backtest, by the commands. ../test_real_borders.py has all the cases."""

import numpy as np
import pandas as pd
import pytest


def skill(command, real_data, scratch, direction, mw, model="from_fox", year=2021):
    """1 - the ratio of the mean squared errors of the blocks' shortfall shares, with monthly training."""
    data, out = scratch / "data", scratch / "out"
    data.mkdir(parents=True)
    sender, receiver = direction.split(">")
    (data / "alpaca.toml").write_text(
        f'[cooperation]\nareas = ["{sender}", "{receiver}"]\n'
        f'probabilistic_borders = ["{sender}-{receiver}"]\n'
        f'[method]\nmax_mw = {mw}\nstep_mw = {mw // 4}\n[tiger]\nmodel = "{model}"\n'
        "[[acceptable_risk]]\nrisk1 = 0.5\nrisk3 = 0.05\n"
    )
    files = real_data / "swissgrid"
    ntc = pd.read_csv(files / "NTC_2019_2021.csv", usecols=["datetime", f"{sender}_{receiver}"])
    ntc.to_csv(scratch / "ntc.csv", index=False)
    for table, file in (("czc", scratch / "ntc.csv"), ("features", files / "eq_renewables_2019-2021.csv")):
        command("import", file, "--data", data, "--table", table, "--timezone", "Europe/Zurich")
    span = ("--from", f"{year}-01-01", "--to", f"{year}-12-31")
    command("backtest", "--data", data, *span, "--tool", "tiger", "--out", out)

    blocks = pd.read_parquet(out / "comparison.parquet").query("direction == @direction and product == 'POS'")
    ntc["time"] = pd.to_datetime(ntc.datetime)
    shares = (ntc[f"{sender}_{receiver}"] < mw).groupby([ntc.time.dt.date, ntc.time.dt.hour // 4 + 1]).mean()
    mse = {}
    for tool, rows in blocks.groupby("tool"):
        realised = shares[list(zip(rows.day, rows.block, strict=True))].to_numpy()
        assert len(rows) == rows.risk1.count() == 6 * pd.Timestamp(year, 12, 31).day_of_year
        np.testing.assert_allclose(rows.realised_risk1, realised)
        mse[tool] = np.mean((rows.risk1 - realised) ** 2)
    return 1 - mse["tiger"] / mse["fox"]


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_tiger_beats_fox_at_the_top_scenario(command, real_data, tmp_path):
    assert skill(command, real_data, tmp_path, "AT>CH", 500) == pytest.approx(0.33, abs=0.01)
