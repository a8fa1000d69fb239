"""Numbers for the figures and tables, in the order in which the finished page has them."""

import re
from collections import Counter

# The macros `numbered` and `see` leave these. Users' text cannot, since its brackets are escaped.
_CAPTION = re.compile(r'<number kind="(\w+)" of="([^"]+)">')
_REFERENCE = re.compile(r'<see of="([^"]+)">')


def with_numbers(page: str) -> str:
    so_far: Counter[str] = Counter()
    names = {}
    for kind, target in _CAPTION.findall(page):
        so_far[kind] += 1
        names[target] = f"{kind}\u00a0{so_far[kind]}"
    page = _CAPTION.sub(lambda found: f"<b>{names[found[2]]}.</b>", page)
    return _REFERENCE.sub(lambda found: f'<a href="#{found[1]}">{names[found[1]]}</a>', page)
