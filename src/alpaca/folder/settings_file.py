"""Reading alpaca.toml, with the fix for the slips of people who do not write TOML every day."""

import codecs
import os
import re
import tomllib
from pathlib import Path

from alpaca.market.errors import InputError, warn
from alpaca.market.settings import Settings
from alpaca.reading.bounds import MOST_SETTINGS_BYTES, size_text

_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_ASSIGNMENT = re.compile(r"\s*([\w.-]+)\s*=\s*([^#]*?)\s*(?:#.*)?")
# A line of UTF-16 within other text, as the `>>` of Windows PowerShell 5.1 leaves it.
_WIDE_LINE = re.compile(rb"(?:\xff\xfe)?((?=[^\0]\0)(?:..)*?(?:\n\0|\Z))", re.DOTALL)
_CURLY_QUOTES = re.compile("[\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb]")


def read_settings(path: str | os.PathLike[str]) -> Settings:
    """The checked settings in a TOML file."""
    text, guessed = _text(Path(path))
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} has a value that is nested too deeply or is far too long.") from None
    for line in (line for line in text.split("\n") if not line.lstrip().startswith("#")):
        if guessed.intersection(line).intersection(repr(values)):
            warn(f"{path} is not UTF-8, so `{line.strip()[:100]}` may have wrong letters. Save it as UTF-8.")
    return Settings.from_dict(values, str(path))


def _text(path: Path) -> tuple[str, set[str]]:
    """With the letters for which a code page had to be assumed."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_SETTINGS_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > MOST_SETTINGS_BYTES:
        raise InputError(f"{path} is over {size_text(MOST_SETTINGS_BYTES)}, the limit for settings.")
    text, guessed = (
        (data.decode(), set()) if data.isascii() and b"\0" not in data else _decoded(str(path), data)
    )
    return re.sub(r"\r+\n?", "\n", text).replace("\u00a0", " ").replace("\ufeff", "").rstrip("\x1a"), guessed


def _decoded(source: str, data: bytes) -> tuple[str, set[str]]:
    from alpaca.reading.context import Context
    from alpaca.reading.decoding import Decoder

    is_wide = b"\0" in data[:2] or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    texts, guessed = [], set()
    for index, part in enumerate([data] if is_wide else _WIDE_LINE.split(data)):
        if index % 2:
            texts.append(part.decode("utf-16-le", errors="replace"))
        else:
            decoder = Decoder(source, part, Context())
            try:
                texts.append(decoder.utf8(part, final=True).decode())
            except InputError:  # It advises a flag that only `import` has.
                raise InputError(f"{source} is not text in one encoding. Save it as UTF-8.") from None
            if decoder.code_page:
                guessed |= {letter for letter in texts[-1] if not letter.isascii()}
    return "".join(texts), guessed


def _explained(path: object, text: str, message: str) -> str:
    position = _POSITION.search(message)
    lines = text.rstrip().split("\n")
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    line = lines[number - 1].strip()
    cause = _POSITION.sub("", message)
    return f"{path}, line {number}: `{line[:100]}` {_fix(line, cause) or f'is not valid TOML: {cause}.'}"


def _fix(line: str, cause: str) -> str | None:
    if _CURLY_QUOTES.search(line):
        return f"has curly quotes. Write {_CURLY_QUOTES.sub(chr(34), line)}"
    if "twice" in cause or "overwrite" in cause:
        if line.lower() == "[acceptable_risk]":
            return "is given twice. Start each entry with [[acceptable_risk]], in double brackets."
        return "is given twice. Remove one, or start a new [[acceptable_risk]] entry."
    if line.startswith((";", "//")):
        return "is no comment in TOML. Start it with #."
    if colon := re.fullmatch(r"(\w+)\s*:\s*(.+)", line):
        return f"needs an equals sign. Write {colon[1]} = {colon[2]}"
    assignment = _ASSIGNMENT.fullmatch(line)
    return _value_fix(assignment[1], assignment[2]) if assignment else None


def _value_fix(name: str, value: str) -> str | None:
    if not value:
        return "has no value. Give one, or remove the line."
    if percent := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*%", value):
        return f"has a percent sign. Write {name} = {float(percent[1].replace(',', '.')) / 100:g}"
    if re.fullmatch(r"-?\d+,\d+", value):
        return f"has a decimal comma. Write {name} = {value.replace(',', '.')}"
    if re.fullmatch(r"\.\d+", value):
        return f"needs a digit before the point. Write {name} = 0{value}"
    if unit := re.fullmatch(r"(\d+(?:\.\d+)?)\s*(?:mw|days?|d)", value, re.IGNORECASE):
        return f"has a unit. Write {name} = {unit[1]}"
    if re.fullmatch(r"[A-Za-z][\w/>-]*", value):
        return f'needs quotes. Write {name} = "{value}"'
    if re.fullmatch(r"\[?[\w\s.\">-]+(?:[,;][\w\s.\">-]+)*\]?", value) and re.search(r"[,;\[]", value):
        items = (item.strip(' "') for item in re.split("[,;]", value.strip("[]")))
        listed = ", ".join(item if item[:1].isdigit() else f'"{item}"' for item in items)
        return f"is not a list as TOML has them. Write {name} = [{listed}]"
    return None
