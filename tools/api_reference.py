"""Writes docs/api.md from the public docstrings: `python tools/api_reference.py`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import alpaca

PAGE = Path(__file__).parents[1] / "docs/api.md"
MODULES = (alpaca, alpaca.plots, alpaca.imbalance)

# The other methods of public classes are the library's own.
MEMBERS = {
    "Backtest": ["risk_summary"],
    "KnownData": ["table"],
    "Settings": ["from_dict", "to_dict"],
    "Sweep": ["best", "walk_forward", "settings_block"],
}
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:(?: +.*)?\n)+)", re.M)


def page() -> str:
    intro = "# API reference\n\nMade from the docstrings. [Python](python.md) gives an overview."
    return "\n\n".join([intro, *(part for module in MODULES for part in _module(module))]) + "\n"


def _module(module: ModuleType) -> Iterator[str]:
    yield f"## {module.__name__}"
    if module is not alpaca:
        yield _text(module)
    for name in sorted(module.__all__, key=str.lower):
        value = getattr(module, name)
        if inspect.ismodule(value):
            continue
        yield f"### {name}"
        if inspect.isfunction(value) or name == "Alpha":
            yield _signature(name, value)
        yield _text(value)
        if fields := _fields(value):
            yield f"Attributes: {', '.join(f'`{field}`' for field in fields)}."
        for member in MEMBERS.get(name, []):
            yield _signature(f"{name}.{member}", getattr(value, member))
            yield _text(getattr(value, member))


def _signature(name: str, function: Any) -> str:
    """Without the types, which an editor shows and which would bury the names here."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return f"`{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}`"


def _fields(value: Any) -> list[str]:
    """Of the results. Other classes say in their text what is public."""
    is_result = hasattr(value, "_summary") and "Attributes:" not in _docstring(value)
    return [name for name in value.__dataclass_fields__ if not name.startswith("_")] if is_result else []


def _docstring(value: Any) -> str:
    if not value.__doc__:
        raise ValueError(f"{value.__name__} has no docstring")
    return inspect.cleandoc(value.__doc__) + "\n"


def _text(value: Any) -> str:
    return _SECTION.sub(_list, _docstring(value)).strip()


def _list(section: re.Match[str]) -> str:
    entries = re.split(r"\n(?=\S)", textwrap.dedent(section[2]).strip())
    lead = {"Raises": "Raises ", "Returns": "Returns "}.get(section[1], "")
    named = (re.sub(r"^([\w*, ]+):", r"`\1`:", " ".join(entry.split())) for entry in entries)
    return "".join(f"- {lead}{entry}\n" for entry in named) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
