"""Whatever happens to a file, its reader gives tables or an InputError."""

import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alpaca import InputError
from alpaca.folder.layouts import read_source
from alpaca.reading.context import Context, Flags
from alpaca.reading.sources import open_sources
from alpaca.reading.table_parts import Series
from tests.publishers import samples

SAMPLES = {
    name: text
    for name, text in vars(samples).items()
    if name.isupper() and isinstance(text, str) and len(text) > 16
}
JUNK = [
    *(
        "",
        " ",
        "-",
        "0",
        "-1",
        "2",
        "1e999",
        "1e308",
        "nan",
        "99999999999999999999",
        "0.5",
        "1,5",
        "2099",
        "1989",
    ),
    *(
        "null",
        "true",
        "[]",
        "{}",
        '"',
        "<",
        ";",
        ",",
        "\n",
        "\x00",
        "ß",
        "²",
        "=1+1",
        "P1Y",
        "P9999Y",
        "PT1S",
    ),
]


@st.composite
def mangled(draw, text):
    """Words are replaced by junk or by other words of the file, and lines are dropped or repeated."""
    words = re.split(r"([\w.+-]+)", text)
    for _ in range(draw(st.integers(1, 3))):
        words[draw(st.integers(0, len(words) - 1))] = draw(st.sampled_from(JUNK) | st.sampled_from(words))
    lines = "".join(words).splitlines()
    if len(lines) > 1 and draw(st.booleans()):
        lines[1:] = draw(st.lists(st.sampled_from(lines), max_size=5))
    return "\n".join(lines)


def read_whole(path, table):
    context = Context(flags=Flags(table))
    parts = [part for source in open_sources(path, context) for part in read_source(source, context)[1]]
    return [part.whole() if isinstance(part, Series) else part.data for part in parts]


@pytest.mark.parametrize("name", SAMPLES)
def test_mangled_files_give_no_other_error(tmp_path, name):
    path, table = tmp_path / "download", "czc" if name == "JAO_ATC" else None
    path.write_bytes(SAMPLES[name].encode())
    assert read_whole(path, table)

    @settings(max_examples=60)
    @given(mangled(SAMPLES[name]))
    def check(text):
        path.write_bytes(text.encode())
        with suppress(InputError):
            read_whole(path, table)

    check()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_header_without_rows_stores_nothing(importer, name):
    with suppress(InputError):
        importer.add(re.split(r"\n(?=[\d\"J])(?!.*23:59:59)|<Period>|<item|\{\"id", SAMPLES[name])[0])
    assert not importer.stored()
