"""Series with a row for each time and tag, as historians export them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError, suggestion
from alpaca.reading.cells import CellError
from alpaca.reading.header import bare_key, key
from alpaca.reading.sheet import Sheet
from alpaca.tables import columns as names

TAG_NAMES = (
    *("tag", "tagname", "point", "pointname", "signal", "series", "variable", "item", "sensor", "messpunkt"),
    *("feature", "area", "country", "land", "biddingzone", "zone", "direction", "richtung", "border", "name"),
)
VALUE_NAMES = ("value", "val", "wert", "messwert", "hodnota", "mw", "price", "preis")

_MOST_SHOWN = 6


class LongColumns(NamedTuple):
    tag: str
    value: str


def tag_column(sheet: Sheet, free: Sequence[str]) -> str | None:
    """`free` are the columns that have no other job."""
    given = [old for old, new in names.renames(sheet).items() if key(new) == "tag"]
    wanted = set(map(key, sheet.context.flags.tags))
    holding = [name for name in free if wanted & {key(str(cell)) for cell in sheet.first_cells(name)}]
    named = [name for spelling in TAG_NAMES for name in free if bare_key(name) == spelling]
    return next(iter(given or holding or named), None)


def long_columns(sheet: Sheet, free: Sequence[str]) -> LongColumns | None:
    tag = tag_column(sheet, free)
    values = [old for old, new in names.renames(sheet).items() if key(new) == "value"]
    values = values or [name for name in free if bare_key(name) in VALUE_NAMES]
    values = values or [
        name for name in free if name != tag and not names.is_remark(name) and names.is_numeric(sheet, name)
    ]
    if tag is not None and len(values) == 1:
        return LongColumns(tag, values[0])
    if sheet.context.flags.tags:
        raise InputError(
            f"{sheet.name}: --tag needs a column of tags and one of values, among {', '.join(sheet.header)}. "
            'Name them with --column "OLD=tag" and --column "OLD=value".'
        )
    return None


class Tags:
    """The column that each tag fills: by --tag, or because the tag is a column's name."""

    def __init__(
        self, sheet: Sheet, table: str, column: str, recognised: Callable[[str], str | None]
    ) -> None:
        self._sheet = sheet
        self._table = table
        self._column = column
        self._all = list(dict.fromkeys(tag for rows in sheet.stream() for tag in rows.labels(column).values))
        asked = {key(tag): new.strip() for tag, new in sheet.context.flags.tags.items()}
        self.columns: dict[str, str] = {}  # The tag of each.
        self._left_out = []
        for tag in self._all:
            name = (
                asked[key(tag)] and names.column_name(table, asked[key(tag)], "--tag")
                if key(tag) in asked
                else recognised(tag)
            )
            if name and self.columns.setdefault(name, tag) != tag:
                raise InputError(
                    f'{sheet.name}: the tags "{self.columns[name]}" and "{tag}" are both "{name}".'
                )
            if name == "" or (name is None and (asked or table == "features")):
                self._left_out.append(tag)
        self._say_what_is_unmatched(asked)

    def rows_of(self, tag: str) -> Sheet:
        """With the rows of unknown tags, for `check` to refuse."""
        others = {*self.columns.values(), *self._left_out} - {tag}

        def keeps(rows: Sheet) -> NDArray[np.bool_]:
            tags = rows.labels(self._column)
            kept: NDArray[np.bool_] = np.array([*(own not in others for own in tags.values), True])[
                tags.codes
            ]
            return kept

        return self._sheet.filtered(keeps)

    def check(self, rows: Sheet) -> None:
        def known(tag: str) -> str:
            if tag not in self.columns.values():
                raise CellError(
                    f"names no column of {self._table}. Correct it, or leave it out: import the file with "
                    f'--tag "{tag}=".'
                )
            return tag

        if (missing := rows.labels(self._column, known).codes < 0).any():
            raise rows.error(np.flatnonzero(missing), self._column, "the tag is missing.")

    def _say_what_is_unmatched(self, asked: dict[str, str]) -> None:
        sheet = self._sheet
        absent = [tag for tag in sheet.context.flags.tags if key(tag) not in map(key, self._all)]
        for tag in absent:
            message = f'--tag: {sheet.name} has no tag "{tag}". {suggestion(tag, self._all[:100])}'
            if not self.columns:
                raise InputError(message)
            sheet.context.warn(message)
        if not self.columns and self._all:
            raise InputError(
                f"{sheet.name} has a row for each time and tag. {tag_advice(sheet, self._table, self._all)}"
            )
        if unasked := [f'"{tag}"' for tag in self._left_out if key(tag) not in asked]:
            more = f" and {len(unasked) - _MOST_SHOWN:,} more" * (len(unasked) > _MOST_SHOWN)
            sheet.context.warn(f"{sheet.name}: left out the tags {', '.join(unasked[:_MOST_SHOWN])}{more}.")


def tag_advice(sheet: Sheet, table: str, tags: Sequence[str]) -> str:
    """Flags to copy, for the tags that alone name an area or a direction."""
    areas = sheet.context.settings.cooperation.areas
    named = [[word for word in re.split(r"[\W_]+", tag.upper()) if word in areas] for tag in tags]
    wanted = {"czc": 2, "features": -1}.get(table, 1)
    flags = [
        f'--tag "{tag}={">".join(own)}"'
        for tag, own in zip(tags, named, strict=True)
        if len(own) == wanted and named.count(own) == 1
    ]
    listed = ", ".join(tags[:_MOST_SHOWN]) + ", ..." * (len(tags) > _MOST_SHOWN)
    example = " ".join(flags[:_MOST_SHOWN]) or '--tag "TAG=COLUMN"'
    return f"Its tags are {listed}. Say which column each one fills: import it with {example}."
