"""XML and JSON, parsed within the stated limits."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.reading.bounds import MOST_COLUMNS, MOST_NESTING
from alpaca.reading.cells import Block
from alpaca.reading.context import Context
from alpaca.reading.decoding import Bytes, decode, marked_encoding
from alpaca.reading.sheet import Sheet

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


@frozen
class XmlDocument:
    """Parsed when `root` is first asked for. Tags are local names, without their namespace."""

    name: str
    text: str

    @cached_property
    def root(self) -> Element:
        from xml.etree import ElementTree as Quick

        from defusedxml import DefusedXmlException, ElementTree

        # Only a document type can declare entities, and without one the compiled parser is safe.
        parser = ElementTree if "<!DOCTYPE" in self.text else Quick
        depth = 0
        try:
            for event, element in parser.iterparse(io.StringIO(self.text), events=("start", "end")):
                depth += 1 if event == "start" else -1
                if depth > MOST_NESTING:
                    raise _too_deep(self.name)
                element.tag = element.tag.rpartition("}")[2]
        except DefusedXmlException:
            raise InputError(
                f"{self.name} declares XML entities. No publisher does, and none are allowed."
            ) from None
        except (ElementTree.ParseError, Quick.ParseError) as error:
            raise InputError(f"{self.name} is not well-formed XML ({error}). Download it again.") from None
        root: Element = element
        return root


@frozen
class JsonDocument:
    name: str
    value: Any


def xml_document(name: str, data: Bytes, context: Context) -> XmlDocument:
    return XmlDocument(name, _xml_text(name, data, context).lstrip())


def json_document(name: str, data: Bytes, context: Context) -> JsonDocument:
    def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        for key, value in pairs if len(record) < len(pairs) else ():
            if record[key] != value:
                raise InputError(f'{name}: one record has two values for "{key}".')
        return record

    try:
        value = json.loads(decode(name, data, context), object_pairs_hook=unique_keys)
    except RecursionError:
        raise _too_deep(name) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON ({error}). Download it again.") from None
    level = [value]
    for _ in range(MOST_NESTING):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    if level:
        raise _too_deep(name)
    return JsonDocument(name, value)


def records_sheet(name: str, records: Sequence[Mapping[str, Any]], context: Context) -> Sheet:
    """A sheet with one row for each record, counted from 1."""
    if not isinstance(records, list | tuple) or not all(isinstance(record, Mapping) for record in records):
        raise InputError(f"{name}: a list of records was expected.")
    header = list(dict.fromkeys(column for record in records for column in record))
    if len(header) > MOST_COLUMNS:
        raise InputError(f"{name} has {len(header):,} columns. The limit is {MOST_COLUMNS:,}.")
    block = Block(
        [[record.get(column) for record in records] for column in header], range(1, len(records) + 1)
    )
    return Sheet(name, header, lambda: [block], context)


def _xml_text(name: str, data: Bytes, context: Context) -> str:
    declared = _DECLARED_ENCODING.match(data)
    if declared and not marked_encoding(data) and not context.flags.encoding:
        encoding = declared[1].decode()
        if not encoding.lower().startswith("utf"):  # Editors change the encoding and leave such a line.
            try:
                return data.decode(encoding)
            except (LookupError, ValueError):
                raise InputError(f'{name} is not in the encoding that it declares, "{encoding}".') from None
    return decode(name, data, context)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested more than {MOST_NESTING} levels deep, which is the limit.")
