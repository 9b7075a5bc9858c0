"""The options that settle what a file leaves open, and the errors that ask for them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from mgreaders.arrays import BoolArray
from mgreaders.errors import InputError

YEARS = range(1900, 2200)
"""A date in any other year is taken for a mistake."""
CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "stamps": ("start", "end", "inside"),
    "repeats": ("first", "last", "mean"),
    "clock_change": ("drop",),
}


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_series`, checked."""

    column: str
    where: Mapping[str, str]
    timezone: str | None = None
    time_column: str | None = None
    stamps: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: str | None = None
    repeats: str | None = None
    clock_change: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    year: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("where", "year") or (value is None and name != "column"):
                continue
            if not isinstance(value, str) or not value.strip():
                raise InputError(f"{name} must be text that is not empty, not {value!r}.")
            if name in CHOICES and value not in CHOICES[name]:
                raise InputError(f"{name} must be one of {listing(CHOICES[name])}, not {value!r}.")
        if self.year is not None and not (isinstance(self.year, Integral) and self.year in YEARS):
            raise InputError(f"year must be a whole number such as 2023, not {self.year!r}.")
        if not isinstance(self.where, Mapping) or not all(
            isinstance(key, str) and isinstance(value, str | int)
            for key, value in self.where.items()
        ):
            raise InputError(
                f"where must map columns to values, such as Area to 'DK1', not be {self.where!r}."
            )


class MissingZoneError(InputError):
    """The stamps have no time zone, and none was given."""


class RowError(InputError):
    """A fault in one data row. The caller knows which line of the file that is."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def first(mask: BoolArray) -> int:
    """The first place where `mask` holds."""
    return int(np.argmax(mask))


def give(option: str, *examples: str) -> str:
    """The cure, worded for the command line, Python and a study file alike.

    >>> give("date_order", "dmy", "mdy")
    'give date_order (--date-order dmy or --date-order mdy)'
    """
    flag = "--" + option.replace("_", "-")
    return f"give {option} ({' or '.join(f'{flag} {example}' for example in examples)})"


def quote(text: str, most: int = 100) -> str:
    """A file's text, cut short and with control characters spelt out."""
    return repr(text if len(text) <= most else text[:most] + "...")


def listing(texts: Iterable[str], most: int = 40) -> str:
    """The first few of `texts`, quoted."""
    every = list(texts)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(quote, every[:most])) + rest
