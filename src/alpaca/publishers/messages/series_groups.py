"""A document's series, in groups that differ only in the values of a few elements.

A reader then looks at the elements of one series in each group, and at columns of text for the rest.

Building a tree of 10,000 bids takes several times as long as all else. But a sender's program writes them
with the same markup, so the XML parser gets only the first series of each shape. The others must match its
markup to the letter, which makes them as well-formed as it is. Any other document is parsed whole.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from html import unescape
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

from alpaca.market.errors import InputError
from alpaca.reading.documents import XmlDocument

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# Compiling a pattern costs as much as parsing some dozens of series.
_LEAST_CHARACTERS_PER_COMPILED = 25
_MOST_SHAPES = 64

_COMMENT = r"<!--(?:[^-\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|-(?!-))*+-->"
_BETWEEN = rf"(?:[ \t\r\n]++|{_COMMENT})*+"
_PLAIN_TEXT = r"[^<>&\x00-\x08\x0b-\x1f\ufffe\uffff]*+"
_ESCAPED_TEXT = rf"{_PLAIN_TEXT}(?:&(?:amp|lt|gt|quot|apos);{_PLAIN_TEXT})*+"
_COMMENT_OR_LEAF = re.compile(
    rf"{_COMMENT}|<[^<>/!][^<>]*/>(?P<empty>)|<[^<>/!][^<>]*>(?P<text>[^<]*)</[^<>]*>"
)


@dataclass
class _Shape:
    """Series with the same elements. A row has the text of each element without children, in order."""

    element: Element
    numbers: list[int] = field(default_factory=list)
    rows: list[tuple[str, ...]] = field(default_factory=list)


class _Markup(NamedTuple):
    """A shape before it is parsed. `first` is the text of its first series."""

    first: str
    pattern: re.Pattern[str]
    numbers: list[int]
    rows: list[tuple[str, ...]]


class Group(NamedTuple):
    """`sample` is the first series. `numbers` count the document's series from 1."""

    sample: Element
    numbers: list[int]
    rows: list[tuple[str, ...]]
    places: dict[Element, int]

    def column(self, leaf: Element | None) -> list[str]:
        """What each series has in the place of the sample's `leaf`."""
        if leaf not in self.places:
            return [""] * len(self.rows)
        return list(map(itemgetter(self.places[leaf]), self.rows))


def grouped_series(document: XmlDocument, tag: str, varying: Collection[str]) -> tuple[Element, list[Group]]:
    """The root, for all but its series, and the groups. Only the elements in `varying` differ within one."""
    root, shapes = _by_markup(document, tag) or _by_tree(document.root, tag)
    groups = [group for shape in shapes for group in _groups(shape, varying)]
    return root, sorted(groups, key=lambda group: group.numbers[0])


def _groups(shape: _Shape, varying: Collection[str]) -> Iterator[Group]:
    fixed = [at for at, leaf in enumerate(_leaves(shape.element)) if leaf.tag not in varying]
    members: dict[object, list[int]] = {}
    for at, key in enumerate(map(itemgetter(*fixed) if fixed else len, shape.rows)):
        members.setdefault(key, []).append(at)
    for own in members.values():
        sample = deepcopy(shape.element)
        leaves = _leaves(sample)
        for leaf, text in zip(leaves, shape.rows[own[0]], strict=True):
            leaf.text = text
        places = {leaf: at for at, leaf in enumerate(leaves)}
        yield Group(sample, [shape.numbers[at] for at in own], [shape.rows[at] for at in own], places)


def _leaves(element: Element) -> list[Element]:
    return [inner for inner in element.iter() if not len(inner)]


def _texts(element: Element) -> tuple[str, ...]:
    return tuple(leaf.text or "" for leaf in _leaves(element))


def _by_tree(root: Element, tag: str) -> tuple[Element, list[_Shape]]:
    shapes: dict[object, _Shape] = {}
    for number, series in enumerate(root.iterfind(tag), start=1):
        outline = tuple((inner.tag, len(inner)) for inner in series.iter())
        shape = shapes.get(outline) or shapes.setdefault(outline, _Shape(series))
        shape.numbers.append(number)
        shape.rows.append(_texts(series))
    return root, list(shapes.values())


def _by_markup(document: XmlDocument, tag: str) -> tuple[Element, list[_Shape]] | None:
    text = document.text
    first = re.search(rf"<((?:[\w.-]+:)?{tag})[\s>]", text)
    if not first:
        return None
    opening, closing = f"<{first[1]}", f"</{first[1]}>"
    has_escapes = "&" in text
    found: list[_Markup] = []
    at, number, room = first.start(), 0, len(text) // _LEAST_CHARACTERS_PER_COMPILED
    while text.startswith(opening, at):
        for markup in found:
            if match := markup.pattern.match(text, at):
                break
        else:
            stop = text.find(closing, at) + len(closing)
            room -= stop - at
            if stop < at or room < 0 or len(found) == _MOST_SHAPES:
                return None
            markup = _Markup(text[at:stop], _pattern(text[at:stop], has_escapes), [], [])
            if not (match := markup.pattern.match(text, at)):
                return None
            found.append(markup)
        number += 1
        markup.numbers.append(number)
        is_escaped = has_escapes and "&" in match[0]
        markup.rows.append(tuple(map(unescape, match.groups())) if is_escaped else match.groups())
        at = match.end()
    shortened = text[: first.start()] + "".join(markup.first for markup in found) + text[at:]
    try:
        root = XmlDocument(document.name, shortened).root
    except InputError:
        return None  # The whole document gives the error with its true line.
    # The parser must see the same series, and in them the same values, as the patterns did.
    elements = root.findall(tag)
    if opening in text[at:] or list(map(_texts, elements)) != [markup.rows[0] for markup in found]:
        return None
    return root, [_Shape(one, own.numbers, own.rows) for one, own in zip(elements, found, strict=True)]


def _pattern(markup: str, has_escapes: bool) -> re.Pattern[str]:
    value = f"({_ESCAPED_TEXT if has_escapes else _PLAIN_TEXT})"
    parts, at = [], 0
    for match in _COMMENT_OR_LEAF.finditer(markup):
        if match.lastgroup:
            start, end = match.span(match.lastgroup)
            parts += [re.escape(markup[at:start]), value if match.lastgroup == "text" else "()"]
            at = end
    return re.compile("".join([*parts, re.escape(markup[at:]), _BETWEEN]))
