"""`alpaca init`."""

import re
import tomllib
from dataclasses import fields, is_dataclass

import alpaca
from alpaca.market import setting_rules
from alpaca.market.settings import AcceptableRisk
from tests.chain.routine import DAY
from tests.small_market import write_folder

SETTING = re.compile(r"^# (\[\[|\w+ = )", re.M)


def test_a_new_folder_is_sound_and_sets_no_level(tmp_path, command):
    command("init", tmp_path / "data")
    assert alpaca.open_folder(tmp_path / "data").settings == alpaca.Settings.from_dict(
        {"method": {"max_stale_days": 3}}
    )
    command("check", "--data", tmp_path / "data")
    assert (
        "No acceptable risk level"
        in command("limits", "--data", tmp_path / "data", "--day", DAY, code=2).stderr
    )


def test_the_template_has_every_setting_and_shows_the_true_defaults(tmp_path):
    alpaca.init_folder(tmp_path)
    text = SETTING.sub(r"\1", (tmp_path / "alpaca.toml").read_text(encoding="utf-8"))
    values = tomllib.loads(text)
    alpaca.Settings.from_dict(values)
    assert {key for entry in values["acceptable_risk"] for key in entry} == set(
        setting_rules.names(AcceptableRisk)
    )
    defaults = alpaca.Settings()
    assert set(values) == set(defaults.to_dict())
    for section in (field.name for field in fields(defaults) if is_dataclass(getattr(defaults, field.name))):
        assert set(values[section]) == set(setting_rules.names(type(getattr(defaults, section))))
        assert (
            defaults.to_dict()[section].items()
            <= {key: values[section][key] for key in values[section]}.items()
        )


def test_nothing_is_overwritten_or_hidden(tmp_path):
    mine = {
        "alpaca.toml.txt": "[method]\nmax_mw = 50\n",
        "Security Limits.csv": "day,direction,mw\n",
        "fallbacks.csv": "x",
    }
    for name, text in mine.items():
        (tmp_path / name).write_text(text)
    assert [path.name for path in alpaca.init_folder(tmp_path)] == ["dimensioning.csv", "allocations.csv"]
    assert {name: (tmp_path / name).read_text() for name in mine} == mine
    assert alpaca.init_folder(tmp_path) == []


def test_the_templates_take_rows_and_imports_go_beside_them(tables, inputs, tmp_path):
    data = tmp_path / "data"
    alpaca.init_folder(data)
    given = write_folder(
        tmp_path / "files", {name: tables[name] for name in tables if name != "security_limits"}, ""
    )
    alpaca.import_files(sorted(given.iterdir()), data)
    with (data / "security_limits.csv").open("a") as file:
        file.write(f"{DAY},4,,CZ>DE,12\n")
    assert alpaca.exchange_limits(alpaca.open_folder(data, inputs.settings), DAY) == alpaca.exchange_limits(
        inputs, DAY
    )
