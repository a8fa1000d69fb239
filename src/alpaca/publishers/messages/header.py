"""Who sent a document, and under which id. It is read from the text, so a broken document has one too."""

import re
from html import unescape
from typing import NamedTuple

from alpaca.reading.documents import XmlDocument

_HEAD_CHARACTERS = 2**16
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_CDATA = re.compile(r"<!\[CDATA\[([^<]*?)\]\]>")
_ROOT = re.compile(r"<(?:[\w.-]+:)?(\w[\w.-]*)")
_FIRST_SERIES = re.compile(r"<[\w.:-]*TimeSeries[\s>]")
_LEAF = re.compile(r"<(?:[\w.-]++:)?([\w.]++)([^<>]*+)>([^<]*+)</")
_SCHEME = re.compile(r"""codingScheme\s*=\s*["'](\w*)""")


class Party(NamedTuple):
    code: str
    scheme: str
    role: str


class Header(NamedTuple):
    """What is absent is empty."""

    root: str
    id: str
    revision: str
    type: str
    process: str
    created: str
    sender: Party
    receiver: Party


def header_of(document: XmlDocument) -> Header | None:
    """None for XML that is no market document."""
    head = _COMMENT.sub("", document.text[:_HEAD_CHARACTERS])
    root = _ROOT.search(head)
    if not root or not root[1].endswith("_MarketDocument"):
        return None
    head = _CDATA.sub(lambda data: data[1].replace("&", "&amp;"), _FIRST_SERIES.split(head, maxsplit=1)[0])
    texts: dict[str, str] = {}
    schemes: dict[str, str] = {}
    for tag, attributes, text in _LEAF.findall(head):
        texts.setdefault(tag, unescape(text).strip())
        if scheme := _SCHEME.search(attributes):
            schemes.setdefault(tag, scheme[1])

    def party(tag: str) -> Party:
        code, role = f"{tag}.mRID", f"{tag}.marketRole.type"
        return Party(texts.get(code, ""), schemes.get(code, ""), texts.get(role, ""))

    tags = ("mRID", "revisionNumber", "type", "process.processType", "createdDateTime")
    own_id, revision, kind, process, created = (texts.get(tag, "") for tag in tags)
    parties = party("sender_MarketParticipant"), party("receiver_MarketParticipant")
    return Header(root[1], own_id, revision, kind, process, created, *parties)
