"""Results that print as a small labelled table, in a terminal and in a notebook."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


def number(value: float | None, digits: int = 4) -> str:
    """A number for people: `digits` significant digits, and every digit before the point.

    >>> number(2563.71), number(0.010049), number(0.0), number(None)
    ('2,564', '0.01005', '0', '-')
    """
    if value is None or math.isnan(value):
        return "-"
    if value == 0 or math.isinf(value) or abs(value) < 1e-5:
        return f"{value + 0.0:.2g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")))))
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
        # A control character in a user's text could otherwise command the terminal.
        rows = [[_printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        pad = str.ljust if self.words else str.rjust
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(pad, row[1:], widths[1:])]).rstrip()
            for row in rows
        ]
        above, below = (map(_printable, text.splitlines()) for text in (self.preface, self.note))
        return "\n".join([*above, _printable(self.title), *lines, *below]).strip("\n")

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            first, *rest = map(html.escape, cells)
            side = "left" if self.words else "right"
            others = "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for cell in rest)
            return f'<tr><{tag} style="text-align:left">{first}</{tag}>{others}</tr>'

        body = "".join(row(cells, "td") for cells in self.rows)
        preface, note = (
            text and f"<p><small>{html.escape(text)}</small></p>"
            for text in (self.preface, self.note)
        )
        # The two classes stop MathJax from reading dollar signs as formulas.
        return (
            '<div class="mg-table tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
            f'{preface}<p><b>{html.escape(self.title)}</b></p><table class="dataframe">'
            f"<thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>{note}</div>"
        )


def ranges(title: str, columns: Mapping[str, Any]) -> Table:
    """The least, mean and greatest value of each array in `columns`."""
    rows = [[name, *map(number, (x.min(), x.mean(), x.max()))] for name, x in columns.items()]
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


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
