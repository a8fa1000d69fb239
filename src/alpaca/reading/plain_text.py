"""Reading the notes that go into a report."""

import re
from pathlib import Path

from alpaca.market.errors import InputError, warn
from alpaca.reading.bounds import MIB, size_text
from alpaca.reading.context import Context
from alpaca.reading.decoding import decode
from alpaca.reading.sources import check_is_file

_MOST_BYTES = MIB
_DOCUMENTS = (b"PK\x03\x04", b"%PDF-", b"{\\rtf", b"\xd0\xcf\x11\xe0")  # docx, PDF, RTF, doc


def read_notes(path: Path) -> str:
    """Plain text in any usual encoding."""
    check_is_file(path)
    with path.open("rb") as stream:
        data = stream.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is over {size_text(_MOST_BYTES)}, the limit for notes.")
    not_text = InputError(f"{path} is not plain text in one encoding. Save it as plain text in UTF-8.")
    context = Context()
    try:
        text = decode(str(path), data, context)
    except InputError:  # Like the decoder's warning, it advises a flag that only `import` has.
        raise not_text from None
    if data.startswith(_DOCUMENTS) or "\0" in text:
        raise not_text
    if context.warnings:
        warn(f"{path} does not state its encoding. Check its accents in the report, or save it as UTF-8.")
    return re.sub(r"\r+\n", "\n", text).replace("\ufeff", "").rstrip("\x1a")
