"""Numbers with either decimal mark, any thousands mark, and the marks for a missing value."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mgreaders.arrays import Array
from mgreaders.errors import InputError
from mgreaders.series.options import ReadOptions, RowError, first, give, quote

_MISSING = re.compile(
    r"[-–—−.…?*]*|#?n[/.]? ?[aedv]\.?|nan|null|nil|none|missing|no data|k\. ?a\.|<na>", re.I
)
# Look-alikes become the plain character. Currency signs and invisible marks are dropped.
_SIGNS = str.maketrans("−–‒－’‘´`ʼ\xa0\u202f\u2009\u2007", "----'''''    ", "€$£\u200b\u200e")
_SIGNS |= str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
# For each decimal mark, a number whose digits may be grouped as 1,234,567 or as 12,34,567.
_SPELLING = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}(?=\.|$))(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_BARE = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


class Exact(str):
    """A workbook's own number as text. Its mark is a point, whatever other cells use."""


def is_number(cell: str) -> bool:
    """Whether the cell is a number with one mark or the other."""
    return bool(_marks(_tidy(cell)))


def count_numbers(cells: Iterable[str]) -> int:
    """How many of the cells are numbers."""
    return sum(map(is_number, cells))


def read_numbers(
    cells: Sequence[str], others: Iterable[str], separator: str, options: ReadOptions
) -> Array:
    """The cells as numbers, NaN where missing. `others` may show which decimal mark is in use."""
    code = _tidy(options.missing) if options.missing else None
    mark = options.decimal or _decimal_mark(cells, others, separator, code)
    bare = _BARE[mark].fullmatch
    valid = _SPELLING[mark].fullmatch
    plain = _TO_PYTHON[mark]

    def value(cell: str) -> float:
        """NaN if the cell marks a missing value, and infinity if it is no number."""
        if type(cell) is Exact or bare(cell):  # most cells need no tidying
            return float(cell.replace(",", "."))
        text = _tidy(cell)
        if text == code or _MISSING.fullmatch(text):
            return np.nan
        return float(text.translate(plain)) if valid(text) else np.inf

    values = np.array([value(cell) for cell in cells])
    if np.isinf(values).any():
        row = first(np.isinf(values))
        cure = f"if it marks a missing value, {give('missing', 'TEXT')}"
        if _marks(_tidy(cells[row])) == _OTHER[mark]:
            cure = f"if {mark!r} is not the decimal mark, {give('decimal', _OTHER[mark])}"
        raise RowError(row, f"{quote(cells[row])} is not a number. Correct it or, {cure}.")
    if code and _marks(code):  # -999 may be written -999.00
        own = mark if valid(code) else _OTHER[mark]
        values[values == float(code.translate(_TO_PYTHON[own]))] = np.nan
    return values


def _tidy(cell: str) -> str:
    text = cell.translate(_SIGNS).strip().lstrip("'")
    if len(text) > 1 and text[-1] in ")-":  # accountants write -5 as (5) or 5-
        return re.sub(r"^\(([\d.,' ]+)\)$|^(\d[\d.,' ]*)-$", r"-\1\2", text)
    return text


def _marks(text: str) -> str:
    """The decimal marks with which the text is a number: none, one, or both as for 1,234."""
    return "".join(mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(text))


def _decimal_mark(
    cells: Sequence[str], others: Iterable[str], separator: str, missing: str | None
) -> str:
    """The mark that the column's own numbers show, or else that of the other columns."""
    ambiguous = None
    commas = False
    for cell in cells:
        if type(cell) is Exact:
            continue
        text = _tidy(cell)
        if ("." not in text and "," not in text) or text == missing:
            continue
        marks = _marks(text)
        if len(marks) == 1:
            return marks
        if marks and not ambiguous:
            ambiguous = text
        commas = commas or "," in text
    if ambiguous is None:
        return "."
    shown = {_marks(_tidy(cell)) for cell in others if type(cell) is not Exact} & {".", ","}
    if len(shown) == 1:
        return shown.pop()
    if separator == "," and not shown and not commas:
        return "."
    raise InputError(
        f"the mark in {quote(ambiguous)} may set off decimals or thousands, and no other number "
        f"tells which; {give('decimal', '.', ',')}."
    )
