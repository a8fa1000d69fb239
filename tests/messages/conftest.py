import warnings

import pytest

import alpaca
from tests.messages.documents import parsed


class Desk:
    """Sends documents to a data folder, and keeps the last import's answers and warnings."""

    def __init__(self, folder):
        self.folder = folder
        self.written = []

    def send(self, *documents, **flags):
        self.answers = []

        def keep(_name, content):
            self.written.append(content)
            self.answers.append(parsed(content))

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", alpaca.AlpacaWarning)
            given = [one.encode() if isinstance(one, str) else one for one in documents]
            summary = alpaca.import_files(given, self.folder, acknowledge=keep, **flags)
        self.warnings = "\n".join(str(warning.message) for warning in caught)
        return summary.to_pylist()

    def refuses(self, *documents, match):
        before = self.stored()
        with pytest.raises(alpaca.InputError, match=match):
            self.send(*documents)
        assert self.stored() == before
        assert all(codes[0] == "A02" for codes in self.codes)

    def stored(self):
        return {path: path.read_bytes() for path in self.folder.glob("*/*.alpaca.arrow")}

    def rows(self, table="bids", columns=("bid_id", "block", "mw")):
        self.folder.mkdir(exist_ok=True)
        inputs = alpaca.open_folder(self.folder)
        days = inputs.extent(table)
        rows = inputs.rows(table, days).to_pylist() if days else []
        return sorted(tuple(row[column] for column in columns) for row in rows)

    @property
    def codes(self):
        return [[code.text for code in answer.findall("Reason/code")] for answer in self.answers]

    @property
    def rejected(self):
        return [
            (series.findtext("mRID"), series.findtext("Reason/code"), series.findtext("Reason/text"))
            for answer in self.answers
            for series in answer.findall("Rejected_TimeSeries")
        ]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "data")


@pytest.fixture(scope="session")
def valid(real_data):
    """Checks a document against the ENTSO-E schema of its namespace."""
    from lxml import etree

    names = {
        "acknowledgementdocument:8:1": "1-acknowledgement_v8_1",
        "capacitydocument:8:3": "3-capacity_v8_3",
        "reserveallocationresultdocument:6:4": "7-reserveallocationresult_v6_4",
        "reservebiddocument:7:6": "7-reservebiddocument_v7_6",
        "balancingdocument:4:1": "6-balancing_v4_1",
    }
    schemas = {
        end: etree.XMLSchema(file=str(real_data / "messages" / "xsd" / f"iec62325-451-{name}.xsd"))
        for end, name in names.items()
    }

    def check(content):
        root = etree.fromstring(content)
        schemas[root.nsmap[None].split(":", 4)[4]].assertValid(root)

    return check
