"""Reading series by their markup must give what the XML parser gives, or leave the document to it."""

import random
import re
from xml.etree import ElementTree

import pytest

from alpaca import InputError
from alpaca.publishers.messages.bids import VARYING
from alpaca.publishers.messages.series_groups import grouped_series
from alpaca.reading.documents import XmlDocument
from tests.messages.documents import bid, document, parsed

SERIES = [
    bid(f"b{at}", at, blocks=[at % 6 + 1], extra="<blockBid/><!-- <a>1</a> -->" * (at % 2))
    for at in range(70)
]
TEXT = document("d", *SERIES)
INSERTS = [
    *(
        "<",
        ">",
        "&",
        "&amp;",
        "&#65;",
        "]]>",
        "\x01",
        "\r",
        "\n",
        "é",
        "--",
        "<!--",
        "-->",
        "<!-- c -->",
        "<?p?>",
    ),
    *(
        "<![CDATA[x]]>",
        "<x/>",
        "<x>",
        "</Bid_TimeSeries>",
        "<Bid_TimeSeries/>",
        SERIES[0],
        f"<!--{SERIES[0]}-->",
    ),
    f"<x>{SERIES[0]}</x>",
]


def by_groups(source):
    found = {}
    for group in grouped_series(source, "Bid_TimeSeries", VARYING)[1]:
        leaves = [one for one in group.sample.iter() if not len(one)]
        columns = [
            group.column(one) if one.tag in VARYING else [one.text] * len(group.numbers) for one in leaves
        ]
        for number, *texts in zip(group.numbers, *columns, strict=True):
            found[number] = [(one.tag, text) for one, text in zip(leaves, texts, strict=True)]
    return [found[number] for number in sorted(found)]


def by_parser(text):
    series = parsed(text).findall("Bid_TimeSeries")
    return [[(one.tag, one.text or "") for one in own.iter() if not len(one)] for own in series]


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace(">b3", ">&amp;lt;&apos;"),
        TEXT.replace("\n", "\r\n"),
        re.sub(r"<(/?)(?=\w)", r"<\1n:", TEXT).replace("xmlns=", "xmlns:n="),
    ],
    ids=["escapes", "windows", "prefixed"],
)
def test_a_regular_document_is_never_parsed_whole(text):
    source = XmlDocument("d", text)
    assert by_groups(source) == by_parser(text)
    assert "root" not in vars(source)


def test_a_changed_document_is_read_or_refused_as_the_parser_does():
    rng = random.Random(0)
    between = [match.start() for match in re.finditer("<Bid_TimeSeries>|</ReserveBid", TEXT)]
    in_values = [match.end() for match in re.finditer("<mRID>b", TEXT)]
    for insert in INSERTS:
        for at in (
            between[0],
            between[30],
            between[-1],
            in_values[0],
            in_values[40],
            rng.randrange(len(TEXT)),
        ):
            text = TEXT[:at] + insert + TEXT[at:]
            try:
                expected = by_parser(text)
            except ElementTree.ParseError:
                with pytest.raises(InputError, match="not well-formed"):
                    by_groups(XmlDocument("d", text))
            else:
                assert by_groups(XmlDocument("d", text)) == expected, (insert, at)
