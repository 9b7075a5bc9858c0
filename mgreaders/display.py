"""Results that print as a small labelled table, in a terminal and in a notebook."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

_SMALLEST_IN_FULL = 1e-5  # a smaller number is written with an exponent


def number(value: float | None, digits: int = 4) -> str:
    """A number for people: `digits` significant digits, and every digit before the point.

    >>> number(2563.71), number(0.010049), number(0.0), number(None)
    ('2,564', '0.01005', '0', '-')
    """
    if value is None or math.isnan(value):
        return "-"
    if value == 0 or math.isinf(value) or abs(value) < _SMALLEST_IN_FULL:
        return f"{value + 0.0:.2g}"  # adding 0 turns -0 into 0
    rounded = float(f"{value:.{digits}g}")  # rounding can add a digit, as from 9.9999 to 10
    exponent = math.floor(math.log10(abs(rounded)))
    decimals = max(0, digits - 1 - exponent)
    return f"{value:,.{decimals}f}"


def short(value: float, digits: int = 4) -> str:
    """The same for a number that was set and not measured, and so needs no zeros at its end.

    >>> short(0.25), short(1200.0)
    ('0.25', '1,200')
    """
    text = number(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


@dataclass(frozen=True, repr=False)
class Table:
    """A title, a header and rows of text, with a `preface` above them and a `note` below.

    Columns after the first are set flush right, as numbers, unless they are `words`.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    preface: str = ""
    words: bool = False

    def __repr__(self) -> str:
        rows = [[_printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        pad = str.ljust if self.words else str.rjust
        lines = [*self.preface.splitlines(), self.title]
        for row in rows:
            cells = [pad(cell, width) for cell, width in zip(row, widths, strict=True)]
            cells[0] = row[0].ljust(widths[0])
            lines.append("  ".join(cells).rstrip())
        lines += self.note.splitlines()
        return "\n".join(map(_printable, lines)).strip("\n")

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            first, *rest = map(html.escape, cells)
            side = "left" if self.words else "right"
            others = "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for cell in rest)
            return f'<tr><{tag} style="text-align:left">{first}</{tag}>{others}</tr>'

        body = "".join(row(cells, "td") for cells in self.rows)
        # The two classes stop MathJax from reading dollar signs as formulas.
        return (
            '<div class="mg-table tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
            f"{_small_print(self.preface)}<p><b>{html.escape(self.title)}</b></p>"
            f'<table class="dataframe"><thead>{row(self.header, "th")}</thead>'
            f"<tbody>{body}</tbody></table>{_small_print(self.note)}</div>"
        )


def ranges(title: str, columns: Mapping[str, Any]) -> Table:
    """The least, mean and greatest value of each array in `columns`."""
    rows = [
        [name, number(values.min()), number(values.mean()), number(values.max())]
        for name, values in columns.items()
    ]
    return Table(title, ["quantity", "least", "mean", "greatest"], rows)


class Tabular:
    """A result that shows itself as its `table`. A dataclass needs ``repr=False`` to keep this."""

    def table(self) -> Table:
        """The result as a labelled table."""
        raise NotImplementedError

    def _shown(self) -> Table:
        return self.table()

    def __repr__(self) -> str:
        return repr(self._shown())

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()


def _small_print(text: str) -> str:
    return f"<p><small>{html.escape(text)}</small></p>" if text else ""


def _printable(text: str) -> str:
    """The text without control characters, by which a user's file could command the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
