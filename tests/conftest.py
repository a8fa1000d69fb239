import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import alpaca
from alpaca.cli.main import cli
from tests import small_market
from tests.publishers.importer import Importer

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The publishers' own files, which are not part of the project."""
    folder = os.environ.get("ALPACA_REAL_DATA")
    if not folder:
        pytest.skip("ALPACA_REAL_DATA is not set")
    assert Path(folder).is_dir(), f"ALPACA_REAL_DATA names {folder}, which is no folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def command():
    """Runs `alpaca ...` in this process and checks its exit code. A traceback fails the test."""

    def run(*arguments, code=0):
        result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture(scope="session")
def installed():
    """Runs the installed `alpaca` script as a process of its own and checks its exit code."""

    def run(*arguments, code=0, **options):
        script = Path(sys.executable).with_name("alpaca")
        result = subprocess.run([script, *map(str, arguments)], capture_output=True, text=True, **options)
        assert result.returncode == code, result.stderr
        assert "Traceback" not in result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def tables():
    """A small market as DataFrames. Shared: copy what you change."""
    return small_market.market()


@pytest.fixture(scope="session")
def inputs(tables):
    return alpaca.from_tables(small_market.TWO_WEEKS, **tables)


@pytest.fixture(scope="session")
def folder(tables, tmp_path_factory):
    """The small market as a data folder. Shared: write elsewhere."""
    return small_market.write_folder(tmp_path_factory.mktemp("small"), tables)


@pytest.fixture(scope="session")
def demo(installed, tmp_path_factory):
    """The folder that `alpaca demo` makes, and what it printed. Shared: write elsewhere."""
    path = tmp_path_factory.mktemp("demo") / "demo"
    return SimpleNamespace(folder=path, printed=installed("demo", path).stdout)


@pytest.fixture
def importer(tmp_path):
    return Importer(tmp_path)
