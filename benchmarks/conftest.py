"""Every figure is a ratio of two timings from the same run. A wrong result fails; a time never does."""

import operator
import statistics
import time
from dataclasses import dataclass

import pytest

_FIGURES = pytest.StashKey[list]()
_TIMINGS = pytest.StashKey[dict]()
_IN_TURN = pytest.StashKey[dict]()


def pytest_addoption(parser):
    parser.addoption("--short", action="store_true", help="smaller inputs and fewer rounds")
    parser.addoption("--against", metavar="COMMIT", help="time whole commands against those of this commit")


def pytest_configure(config):
    config.addinivalue_line("markers", "full_size: left out by --short, where it would say too little")
    config.stash[_FIGURES] = []
    config.stash[_TIMINGS] = {}
    config.stash[_IN_TURN] = {}


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.config.getoption("--short") and item.get_closest_marker("full_size"):
        pytest.skip("only at full size")


@dataclass
class Figure:
    title: str
    value: object
    at_least: float | None
    at_most: float | None
    by_round: tuple = ()

    def line(self):
        try:
            value = self.value()
        except KeyError:
            return None  # One side was deselected, skipped or wrong.
        line = f"{self.title:<92}{value:>10,.2f}"
        for sign, holds, target in ((">=", operator.ge, self.at_least), ("<=", operator.le, self.at_most)):
            if target is not None:
                line += f"   target {sign} {target:,g}: {'met' if holds(value, target) else 'MISSED'}"
        return line + (
            f"   (median of the rounds: {statistics.median(self.by_round):.2f})" if self.by_round else ""
        )


class Compare:
    """Times one side per test with pytest-benchmark, and states the ratios to print at the end."""

    def __init__(self, config, request):
        self._request = request
        self._timings = config.stash[_TIMINGS]
        self._in_turn = config.stash[_IN_TURN]
        self._figures = config.stash[_FIGURES]

    def time(self, name, function, rounds=5, setup=None, scale=1):
        """Keeps the best time, times `scale`, under `name`, and returns the function's result."""
        benchmark = self._request.getfixturevalue("benchmark")
        benchmark.group = self._request.module.__name__.rpartition("test_")[2]
        result = benchmark.pedantic(function, setup=setup, rounds=rounds)
        if benchmark.stats:
            self._timings[name] = benchmark.stats.stats.min * scale
        return result

    def in_turn(self, functions, rounds, setup=lambda name: None, calls=None):
        """Like `time`, for several names. They take turns, since the machine's speed varies.

        `calls` gives a quick function several timings in each turn.
        """
        results = {}
        turns = [item for item in functions.items() for _ in range((calls or {}).get(item[0], 1))]
        for name, function in turns * rounds:
            setup(name)
            start = time.perf_counter()
            results[name] = function()
            seconds = time.perf_counter() - start
            self._in_turn.setdefault(name, []).append(seconds)
            self._timings[name] = min(self._in_turn[name])
        return results

    def ratio(self, title, numerator, denominator, at_least=None, at_most=None):
        """One timing over another. A list of names stands for the fastest of them.

        Where both took turns, each round's own ratio is kept too: a best time may be one lucky moment.
        """

        def best(names):
            return min(self._timings[name] for name in ([names] if isinstance(names, str) else names))

        above, below = (self._in_turn.get(str(name), ()) for name in (numerator, denominator))
        by_round = tuple(map(operator.truediv, above, below)) if len(above) == len(below) > 2 else ()
        self._figures.append(
            Figure(title, lambda: best(numerator) / best(denominator), at_least, at_most, by_round)
        )

    def figure(self, title, value, at_least=None, at_most=None):
        """A measured figure that is no time, such as peak memory."""
        self._figures.append(Figure(title, lambda: value, at_least, at_most))


@pytest.fixture
def compare(request):
    return Compare(request.config, request)


@pytest.fixture(scope="session")
def short(request):
    return request.config.getoption("--short")


def pytest_terminal_summary(terminalreporter, config):
    if config.stash[_IN_TURN]:
        terminalreporter.section("best times of those that took turns, in seconds")
    for name, seconds in config.stash[_IN_TURN].items():
        terminalreporter.write_line(f"{name:<92}{min(seconds):>10,.3f}")
    terminalreporter.section("ratios, on reduced inputs" if config.getoption("--short") else "ratios")
    for line in filter(None, (figure.line() for figure in config.stash[_FIGURES])):
        terminalreporter.write_line(line)
