"""The user's notes, divided between items (c) and (d)."""

import re
from typing import NamedTuple

_HEADING = re.compile(r"\[\s*(measures|fallbacks)\s*\]", re.IGNORECASE | re.ASCII)


class Notes(NamedTuple):
    """Paragraphs."""

    measures: list[str]
    fallbacks: list[str]


def divide_notes(text: str) -> Notes:
    """A line `[measures]` or `[fallbacks]` says where the text below goes. The default is the latter."""
    lines: dict[str, list[str]] = {name: [] for name in Notes._fields}
    section = "fallbacks"
    for line in text.splitlines():
        if heading := _HEADING.fullmatch(line.strip()):
            section = heading[1].lower()
        lines[section].append("" if heading else line.rstrip())
    return Notes(**{name: _paragraphs(found) for name, found in lines.items()})


def _paragraphs(lines: list[str]) -> list[str]:
    return [paragraph for paragraph in re.split(r"\n{2,}", "\n".join(lines).strip("\n")) if paragraph]
