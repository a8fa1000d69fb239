"""A document's series, in groups that differ only in the values of a few elements.

A reader then looks at the elements of one series in each group, and at columns of text for the rest.

Building a tree of 10,000 bids takes several times as long as all else. But a sender's program writes them
with the same markup, so the XML parser gets only the first series of each shape. The others must match its
markup to the letter, which makes them as well-formed as it is. Any other document is parsed whole.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from copy import deepcopy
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
    rf"{_COMMENT}|<(?:[\w.-]+:)?(?P<tag>[\w.-]++)(?:[^<>]*/>(?P<empty>)|[^<>]*>(?P<text>[^<]*)</[^<>]*>)"
)

Texts = tuple[str, ...]


class Group(NamedTuple):
    """`sample` is the first series. `numbers` count the document's series from 1.

    `texts` has each series' varying values, end to end: a tuple for each would keep Python's collector busy.
    """

    sample: Element
    numbers: list[int]
    texts: list[str]
    places: dict[Element, int]

    def column(self, leaf: Element | None) -> list[str]:
        """What each series has in the place of the sample's `leaf`, which is one that may vary."""
        if leaf not in self.places:
            return [""] * len(self.numbers)
        return self.texts[self.places[leaf] :: len(self.places)]


class _Shape:
    """Series with the same elements. `tags` and `texts` are those of the elements without children."""

    def __init__(self, tags: list[str], varying: Collection[str]) -> None:
        self.tags = tags
        self._varying = [at for at, tag in enumerate(tags) if tag in varying]
        self._key = _picker([at for at, tag in enumerate(tags) if tag not in varying])
        self._row = _picker(self._varying)
        self._members: dict[Texts, tuple[Texts, list[int], list[str]]] = {}

    @property
    def first_texts(self) -> Texts:
        return next(iter(self._members.values()))[0]

    def add(self, number: int, texts: Texts) -> None:
        key = self._key(texts)
        _, numbers, varying = self._members.get(key) or self._members.setdefault(key, (texts, [], []))
        numbers.append(number)
        varying.extend(self._row(texts))

    def groups(self, element: Element) -> Iterator[Group]:
        for texts, numbers, varying in self._members.values():
            sample = deepcopy(element)
            leaves = _leaves(sample)
            for leaf, text in zip(leaves, texts, strict=True):
                leaf.text = text
            places = {leaves[at]: place for place, at in enumerate(self._varying)}
            yield Group(sample, numbers, varying, places)


_Parsed = tuple["Element", list[tuple[_Shape, "Element"]]]


def grouped_series(document: XmlDocument, tag: str, varying: Collection[str]) -> tuple[Element, list[Group]]:
    """The root, for all but its series, and the groups. Only the elements in `varying` differ within one."""
    root, shapes = _by_markup(document, tag, varying) or _by_tree(document.root, tag, varying)
    groups = [group for shape, element in shapes for group in shape.groups(element)]
    return root, sorted(groups, key=lambda group: group.numbers[0])


def _picker(places: list[int]) -> Callable[[Texts], Texts]:
    """`itemgetter` gives a tuple only for two places or more."""
    return itemgetter(*places) if len(places) > 1 else lambda texts: tuple(texts[at] for at in places)


def _leaves(element: Element) -> list[Element]:
    return [inner for inner in element.iter() if not len(inner)]


def _tags(element: Element) -> list[str]:
    return [leaf.tag for leaf in _leaves(element)]


def _texts(element: Element) -> Texts:
    return tuple(leaf.text or "" for leaf in _leaves(element))


def _by_tree(root: Element, tag: str, varying: Collection[str]) -> _Parsed:
    shapes: dict[object, tuple[_Shape, Element]] = {}
    for number, series in enumerate(root.iterfind(tag), start=1):
        outline = tuple((inner.tag, len(inner)) for inner in series.iter())
        if outline not in shapes:
            shapes[outline] = _Shape(_tags(series), varying), series
        shapes[outline][0].add(number, _texts(series))
    return root, list(shapes.values())


def _by_markup(document: XmlDocument, tag: str, varying: Collection[str]) -> _Parsed | None:
    text = document.text
    first = re.search(rf"<((?:[\w.-]+:)?{tag})[\s>]", text)
    if not first:
        return None
    opening, closing = f"<{first[1]}", f"</{first[1]}>"
    has_escapes = "&" in text
    shapes: list[tuple[re.Pattern[str], _Shape]] = []
    shortened = text[: first.start()]
    at, number, room = first.start(), 0, len(text) // _LEAST_CHARACTERS_PER_COMPILED
    while text.startswith(opening, at):
        for pattern, shape in shapes:  # noqa: B007 - The shape that matches is used below.
            if match := pattern.match(text, at):
                break
        else:
            stop = text.find(closing, at) + len(closing)
            room -= stop - at
            if stop < at or room < 0 or len(shapes) == _MOST_SHAPES:
                return None
            pattern, tags = _pattern(text[at:stop], has_escapes)
            if not (match := pattern.match(text, at)):
                return None
            shape = _Shape(tags, varying)
            shapes.append((pattern, shape))
            shortened += text[at:stop]
        number += 1
        is_escaped = has_escapes and "&" in match[0]
        shape.add(number, tuple(map(unescape, match.groups())) if is_escaped else match.groups())
        at = match.end()
    try:
        root = XmlDocument(document.name, shortened + text[at:]).root
    except InputError:
        return None  # The whole document gives the error with its true line.
    # The parser must see the same series, and in them the same values, as the patterns did.
    elements = root.findall(tag)
    seen = [(_tags(element), _texts(element)) for element in elements]
    if opening in text[at:] or seen != [(shape.tags, shape.first_texts) for _, shape in shapes]:
        return None
    return root, [(shape, element) for (_, shape), element in zip(shapes, elements, strict=True)]


def _pattern(markup: str, has_escapes: bool) -> tuple[re.Pattern[str], list[str]]:
    """It matches the markup with any values, and has a group for each of the tags."""
    value = f"({_ESCAPED_TEXT if has_escapes else _PLAIN_TEXT})"
    parts, tags, at = [], [], 0
    for match in _COMMENT_OR_LEAF.finditer(markup):
        if match.lastgroup:
            start, end = match.span(match.lastgroup)
            parts += [re.escape(markup[at:start]), value if match.lastgroup == "text" else "()"]
            tags.append(match["tag"])
            at = end
    return re.compile("".join([*parts, re.escape(markup[at:]), _BETWEEN])), tags
