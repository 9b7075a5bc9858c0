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
_SIGNS = str.maketrans("−–‒－’‘´`ʼ\xa0\u202f\u2009\u2007", "----'''''    ", "€$£\u200b\u200e")
_SIGNS |= str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_SPELLING = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}(?=\.|$))(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_BARE = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


class Exact(str):
    """A workbook's own number as text. Its mark is a point, whatever other cells use."""


def is_number(cell: str) -> bool:
    """Whether the cell is a number with one mark or the other."""
    return bool(_marks(_tidy(cell)))


def read_numbers(
    cells: Sequence[str], others: Iterable[str], separator: str, options: ReadOptions
) -> Array:
    """The cells as numbers, NaN where missing. `others` may show which decimal mark is in use."""
    written = (_tidy(cell) for cell in cells if type(cell) is not Exact)
    code = _tidy(options.missing) if options.missing else None
    mark = options.decimal or _decimal_mark((x for x in written if x != code), others, separator)
    bare = _BARE[mark].fullmatch
    valid = _SPELLING[mark].fullmatch
    plain = _PLAIN[mark]

    def value(cell: str) -> float:
        if type(cell) is Exact or bare(cell):  # most cells need no tidying
            return float(cell.replace(",", "."))
        if (text := _tidy(cell)) == code or _MISSING.fullmatch(text):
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
        values[values == float(code.translate(_PLAIN[own]))] = np.nan
    return values


def _tidy(cell: str) -> str:
    text = cell.translate(_SIGNS).strip().lstrip("'")
    if len(text) > 1 and text[-1] in ")-":  # accountants write -5 as (5) or 5-
        return re.sub(r"^\(([\d.,' ]+)\)$|^(\d[\d.,' ]*)-$", r"-\1\2", text)
    return text


def _marks(text: str) -> str:
    return "".join(mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(text))


def _decimal_mark(texts: Iterable[str], others: Iterable[str], separator: str) -> str:
    doubtful = None
    commas = False
    for text in (text for text in texts if "." in text or "," in text):
        marks = _marks(text)
        if len(marks) == 1:
            return marks
        doubtful = doubtful or (text if marks else None)
        commas = commas or "," in text
    if doubtful is None:
        return "."
    shown = {_marks(_tidy(cell)) for cell in others if type(cell) is not Exact} & {".", ","}
    if len(shown) == 1:
        return shown.pop()
    if separator == "," and not shown and not commas:
        return "."
    raise InputError(
        f"the mark in {quote(doubtful)} may set off decimals or thousands, and no other number "
        f"tells which; {give('decimal', '.', ',')}."
    )
