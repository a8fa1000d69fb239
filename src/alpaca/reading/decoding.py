"""From bytes in any usual encoding to UTF-8."""

import codecs
import re
from contextlib import suppress

from alpaca.market.errors import InputError
from alpaca.reading.context import Context

Bytes = bytes | bytearray

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CENTRAL, _WESTERN = "windows-1250", "windows-1252"
# Where the two code pages differ, these are far likelier than their twins in the cooperation's files.
_CZECH_LETTERS = frozenset("čČďĎěĚňŇřŘťŤůŮ")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*")


def marked_encoding(start: Bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:200]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


class Decoder:
    """Gives UTF-8 piece by piece. Unmarked text is UTF-8 if it can be, else in a Windows code page."""

    def __init__(self, source: str, start: bytes, context: Context) -> None:
        self._source = source
        self._context = context
        self._encoding = marked_encoding(start) or context.flags.encoding
        self._decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")()
        self._only_ascii = self._encoding is None
        self.code_page: str | None = None  # Once one had to be assumed.

    def utf8(self, data: bytes, final: bool) -> bytes:
        if self._only_ascii and data.isascii():
            return data
        was_ascii, self._only_ascii = self._only_ascii, False
        try:
            return self._decoder.decode(data, final).encode()
        except UnicodeError:
            if not was_ascii or _is_mostly_utf8(data):
                raise InputError(
                    f"{self._source} is not {self._encoding or 'utf-8'} text throughout: it is damaged, or "
                    "in another encoding. Save it as UTF-8, or import it with --encoding."
                ) from None
        self._encoding = self.code_page = self._code_page(data)
        self._decoder = codecs.getincrementaldecoder(self._encoding)()
        return self.utf8(data, final)

    def _code_page(self, data: bytes) -> str:
        high = bytes(sorted(set(data) - set(range(128))))
        central, western = (high.decode(page, errors="replace") for page in (_CENTRAL, _WESTERN))
        differing = [index for index in range(len(high)) if central[index] != western[index]]
        if not differing:
            return _WESTERN
        czech = sum(central[index] in _CZECH_LETTERS for index in differing)
        page, other = (
            (_CENTRAL, _WESTERN)
            if 2 * czech > len(differing) or "\ufffd" in western
            else (_WESTERN, _CENTRAL)
        )
        at = data.index(high[differing[0]])
        nearby = _WORD.findall(data[max(at - 30, 0) : at + 30])
        word = next(word for word in nearby if high[differing[0]] in word)
        taken, alternative = (word.decode(name, "replace") for name in (page, other))
        self._context.warn(
            f'{self._source} does not state its encoding and is read as {page}: "{taken}", not '
            f'"{alternative}". If that is wrong, import it with --encoding {other}.'
        )
        return page


def _is_mostly_utf8(data: bytes) -> bool:
    """Then a code page would garble the rest for the sake of a stray byte."""
    text = data.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= invalid


def decode(source: str, data: Bytes, context: Context) -> str:
    if not (marked_encoding(data) or context.flags.encoding):
        with suppress(UnicodeError):  # The usual case, without a copy of a large document on the way.
            return data.decode()
    whole = bytes(data)
    return Decoder(source, whole, context).utf8(whole, final=True).decode()
