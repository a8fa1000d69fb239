"""A month's sorted bids are kept in the data folder. No result may show whether they were."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import alpaca
from alpaca.backtest import books
from alpaca.demo.folder import fill
from alpaca.demo.tables import days_up_to_last
from alpaca.folder import cache

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

SETTINGS = {"fox": {"weights": [1]}, "acceptable_risk": {"risk1": 0.3, "risk3": 0.01}}
KEY = {"day": date(2025, 11, 5), "block": 2, "product": "POS", "area": "AT"}
ENTRY, STORED = ".alpaca/cache/bids.2025-11", "bids/2025-11.alpaca.arrow"


def import_rows(folder, table, *rows, **options):
    pd.DataFrame(rows).to_csv(folder.with_suffix(".csv"), index=False)
    alpaca.import_files(folder.with_suffix(".csv"), folder, table=table, **options)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """With bids that are rejected, and the largest and dearest that is not."""
    path = tmp_path_factory.mktemp("books")
    fill(path, days_up_to_last(42), 30)
    odd = [("half", 0.5, 1, "AT"), ("abroad", 5, 1, "FR"), ("vast", 10**6, 10**6, "AT")]
    import_rows(
        path,
        "bids",
        *({**KEY, "bid_id": name, "mw": mw, "price": eur, "area": area} for name, mw, eur, area in odd),
    )
    return path


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


@pytest.fixture
def sorts(monkeypatch):
    """The days whose bids were checked and sorted."""
    sorted_days, build = [], books.build_book
    monkeypatch.setattr(
        books, "build_book", lambda *given: sorted_days.append(str(given[2])) or build(*given)
    )
    return sorted_days


def backtest(folder, settings=SETTINGS, first="2025-11-01", tables=None, **options):
    inputs = alpaca.open_folder(folder, settings, **tables or {})
    return alpaca.run_backtest(inputs, first, "2025-11-30", **options)


def uncached(study, *arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ALPACA_NO_CACHE", "1")
        return study(*arguments, **options)


def flip_a_bit(path):
    """As a careless program would, which also sets the file's time back."""
    before, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) * 2 // 3] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("options", [{}, {"marginal": True, "seed": 7}], ids=str)
def test_a_second_backtest_sorts_only_the_part_of_a_month(folder, sorts, options):
    expected = uncached(backtest, folder, first="2025-10-30", **options)
    assert not (folder / ".alpaca/cache").exists()
    assert sorted(expected.rejected["bid_id"].to_pylist()) == ["abroad", "half"]
    assert backtest(folder, first="2025-10-30", **options) == expected
    sorts.clear()
    assert backtest(folder, first="2025-10-30", **options) == expected
    assert sorts == ["2025-10-30 to 2025-10-31"]


def test_a_sweep_takes_what_a_backtest_kept(folder, sorts):
    def sweep():
        inputs = alpaca.open_folder(folder, SETTINGS)
        return alpaca.sweep_risk_levels(
            inputs, "2025-11-01", "2025-11-30", [0.1, 1], [0.01, 1], importer="CZ"
        )

    expected = uncached(sweep).points
    backtest(folder)
    sorts.clear()
    assert sweep().points.equals(expected)
    assert not sorts


def new_bid(folder):
    import_rows(folder, "bids", {**KEY, "bid_id": "cheap", "mw": 50, "price": 0})


def dropped_bid(folder):
    pd.DataFrame([{**KEY, "bid_id": "cheap", "mw": 50, "price": 0}]).to_csv(folder / "bids.csv", index=False)


def one_area_alone(folder):
    import_rows(folder, "dimensioning", {**KEY, "mw": 100}, replace=True)


def no_bids_on_a_day(folder):
    bids = alpaca.export_table(folder, "bids", "2025-11-01", "2025-11-30").to_pandas()
    (folder / STORED).unlink()
    import_rows(folder, "bids", *bids[bids.day != KEY["day"]].to_dict("records"))


@pytest.mark.parametrize(
    "change", [new_bid, dropped_bid, one_area_alone, no_bids_on_a_day, alpaca.undo_import]
)
def test_a_change_of_the_data_shows(folder, change):
    before = backtest(folder)
    change(folder)
    expected = uncached(backtest, folder)
    assert (expected.areas, expected.rejected) != (before.areas, before.rejected)
    assert backtest(folder) == expected
    assert backtest(folder) == expected


def test_other_areas_and_bids_from_memory_show(folder):
    before, bids = backtest(folder), alpaca.export_table(folder, "bids")
    for options in (
        {"settings": {**SETTINGS, "cooperation": {"areas": ["CZ", "AT"]}}},
        {"tables": {"bids": bids[:-900]}},
    ):
        expected = uncached(backtest, folder, **options)
        assert not expected.areas.equals(before.areas)
        assert backtest(folder, **options) == expected


def test_other_code_sorts_again(folder, sorts, monkeypatch):
    backtest(folder)
    monkeypatch.setattr(books, "code_digest", lambda *_: "edited")
    backtest(folder)
    assert len(sorts) == 2


@pytest.mark.parametrize(
    "harm", [flip_a_bit, lambda path: os.truncate(path, 0), lambda path: os.truncate(path, 9000)]
)
def test_a_damaged_entry_is_made_again(folder, harm):
    expected, whole = backtest(folder), (folder / ENTRY).read_bytes()
    harm(folder / ENTRY)
    assert backtest(folder) == expected
    assert (folder / ENTRY).read_bytes() == whole


@pytest.mark.skipif(os.name == "nt", reason="Windows has no time of change that cannot be set back")
def test_damage_to_the_bids_is_noticed_though_their_book_is_kept(folder, tmp_path):
    options = {"first": "2025-10-30", "checkpoints": tmp_path / "kept"}
    sound = backtest(folder, **options)
    flip_a_bit(folder / STORED)
    for damaged in (backtest(folder, **options), backtest(folder, first="2025-10-30")):
        assert len(damaged.problems) == 30
        assert "2025-11.alpaca.arrow is damaged" in damaged.problems["cause"][0].as_py()
        assert damaged.record["inputs"]["bids"] != sound.record["inputs"]["bids"]


def test_a_full_disk_costs_only_the_entry(folder, monkeypatch):
    def failing(*_):
        yield b"the first part"
        raise OSError(errno.ENOSPC, "No space left on device")

    expected = uncached(backtest, folder)
    monkeypatch.setattr(cache, "sealed", failing)
    assert backtest(folder) == expected
    assert not (folder / ENTRY).exists()


def test_a_folder_that_cannot_be_written_to_still_works(folder, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    expected = uncached(backtest, folder)
    monkeypatch.setattr(Path, "mkdir", refuse)
    assert backtest(folder) == expected


def test_a_reader_starts_no_history_folder(folder):
    shutil.rmtree(folder / ".alpaca")
    backtest(folder)
    assert not (folder / ".alpaca").exists()


def test_backtests_at_the_same_time_agree(folder):
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(backtest, [folder] * 3))
    assert [*results, backtest(folder)] == [uncached(backtest, folder)] * 4


def test_forgetting_the_history_leaves_no_copy_of_bids(folder):
    backtest(folder)
    assert (folder / ENTRY).exists()
    alpaca.forget_history(folder, "2099-01-01")
    assert not (folder / ENTRY).exists()
