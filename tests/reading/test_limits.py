"""The stated limits, and input that is damaged at random."""

import gzip
import io
import random
import zipfile

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from alpaca.market.errors import InputError
from alpaca.market.settings import Settings
from alpaca.reading import bounds
from alpaca.reading.context import Context
from alpaca.reading.sources import open_sources
from alpaca.tables.table_files import read_dropped
from tests.folder.helpers import imported, series_csv, write
from tests.reading.test_variants import HEADERS, ROWS, text, workbook, zipped


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def many_members():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for number in range(bounds.MOST_MEMBERS + 1):
            archive.writestr(str(number), "")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: "time,AT>CZ\n2025-01-01 00:00,1\n2999-01-01 00:00,1\n",
            "row 3.*outside the years 1990 to 2099",
        ),
        (lambda: series_csv("2025-01-01", 900, [1, 2]) + "2095-01-01 00:00,1\n", "row 4.*limit is 30 years"),
        (lambda: series_csv("2025-01-01", 900, [1, 2]) + "1991-01-01 00:00,1\n", "row 4.*limit is 30 years"),
        (lambda: zipped(a=b"\n" * 20 * bounds.MIB), "200 times the packed size"),
        (lambda: gzip.compress(b'{"' + b" " * 20 * bounds.MIB), "200 times the packed size"),
        (lambda: zipped(a=zipped(b=zipped(c="time"))), "within 2 archives"),
        (many_members, "The limit is 10,000"),
        (far_cell, "spans over 50,000,000 cells"),
        (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares XML entities"),
        (lambda: "<a>" * 65 + "</a>" * 65, "more than 64 levels"),
        (lambda: "[" * 65 + "]" * 65, "more than 64 levels"),
        (lambda: "[" * 100_000, "more than 64 levels"),
        (lambda: "time," + "x" * 3 * bounds.MIB, "a line of over 1 MiB"),
        (lambda: "time" + ",x" * 2000 + "\n", "The limit is 2,000"),
        (lambda: "<!DOCTYPE html><html>Log in</html>", "is a web page"),
        (lambda: b"\xd0\xcf\x11\xe0", "Save it as xlsx or CSV"),
        (lambda: '{"a": 1, "a": 2}', 'two values for "a"'),
        (lambda: zipped(a="time")[:-9], "cannot be unpacked"),
    ],
)
def test_past_a_limit_comes_a_refusal(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, "czc", make())


def test_a_stray_stamp_within_the_limit_stores_only_its_own_month(tmp_path):
    imported(tmp_path, "demand", series_csv("2025-01-01", 4, [1, 2, 3], "AT") + "2052-01-01T00:00Z,1\n")
    assert sum(path.stat().st_size for path in (tmp_path / "data" / "demand").iterdir()) < 5000


def test_xml_comes_without_namespaces_in_its_declared_encoding(tmp_path):
    content = '<?xml version="1.0" encoding="windows-1250"?><a xmlns="urn:x"><b>Č</b></a>'.encode(
        "windows-1250"
    )
    (document,) = open_sources(write(tmp_path / "a", content), Context())
    assert document.root.findtext("b") == "Č"


def columnar(table, save):
    save(
        pa.table(dict(zip(HEADERS[table], zip(*ROWS[table], strict=True), strict=True))),
        stream := io.BytesIO(),
    )
    return stream.getvalue()


def write_arrow(table, stream):
    with pa.ipc.new_file(stream, table.schema) as writer:
        writer.write_table(table)


ORIGINALS = {
    "text": lambda table: text(table).encode(),
    "German text": lambda table: text(table, ";", marks=(".", ","), dates=("%d.%m.%Y", " %H:%M")).encode(
        "utf-16"
    ),
    "xlsx": workbook,
    "zip": lambda table: zipped(a=text(table)),
    "gzip": lambda table: gzip.compress(text(table).encode(), mtime=0),
    "Parquet": lambda table: columnar(table, parquet.write_table),
    "Arrow": lambda table: columnar(table, write_arrow),
    "XML": lambda table: b'<?xml version="1.0" encoding="ISO-8859-1"?><a b="c"><d>1</d></a>',
    "JSON": lambda table: b'{"data": [{"time": "2025-01-01", "a": 1.5}]}',
}
ROUNDS = 60


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("kind", ORIGINALS)
@pytest.mark.parametrize("table", ["czc", "bids"])
def test_mangled_files_are_read_or_refused(tmp_path, kind, table):
    original, chance = ORIGINALS[kind](table), random.Random(kind + table)
    refused = 0
    for _ in range(ROUNDS):
        data = bytearray(original)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            new = chance.choice(
                [bytes([chance.randrange(256)]), chance.choice([b'"', b",", b"\n", b":", b"9", b""])]
            )
            data[at : at + 1] = new
        try:
            read_dropped(write(tmp_path / "file", bytes(data)), table, Settings(), [])
        except InputError as error:
            refused += "file" in str(error)
    assert refused
