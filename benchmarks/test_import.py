"""A year of synthetic one-second demand in netztransparenz.de's layout, against pyarrow's parse of it."""

import shutil
import subprocess
import sys
import zipfile
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pyarrow import csv

from alpaca.folder.data_folder import open_folder
from alpaca.folder.importing import import_files
from alpaca.market.calendar import Days

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.market.errors.AlpacaWarning")

ZONE = "Europe/Berlin"
HEADER = b"DATE;TIME;GERMANY_aFRR_SETPOINT_[MW]\r\n"
PEAK_MEMORY = """
import sys
from alpaca.folder.importing import import_files
import_files(sys.argv[1], sys.argv[2])
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
"""


def demand_kw(day):
    start_s, end_s = Days(day, day).seconds(ZONE)
    return np.random.default_rng(day.toordinal()).laplace(0, 200_000, end_s - start_s).astype(np.int64)


def write_file(path, days):
    clocks = pa.array([f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86_400)])
    with path.open("wb") as stream:
        stream.write(HEADER)
        for day in days:
            kw = demand_kw(day)
            hours = {23: [0, 1, *range(3, 24)], 24: range(24), 25: [0, 1, 2, *range(2, 24)]}[len(kw) // 3600]
            seconds = (np.array(hours)[:, None] * 3600 + np.arange(3600)).ravel()
            whole, fraction = (pa.array(part).cast(pa.string()) for part in np.divmod(np.abs(kw), 1000))
            start = pc.if_else(kw < 0, ";-", ";")
            parts = [
                f"{day:%d.%m.%Y};",
                clocks.take(seconds),
                start,
                whole,
                ",",
                pc.ascii_lpad(fraction, 3, "0"),
            ]
            lines = pc.binary_join_element_wise(*parts, "\r\n", "")
            stream.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])
    return path


@pytest.fixture(scope="module")
def periods(short):
    """Both end after the repeated hour of autumn."""
    last, count = date(2025, 10, 27), 20 if short else 365
    return {
        size: Days(last - timedelta(count // share - 1), last)
        for size, share in (("whole", 1), ("tenth", 10))
    }


@pytest.fixture(scope="module")
def files(tmp_path_factory, periods):
    folder = tmp_path_factory.mktemp("one_second")
    paths = {size: write_file(folder / f"{size}.csv", days) for size, days in periods.items()}
    with zipfile.ZipFile(folder / "whole.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(paths["whole"], "whole.csv")
    yield {**paths, "zipped": folder / "whole.zip"}
    shutil.rmtree(folder)


def parse(source):
    options = {
        "parse_options": csv.ParseOptions(delimiter=";"),
        "convert_options": csv.ConvertOptions(decimal_point=","),
    }
    return csv.read_csv(source, **options)


def parse_zipped(path):
    with zipfile.ZipFile(path) as archive, archive.open("whole.csv") as stream:
        return parse(stream)


@pytest.mark.parametrize(
    ("size", "read"), [("whole", parse), ("zipped", parse_zipped)], ids=["whole", "zipped"]
)
def test_pyarrow(compare, files, periods, short, size, read):
    table = compare.time(f"pyarrow parses {size}", lambda: read(files[size]), rounds=2 if short else 3)
    start_s, end_s = periods["whole"].seconds(ZONE)
    assert (len(table), table.column(2).type) == (end_s - start_s, pa.float64())


@pytest.mark.parametrize("size", ["whole", "zipped", "tenth"])
def test_import(compare, files, periods, short, tmp_path, size):
    folder, progress = tmp_path / "data", []
    compare.time(
        f"import {size}",
        lambda: import_files(files[size], folder, progress=lambda done, total: progress.append(done / total)),
        rounds=2 if short else 3,
        setup=lambda: shutil.rmtree(folder, ignore_errors=True),
    )
    inputs, days = open_folder(folder), periods.get(size, periods["whole"])
    assert inputs.extent("demand") == days
    for day in days:
        np.testing.assert_array_equal(
            inputs.series("demand", "DE", Days(day, day)), demand_kw(day)[::4] / 1000
        )
    assert any(0.2 < share < 0.9 for share in progress)
    if size == "tenth":
        compare.ratio("Import of ten times the rows, in time", "import whole", "import tenth", at_most=12)
    else:
        title = f"Import of one-second demand{', zipped,' * (size == 'zipped')} over pyarrow's parse"
        compare.ratio(title, f"import {size}", f"pyarrow parses {size}", at_most=3)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory(compare, files, short, tmp_path):
    def peak_mb(size):
        arguments = [sys.executable, "-W", "ignore", "-c", PEAK_MEMORY, files[size], tmp_path / size]
        return int(subprocess.run(arguments, capture_output=True, check=True).stdout) * 1024 / 1e6

    whole_mb, tenth_mb = peak_mb("whole"), peak_mb("tenth")
    assert open_folder(tmp_path / "whole").columns("demand") == ("DE",)
    compare.figure("Import of one-second demand, peak memory of the process in MB", whole_mb, at_most=1000)
    compare.figure(
        "Import of ten times the rows, in peak memory", whole_mb / tenth_mb, at_most=None if short else 1.25
    )
