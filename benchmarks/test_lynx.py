"""What LYNX and the guard cost against FOX, as whole processes on the demo with its 35 features."""

import shutil

import pytest

import alpaca
from benchmarks.test_chain import ALPACA, filled, process

GUARDED = '\n[priority]\nAT = "lynx"\nCZ = "lynx"\nDE = "lynx"\n\n[guard]\nsince = {}\n'


@pytest.fixture(scope="module")
def span(tmp_path_factory, short):
    span = filled(tmp_path_factory.mktemp("lynx"), 31 if short else 365)
    yield span
    shutil.rmtree(span.folder)


@pytest.fixture(params=["fox", "lynx"])
def tool(request, span):
    """With LYNX, the guard is on from the first day."""
    path = span.folder / "alpaca.toml"
    plain = path.read_text(encoding="utf-8")
    path.write_text(plain + GUARDED.format(span.days.first) * (request.param == "lynx"), encoding="utf-8")
    yield request.param
    path.write_text(plain, encoding="utf-8")


def test_limits(compare, short, span, tool):
    command = ALPACA, "limits", "--data", span.folder, "--day", span.days.last
    printed = compare.time(f"limits by {tool}", lambda: process(*command), 2 if short else 5)
    assert printed.count(f",{tool},") == 48
    if tool == "lynx":
        title = f"limits with LYNX and {len(span.days)} days of the guard: times as long as with FOX"
        compare.ratio(title, "limits by lynx", "limits by fox", at_most=2)


def test_backtest(compare, short, span, tool, tmp_path_factory):
    def backtest():
        out = tmp_path_factory.mktemp("out")  # A new one, so that nothing is resumed.
        days = "--from", span.days.first, "--to", span.days.last
        process(ALPACA, "backtest", "--data", span.folder, *days, "--out", out)
        return out

    out = compare.time(f"backtest by {tool}", backtest, 1 if short else 3)
    assert alpaca.open_backtest(out).limits["source"].to_pylist().count(tool) == 48 * len(span.days)
    if tool == "lynx":
        title = "backtest with LYNX and the guard: times as long as with FOX"
        compare.ratio(title, "backtest by lynx", "backtest by fox", at_most=2)
