"""Comparing names whatever their case, spacing and accents."""

import re
import unicodedata
from collections.abc import Sequence

from mgreaders.errors import InputError
from mgreaders.series.options import listing, quote

Name = tuple[str, ...]
"""A column's cell in each row of the header."""


class NoSuchColumnError(InputError):
    """No column has the name. Another sheet may."""


def key(text: str) -> str:
    """The form in which names are compared: lower case, with no spaces or accents.

    >>> key(" Netto_Erlöse ")
    'nettoerlose'
    """
    decomposed = unicodedata.normalize("NFKD", text)  # each accent becomes a character of its own
    return re.sub(r"[\s_\u0300-\u036f\u200b\ufeff]", "", decomposed.casefold())


def words(text: str) -> str:
    """The words of a name, in lower case.

    >>> words("HourUTC_end (début)")
    'hour utc end debut'
    """
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(map(key, re.findall(r"[^\W_]+", unicodedata.normalize("NFC", spaced))))


def find_column(wanted: str, names: Sequence[Name]) -> int:
    """The one column that has the name `wanted`, or else has it as a part of its name."""
    full = [" ".join(name) for name in names]
    sought = key(wanted)
    pieces = set(words(wanted).split())
    for matches in (  # from the strictest test to the loosest
        [name == wanted for name in full],
        [key(name) == sought for name in full],
        [sought in map(key, name) for name in names],
        [sought in key(name) for name in full],
        [bool(pieces) and pieces <= set(words(name).split()) for name in full],
    ):
        found = [i for i, match in enumerate(matches) if match]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{quote(wanted)} matches several columns: {listing(full[i] for i in found)}. "
                "Give more of the name."
            )
    raise NoSuchColumnError(f"no column matches {quote(wanted)}. Choose from {listing(full)}.")
