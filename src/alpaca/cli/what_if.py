"""`--settings` and `--set`: other settings for one command, while the data folder stays as it is."""

import tomllib
from collections.abc import Sequence
from functools import wraps
from pathlib import Path
from typing import Any

import click

from alpaca.cli.options import PATH, Command
from alpaca.folder.data_folder import Folder, existing_folder, folder_settings, open_folder
from alpaca.folder.settings_file import read_settings
from alpaca.market import setting_rules as rules
from alpaca.market.errors import InputError, suggestion
from alpaca.market.frozen import frozen
from alpaca.market.settings import AcceptableRisk, Settings

_LEVELS = "acceptable_risk"


@frozen
class WhatIf:
    file: Path | None = None
    assignments: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.file is not None or bool(self.assignments)

    def settings(self, data: Path) -> Settings:
        base = folder_settings(existing_folder(data)) if self.file is None else read_settings(self.file)
        return changed(base, self.assignments) if self.assignments else base

    def open(self, data: Path) -> Folder:
        return open_folder(data, self.settings(data) if self else None)


def options(command: Command) -> Command:
    """Adds both flags, and passes them to the command as its argument `what_if`."""

    @click.option(
        "--settings", type=PATH, metavar="FILE", help="A settings file in place of the folder's alpaca.toml."
    )
    @click.option(
        "--set",
        "assignments",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change one setting for this command, such as method.max_mw=150 or risk1=0.1. Repeatable.",
    )
    @wraps(command)
    def with_what_if(*, settings: Path | None, assignments: tuple[str, ...], **others: Any) -> Any:
        return command(what_if=WhatIf(settings, assignments), **others)

    return with_what_if


def changed(settings: Settings, assignments: Sequence[str]) -> Settings:
    """The keys of `acceptable_risk` together make one more entry, which overrides the earlier ones."""
    values, defaults = settings.to_dict(), Settings().to_dict()
    for role in ("probabilistic_borders", "allocated_borders"):
        if values["cooperation"][role] == defaults["cooperation"][role]:
            del values["cooperation"][role]  # So that they follow `areas`, as they do in a file.
    entry: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f'--set: "{assignment}" is not KEY=VALUE, such as method.max_mw=150.')
        path = _path(key, defaults)
        if path == [_LEVELS]:
            value = _value(text, is_list=False)
            values[_LEVELS] = value if isinstance(value, list) else [*values[_LEVELS], value]
        elif path[0] == _LEVELS:
            entry[path[1]] = _value(text, is_list=False)
        else:
            _assign(values, path, text, defaults.get(path[0], {}).get(path[1]))
    if entry:
        values[_LEVELS].append(entry)
    return Settings.from_dict(values, "--set")


def _path(key: str, defaults: dict[str, Any]) -> list[str]:
    path = key.lower().split(".")
    if path[0] in ("risk1", "risk3"):
        path.insert(0, _LEVELS)
    if path[0] == _LEVELS and len(path) > 2:
        selectors = ", ".join(name for name in rules.names(AcceptableRisk) if not name.startswith("risk"))
        raise InputError(
            f'--set: "{key}" is not a setting. Write risk1=0.1, and narrow it with a further --set such as '
            f"{_LEVELS}.importer=CZ. The selectors are {selectors}."
        )
    if len(path) == 1 and path != [_LEVELS]:
        known = [
            f"{section}.{name}" for section in defaults if section != _LEVELS for name in defaults[section]
        ]
        meant = [name for name in known if name.endswith(f".{path[0]}")]
        advice = f"Write {' or '.join(meant)}." if meant else suggestion(key, ["risk1", "risk3", *known])
        raise InputError(f'--set: "{key}" is not SECTION.SETTING. {advice}')
    return path


def _assign(values: dict[str, Any], path: list[str], text: str, default: object) -> None:
    """An empty value takes the setting away, so that its default holds."""
    for name in path[:-1]:
        values = values.setdefault(name, {})
        if not isinstance(values, dict):
            raise InputError(f'--set: "{".".join(path)}" is not a setting: {name} has no parts.')
    present = [name for name in values if name.lower() == path[-1]]  # Areas are in capitals.
    for name in present:
        del values[name]
    if not text:
        if not present and default is None:
            raise InputError(f'--set: "{".".join(path)}" has no value, and there is none to take away.')
    elif isinstance(default, str) and text[0] not in "\"'":
        values[path[-1]] = text
    else:
        values[path[-1]] = _value(text, isinstance(default, list) or (path[0] == "priority" and "," in text))


def _value(text: str, is_list: bool) -> object:
    """As in TOML. Shells strip quotes, so text needs none, and a list needs no brackets."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        value = text
    if is_list and not isinstance(value, list):
        return [_value(item.strip(), is_list=False) for item in text.strip("[]").split(",")]
    return value
