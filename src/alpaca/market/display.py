"""How a result shows itself at a prompt and in a notebook."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import pyarrow as pa

from alpaca.market.cell_text import cell_texts
from alpaca.market.printable import printable

_MOST_ROWS = 24


class Summary(NamedTuple):
    subject: str  # Such as the days.
    facts: Mapping[str, object]
    tables: Mapping[str, pa.Table]  # The result's attributes, of which only the sizes are shown.
    shown: Mapping[str, pa.Table]  # Small tables for the notebook, by caption.


class Summarised:
    """A dataclass that derives from it needs `repr=False`."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        summary = self._summary()
        facts = "".join(f", {name}={value}" for name, value in summary.facts.items())
        return f"<{type(self).__name__} {summary.subject}{facts}; rows: {_sizes(summary)}>"

    def _repr_html_(self) -> str:
        from html import escape

        summary = self._summary()
        facts = ", ".join(f"{name.replace('_', ' ')}: {value}" for name, value in summary.facts.items())
        return "\n".join(
            [
                f"<p><strong>{escape(f'{type(self).__name__}, {summary.subject}')}</strong>",
                f"<br>{escape(facts)}</p>",
                *(_html_table(caption, table) for caption, table in summary.shown.items()),
                f"<p>Tables and their rows: {escape(_sizes(summary))}</p>",
            ]
        )


def readable_texts(name: str, column: pa.ChunkedArray) -> list[str]:
    """Cells for people: risks in per cent, thousands marks, and no character that steers a terminal."""
    values = column.to_pylist()
    if pa.types.is_string(column.type):
        return [printable(value or "") for value in values]
    if pa.types.is_floating(column.type) and ("risk" in name or "coincidence" in name):
        return ["" if value is None else f"{100 * value:.3g} %" for value in values]
    if pa.types.is_floating(column.type):
        return ["" if value is None else f"{round(value, 4):,.10g}" for value in values]
    texts = [text for chunk in column.chunks for text in cell_texts(chunk)]
    if pa.types.is_decimal(column.type):
        return [text and f"{Decimal(text):,f}" for text in texts]
    return texts


def _sizes(summary: Summary) -> str:
    return ", ".join(f"{name} {len(table):,}" for name, table in summary.tables.items())


def _html_table(caption: str, table: pa.Table) -> str:
    from html import escape

    if len(table) > _MOST_ROWS:
        caption += f" (the first {_MOST_ROWS} of {len(table):,} rows)"
    head = "".join(f"<th>{escape(name.replace('_', ' '))}</th>" for name in table.column_names)
    columns = [readable_texts(name, table[name][:_MOST_ROWS]) for name in table.column_names]
    rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in zip(*columns, strict=True))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    # Jupyter would typeset users' text between two dollar signs as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )
