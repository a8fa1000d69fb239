"""Whole commands against those of the commit that `--against` names, on the last year of its own demo."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import alpaca
from alpaca.demo.tables import LAST_DAY, days_up_to_last
from alpaca.market.calendar import Days
from alpaca.outputs.csv_files import save_csv
from benchmarks import earlier_commit
from benchmarks.processes import THIS_SOURCE, command, emptied, python, study, without_cache

RELEASE = "235c9e2"  # The targets are set against it.
WARM_UP_DAYS = 60
LIBRARIES = "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; import click, numpy.random, pyarrow.parquet"


@dataclass
class Rival:
    name: str
    is_release: bool
    source: Path
    folder: Path  # Made by the earlier commit, since every later one can open it.
    days: Days


@pytest.fixture(scope="module")
def rival(request, short, tmp_path_factory):
    name = request.config.getoption("--against")
    if name is None:
        pytest.skip("no commit to compare with: pass --against COMMIT")
    if (commit := earlier_commit.resolved(name)) is None:
        pytest.skip(f"this checkout has no commit {name}")
    source, folder = earlier_commit.built(commit), tmp_path_factory.mktemp("demo")
    days = days_up_to_last(30 if short else 365)
    command("demo", folder, "--days", len(days) + WARM_UP_DAYS, source=source)
    yield Rival(name, commit.startswith(RELEASE), source, folder, days)
    shutil.rmtree(folder)


@pytest.fixture
def race(compare, short, rival, tmp_path):
    """Times both commits in turn. Gives the folder that each wrote to and what it printed, theirs first."""

    def run(title, arguments, target, rounds=5, is_cached=False):
        earlier, first, now = (f"{title}, {when}" for when in ("earlier", "now with an empty cache", "now"))
        names = [earlier, first, now] if is_cached else [earlier, now]
        outs = {name: tmp_path / ("earlier" if name == earlier else "now") for name in names}

        def setup(name):
            emptied(outs[name])
            if name == first:
                without_cache(rival.folder)

        work = {
            name: partial(command, *arguments(out), source=rival.source if name == earlier else THIS_SOURCE)
            for name, out in outs.items()
        }
        printed = compare.in_turn(work, 1 if short else rounds, setup)
        heading = f"`alpaca {title}`, whole process: times as fast as {rival.name}"
        compare.ratio(heading, earlier, now, at_least=target if rival.is_release else None)
        compare.ratio(f"{heading}, with an empty cache", earlier, first)
        return [outs[earlier], outs[now]], [printed[earlier], printed[now]]

    return run


def assert_same_tables(earlier, now, pattern, is_same=pa.ChunkedArray.equals):
    """A later commit may add columns, and changes none."""
    read = pyarrow.csv.read_csv if pattern.endswith(".csv") else pyarrow.parquet.read_table
    paths = sorted(earlier.glob(pattern))
    assert paths
    for path in paths:
        theirs, ours = read(path), read(now / path.name)
        differing = [name for name in theirs.column_names if not is_same(theirs[name], ours[name])]
        assert not differing, path.name


def printed_table(text):
    return pyarrow.csv.read_csv(pa.py_buffer(text.encode()))


def is_same_but_for_rounding(theirs, ours):
    """The release adds a sweep's risks up by month, and later commits by week."""
    return theirs.equals(ours) or (
        theirs.type == pa.float64() and np.allclose(theirs, ours, rtol=1e-12, atol=0)
    )


@pytest.mark.parametrize(
    ("flags", "target", "rounds"), [("", 2, 15), (" --tool tiger", 1.4, 2)], ids=["fox", "tiger"]
)
def test_backtest(race, rival, flags, target, rounds):
    def arguments(out):
        return *study("backtest", rival.folder, rival.days, out), "--jobs", 2, *flags.split()

    outs, _ = race(f"backtest{flags}", arguments, target, rounds, is_cached=not flags)
    assert_same_tables(*outs, "*.parquet")


def test_what_a_backtest_costs_however_short(compare, short, rival, tmp_path):
    """It is mostly start-up, which no gain in the work itself can take away."""
    spans = {
        "backtest of one day": (Days(LAST_DAY, LAST_DAY), THIS_SOURCE),
        "backtest of all days, earlier": (rival.days, rival.source),
    }
    work = {
        name: partial(
            command, *study("backtest", rival.folder, days, tmp_path / name), "--jobs", 2, source=source
        )
        for name, (days, source) in spans.items()
    }
    libraries = {"its libraries": partial(python, "-c", LIBRARIES)}
    compare.in_turn(work | libraries, 1 if short else 10, setup=lambda name: emptied(tmp_path / name))
    assert len(alpaca.open_backtest(tmp_path / "backtest of one day").limits) == 72
    compare.ratio(
        f"`alpaca backtest` of one day, whole process: over that of all days by {rival.name}", *work
    )
    compare.ratio(f"Loading a backtest's libraries: over all days by {rival.name}", *libraries, [*work][1])


def test_sweep(race, rival):
    arguments = *study("sweep", rival.folder, rival.days), "--jobs", 2
    earlier, now = map(printed_table, race("sweep", lambda _: arguments, 2, 15, is_cached=True)[1])
    assert all(is_same_but_for_rounding(earlier[name], now[name]) for name in earlier.column_names)


def test_sweep_with_its_picture(race, rival):
    outs, _ = race(
        "sweep --out", lambda out: (*study("sweep", rival.folder, rival.days, out), "--jobs", 2), 2
    )
    assert_same_tables(*outs, "*.csv", is_same_but_for_rounding)


def test_limits(race, rival):
    _, printed = race("limits", lambda _: ("limits", "--data", rival.folder, "--day", LAST_DAY), 1, 15)
    earlier, now = map(printed_table, printed)
    assert now.select(earlier.column_names).equals(earlier)


def test_run(race, rival):
    def arguments(out):
        return "run", "--data", rival.folder, "--day", LAST_DAY, "--seed", 1, "--out", out

    assert_same_tables(*race("run", arguments, 1, 10)[0], "*.csv")


def test_import(race, rival, tmp_path):
    """One day of demand, into a new folder."""
    day = alpaca.export_table(rival.folder, "demand", LAST_DAY, LAST_DAY)
    save_csv(day, tmp_path / "demand.csv")
    outs, _ = race("import", lambda out: ("import", tmp_path / "demand.csv", "--data", out), 1, 10)
    earlier, now = (alpaca.export_table(out, "demand") for out in outs)
    assert len(now) == len(day)
    assert now.equals(earlier)


def test_check(race, rival):
    _, (earlier, now) = race("check", lambda _: ("check", "--data", rival.folder), 2)
    assert now == earlier


def test_report(race, rival, tmp_path):
    """The pages differ in wording and sections, so both must state the backtest's total saving."""
    backtest = tmp_path / "backtest"
    command(*study("backtest", rival.folder, rival.days, backtest), source=rival.source)
    outs, _ = race("report", lambda out: ("report", backtest, "--out", out / "report.html"), 1.5)
    saving_eur = sum(pyarrow.parquet.read_table(backtest / "areas.parquet")["saving_eur"].to_pylist())
    for out in outs:
        assert f"{saving_eur:,.0f}" in (out / "report.html").read_text(encoding="utf-8")
