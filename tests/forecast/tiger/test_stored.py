import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import alpaca
from alpaca.chain.tools import tools_for
from alpaca.folder.models import stored_model_digests
from alpaca.market.calendar import Days
from tests.forecast.tiger.border import DAY, after, assert_same, inputs_of, tiger


def home(folder):
    return folder / "models" / str(DAY)


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_a_model_comes_back_as_it_was_stored(folder, model):
    assert alpaca.load_model(folder, after(30)) == model
    with pytest.raises(alpaca.InputError, match=f"the earliest is for {DAY}"):
        alpaca.load_model(folder, after(-1))


def test_each_day_uses_the_newest_model_that_has_not_seen_it(folder, inputs, model):
    newer = alpaca.train_tiger(inputs, after(2))
    alpaca.save_model(newer, folder)
    forecast = tiger(alpaca.open_folder(folder), after(-1), after(3))
    assert not forecast.has_result[0].any()
    assert_same(forecast.cut(Days(DAY, after(1))), tiger(inputs, DAY, after(1), model=model))
    assert_same(forecast.cut(Days(after(2), after(3))), tiger(inputs, after(2), after(3), model=newer))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n")), "changed line ends"),
        (lambda path: path.write_bytes(path.read_bytes()[:2000]), "is damaged"),
        (lambda path: path.unlink(), "cannot be read"),
    ],
)
def test_damaged_trees_cost_their_direction(folder, damage, cause):
    damage(*home(folder).glob("AT-CZ-*.txt"))
    forecast = tiger(alpaca.open_folder(folder))
    assert forecast.has_result[0, 0].tolist() == [False, False, True, True]
    assert cause in forecast.why_not[0, 0, 0]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:100], "is damaged"),
        (lambda text: "[]", "is damaged"),
        (lambda text: "[" * 100_000, "is damaged"),
        (lambda text: text.replace('"noise"', '"wind_de_mw"'), "is damaged"),
        (lambda text: text.replace('"format": 1', '"format": "1"'), "is damaged"),
        (lambda text: '{"format": 2}', "has format 2, and this version reads up to 1. Upgrade"),
    ],
)
def test_a_damaged_or_newer_manifest_is_refused(folder, damage, cause):
    path = home(folder) / "manifest.json"
    path.write_text(damage(path.read_text()))
    assert all(cause in each for each in tiger(alpaca.open_folder(folder)).why_not.flat)
    with pytest.raises(alpaca.InputError, match=cause):
        alpaca.load_model(folder, DAY)


def test_a_manifest_may_be_saved_again_in_another_layout(folder, model):
    path = home(folder) / "manifest.json"
    text = json.dumps(json.loads(path.read_text()), indent=8, sort_keys=True)
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert alpaca.load_model(folder, DAY) == model


def test_renaming_a_model_does_not_make_it_older(folder):
    home(folder).rename(folder / "models" / str(after(-1)))
    assert f"was trained for {DAY}" in tiger(alpaca.open_folder(folder), after(-1)).why_not[0, 0, 0]


@pytest.fixture
def other(model):
    return replace(model, trees=dict(zip(model.trees, reversed(model.trees.values()), strict=True)))


def test_a_save_that_fails_leaves_the_old_model(folder, model, other, monkeypatch):
    move = Path.replace

    def full_disk(source, target):
        if target.name == "manifest.json":
            raise OSError(28, os.strerror(28))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(OSError, match="space"):
        alpaca.save_model(other, folder)
    assert alpaca.load_model(folder, DAY) == model


def test_saves_that_race_leave_one_whole_model(folder, model, other):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(alpaca.save_model, [model, other] * 3, [folder] * 6))
    assert alpaca.load_model(folder, DAY) in (model, other)
    assert len(contents(home(folder))) == 3


def test_digests_name_the_models_that_apply_and_show_damage(folder, inputs):
    opened, days = alpaca.open_folder(folder), Days(after(-1), after(1))
    before = stored_model_digests(opened, days)
    assert list(before) == [str(DAY)]
    assert stored_model_digests(opened, Days.between(after(-1))) == stored_model_digests(inputs, days) == {}
    next(home(folder).glob("*.txt")).write_text("")
    assert stored_model_digests(opened, days) != before


@pytest.mark.parametrize("weeks", [1, 60])
@pytest.mark.parametrize("retrain", [False, True])
@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_nothing_is_read_beyond_the_days_declared(tables, weeks, retrain, monkeypatch):
    inputs = inputs_of(tables, fox={"weights": [1] * weeks, "min_coverage": 0.1})
    options = {"retrain": True} if retrain else {"model": alpaca.train_tiger(inputs, DAY)}
    read = []
    for name in ("pieces", "rows"):
        original = getattr(inputs, name)
        monkeypatch.setattr(inputs, name, lambda *asked, call=original: read.append(asked) or call(*asked))
    assert tiger(inputs, DAY, after(3), **options).has_result.all()
    tool = tools_for(inputs, options.get("model"), "monthly" if retrain else "never")["tiger"]
    declared = tool.days_read(inputs, Days(DAY, after(3)))
    assert {table for table, *_ in read} == set(declared)
    assert all(declared[table].overlap(days) == days for table, *_, days in read)
    assert tools_for(inputs)["tiger"].days_read(inputs, Days(DAY, after(3))) == {}


def test_train_prints_the_score_and_stores_the_same_files_each_time(folder, inputs, command):
    before = contents(home(folder))
    shutil.rmtree(folder / "models")
    assert "no model is trained" in command("risks", "--data", folder, "--day", DAY, "--tool", "tiger").stderr
    result = command("train", "--data", folder, "--day", DAY)
    assert result.stdout.startswith("direction,validation_days,mse_tiger,mse_fox,skill\nAT>CZ,")
    assert contents(home(folder)) == before
    lines = command("risks", "--data", folder, "--day", DAY, "--tool", "tiger").stdout.splitlines()[1:]
    np.testing.assert_array_equal(
        [float(line.split(",")[6]) for line in lines], tiger(inputs, retrain=True).risk1.reshape(-1)
    )
