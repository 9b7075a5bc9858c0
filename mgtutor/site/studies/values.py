"""The kinds of value that a key takes.

Each check returns a value's standard form, or raises a ValueError that says what it must be.
"""

import math
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np

from mgtutor.cases.case import Case

Check = Callable[[Any], Any]
_LARGEST = 1e12  # far above any real value, and its square is still far from overflow
_MOST_STEPS = 100  # of a redispatch cost
_MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0}
_AMOUNT = re.compile(
    r"\s*(?P<number>-?\d*\.?\d+(?:e[-+]?\d+)?)\s*(?P<unit>[km]?wh?|%)\s*", re.IGNORECASE
)


def number(value: Any) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("must be a number, written without quotes")
    if not abs(value) <= _LARGEST:  # type: ignore[operator]
        raise ValueError(f"must be a finite number, at most {_LARGEST:g} in size")
    return float(value)


def such_that(holds: Callable[[float], bool], rule: str) -> Check:
    """A number for which a condition `holds`. The `rule` puts that in words."""

    def check(value: Any) -> float:
        if not holds(number(value)):
            raise ValueError(rule)
        return float(value)

    return check


not_negative = such_that(lambda x: x >= 0, "must be 0 or more")
positive = such_that(lambda x: x > 0, "must be above 0")
share = such_that(lambda x: 0 <= x <= 1, "must lie between 0 and 1")


def optional(check: Check) -> Check:
    """None, or what `check` takes."""
    return lambda value: None if value is None else check(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _range(value: Any) -> tuple[float, float]:
    if not _is_list(value):
        value = [value, value]
    ends = [number(end) for end in value]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("must be one number, or [low, high] with low at most high")
    return ends[0], ends[1]


def real_time_price(value: Any) -> Any:
    """A range of prices, or of markups on the day-ahead price."""
    if not isinstance(value, Mapping):
        return _range(value)
    if set(value) != {"markup"}:
        raise ValueError("must be a number, [low, high] or { markup = [low, high] }")
    return {"markup": _range(value["markup"])}


def power(check: Check, suffix: str = "") -> Check:
    """A number in the study's unit, or text such as "400 kW", which stays text.

    With the `suffix` "h" it is an energy.
    """

    def checked(value: Any) -> Any:
        if not isinstance(value, str):
            return check(value)
        found = _AMOUNT.fullmatch(value.lower())
        if found and found["unit"].endswith(f"w{suffix}"):
            amount = check(float(found["number"]))
            return f"{amount!r} {found['unit']}"
        raise ValueError(
            f"must be a number without quotes, or with W{suffix}, kW{suffix} or MW{suffix}, as in "
            f'"1200 kW{suffix}"'
        )

    return checked


energy = power(not_negative, "h")


def _percent(value: Any) -> float | None:
    """The share that text such as "50%" stands for, or None for any other value."""
    found = _AMOUNT.fullmatch(value) if isinstance(value, str) else None
    return float(found["number"]) / 100 if found and found["unit"] == "%" else None


def level(value: Any) -> Any:
    """An energy, or a share of the battery's such as "50%"."""
    part = _percent(value)
    if part is None:
        return energy(value)
    if not 0 <= part <= 1:
        raise ValueError('must be an energy, or a share from "0%" to "100%"')
    return {"share": part}


def efficiency(value: Any) -> float:
    """A share above 0, which may be written as "90%"."""
    part = _percent(value) or number(value)
    if 0 < part <= 1:
        return part
    percent = part if 10 <= part <= 100 else 90  # the example is the user's own, if it can be
    raise ValueError(f"must be a share above 0 and at most 1 ({percent:g}% is {percent / 100:g})")


def in_units(value: Any, mw_per_unit: float) -> Any:
    """A checked `power` or `energy`, or each of a list of them, as a number."""
    if isinstance(value, list):
        return [in_units(item, mw_per_unit) for item in value]
    if not isinstance(value, str):
        return value
    amount, unit = value.split()
    return float(amount) * (_MEGAWATTS[unit.removesuffix("h")] / mw_per_unit)


def limit(check: Check) -> Check:
    """A power, or inf for no limit."""
    return lambda x: math.inf if isinstance(x, float) and x == math.inf else power(check)(x)


def label(longest: int) -> Check:
    """Text on one line."""

    def checked(value: Any) -> str:
        text = " ".join(value.split()) if isinstance(value, str) else ""
        if not 0 < len(text) <= longest:
            raise ValueError(f'must be text in "quotes", of 1 to {longest} characters')
        return text

    return checked


def per_bus(value: Any) -> float | list[float]:
    """A number above 0, or a list of them."""
    return [positive(item) for item in value] if _is_list(value) else positive(value)


def redispatch(value: Any) -> dict[str, Any]:
    """Any form of R, as the prices of its equal steps and a quadratic term."""
    form = dict(value) if isinstance(value, Mapping) else {"linear": value}
    if not form or set(form) - {"linear", "quadratic", "steps"} or _is_list(form.get("linear")):
        raise ValueError("must be a number, {linear = a, quadratic = b} or {steps = [a, b, ...]}")
    if "linear" in form and "steps" in form:
        raise ValueError("must have either linear or steps, not both")
    steps = form.get("steps", [form.get("linear", 0)])
    if not _is_list(steps) or not 1 <= len(steps) <= _MOST_STEPS:
        raise ValueError(f"must have a list of 1 to {_MOST_STEPS} prices as its steps")
    prices = [not_negative(step) for step in steps]
    if prices != sorted(prices):
        raise ValueError("must have steps that never fall, so that R is convex")
    return {"steps": prices, "quadratic": not_negative(form.get("quadratic", 0))}


def flag(value: Any) -> bool:
    """True or false."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError("must be true or false, written without quotes")
    return bool(value)


def units(value: Any) -> str:
    """The unit in which a study counts power."""
    spellings = {"pu": "pu", "p.u.": "pu", "mw": "MW", "kw": "kW"}
    written = str(value).strip().lower()
    if written not in spellings:
        raise ValueError('must be "kW", "MW" or "pu"')
    return spellings[written]


def power_unit(value: Any) -> str:
    """The unit of the powers in a file."""
    if str(value).lower() not in _MEGAWATTS:
        raise ValueError('must be "W", "kW" or "MW" (scale turns an energy into a power)')
    return str(value)


def history(value: Any) -> dict[str, Any]:
    """A table that names a file. The other entries are checked when that is read."""
    if not isinstance(value, Mapping) or not isinstance(value.get("file", ""), str | os.PathLike):
        raise ValueError('must look like { file = "load.csv", column = "Load" }')
    return {key: os.fspath(item) if key == "file" else item for key, item in value.items()}


def day(value: Any) -> str:
    """A date, in ISO 8601."""
    with suppress(ValueError):
        found = datetime.strptime(str(value).strip().removesuffix(" 00:00:00"), "%Y-%m-%d")
        if 1900 <= found.year <= 2200:
            return found.date().isoformat()
    raise ValueError("must be a date such as 2024-10-21, in the years 1900 to 2200")


def case(value: Any) -> Any:
    """A case, or its name or path."""
    if not isinstance(value, str | os.PathLike | Case):
        raise ValueError('must be "one_bus", "ieee14" or the path of a MATPOWER file, in quotes')
    return value
