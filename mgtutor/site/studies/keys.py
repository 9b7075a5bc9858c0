"""The keys of a study: what each accepts, its default, and the version that brought it."""

import difflib
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from mgtutor.day.model import MAX_STEPS
from mgtutor.site.studies import values

VERSION = 2
MAX_DEVICES = 200
MINUTES_A_DAY = 1440
MAX_SPREAD = 3  # a larger one is a percentage
SPREAD_RULE = f"must be a share from 0 to {MAX_SPREAD} (30% is 0.3)"


class Key(NamedTuple):
    """The rules of one setting.

    Attributes
    ----------
    default
        The paper's value, in p.u. on 100 MVA.
    check
        Gives a value's standard form, or refuses it. For a profile, it takes one step's value.
    exponent : int
        How the value scales with the unit of power: 1 for a power or an energy, -1 for a price.
    since : int
        The version of the format that brought the key.
    profile : bool
        Whether it may have a value for each step.
    """

    default: Any
    check: values.Check
    exponent: int = 0
    since: int = 1
    profile: bool = False

    @property
    def is_power(self) -> bool:
        """Whether the value is a power or an energy, and so may be written with its unit."""
        return self.exponent == 1


def _version(value: Any) -> int:
    if values.number(value) not in range(1, VERSION + 1):
        raise ValueError(f"must be 1 or {VERSION} (a later version needs a later mgtutor)")
    return int(value)


_steps = values.such_that(
    lambda x: x in range(1, MAX_STEPS + 1), f"must be a whole number from 1 to {MAX_STEPS:,}"
)
_minutes = values.such_that(
    lambda x: 1 <= x <= MINUTES_A_DAY, "must be a step's minutes, from 1 to 1,440"
)
_size = values.power(values.not_negative)
_limit = values.limit(values.not_negative)
_rating = values.such_that(lambda x: x > 0, "must be above 0 (inf removes every rating)")
_chance = values.such_that(lambda x: 0 <= x <= 1, "must lie between 0 and 1 (3% is 0.03)")
_spread = values.such_that(lambda x: 0 <= x <= MAX_SPREAD, SPREAD_RULE)
_bus = values.such_that(
    lambda x: x.is_integer(), "must be the whole number that the case gives a bus"
)

KEYS = {
    "version": Key(1, _version),
    "case": Key("ieee14", values.case),
    "units": Key("pu", values.units),
    "currency": Key("$", values.label(12), since=2),
    "line_limit": Key(None, values.optional(values.limit(_rating)), exponent=1),
    "islanded": Key(False, values.flag),
    "elns_limit": Key(0.01, values.power(values.positive), exponent=1),
    "redispatch_share": Key(0.1, values.not_negative),
    "date": Key(None, values.optional(values.day), since=2),
    "horizon.steps": Key(1, _steps, since=2),
    "horizon.minutes": Key(60, _minutes, since=2),
    "grid.import_limit": Key(math.inf, _limit, exponent=1, since=2),
    "grid.export_limit": Key(math.inf, _limit, exponent=1, since=2),
    "grid.outage_chance": Key(0, _chance, since=2),
    "grid.outage_hours": Key(1, values.positive, since=2),
    "prices.day_ahead": Key(3000, values.number, exponent=-1, profile=True),
    "prices.buy": Key([4500, 8500], values.real_time_price, exponent=-1),
    "prices.sell": Key([750, 1500], values.real_time_price, exponent=-1),
    "prices.redispatch": Key(6000, values.redispatch, exponent=-1),
    "prices.curtailment": Key(1000, values.not_negative, exponent=-1),
    "prices.lost_load": Key(0, values.not_negative, exponent=-1, since=2),
    "prices.shedding": Key(5000, values.per_bus, exponent=-2),
    "prices.dump": Key(20_000, values.not_negative, exponent=-1),
    "uncertainty.wind_penetration": Key(0.8, values.not_negative),
    "uncertainty.demand_spread": Key(0.3, values.not_negative),
    "uncertainty.wind_correlation": Key(0, values.share),
    "uncertainty.persistence": Key(0, values.share, since=2),
}
_PLACE = {"name": Key(None, values.label(60)), "bus": Key(None, _bus)}
_METERS = {"history": Key(None, values.history), "forecast_history": Key(None, values.history)}
DEVICES = {
    "load": {
        **_PLACE,
        "demand": Key(None, _size, exponent=1, profile=True),
        "lost_load": Key(None, values.not_negative),
        **_METERS,
    },
    "generator": {
        **_PLACE,
        "maximum": Key(None, _size, exponent=1),
        "cost": Key(None, values.number),
        "redispatch": Key(None, values.not_negative),
    },
    "renewable": {
        **_PLACE,
        "capacity": Key(math.inf, _limit, exponent=1),
        "forecast": Key(None, _size, exponent=1, profile=True),
        "spread": Key(0.0, _spread),
        **_METERS,
    },
    "battery": {
        **_PLACE,
        "energy": Key(None, values.energy, exponent=1),
        "power": Key(None, _limit, exponent=1),
        "efficiency": Key(0.9, values.efficiency),
        "wear": Key(0.0, values.not_negative),
        "start": Key(None, values.level, exponent=1),
        "final_value": Key(None, values.not_negative),
    },
}
"""The keys of each kind of device. A default of None follows from the rest of the study."""
REQUIRED = {"load": "demand", "renewable": "forecast", "battery": "energy"}
TABLES = list(dict.fromkeys(key.partition(".")[0] for key in KEYS if "." in key))
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "congested": {"line_limit": 0.6},
    "islanded": {"islanded": True},
    "campus": {},  # the settings of these two are in files of their names
    "village": {},
}
FULL_KEYS = {key.rpartition(".")[2]: key for key in [*KEYS, *DEVICES]}
"""The dotted key of each short one: "prices.buy" for "buy"."""


def nearest(word: str, choices: Iterable[str], cutoff: float = 0) -> str:
    """The choice that `word` is most likely a misspelling of, or "" if none is as near."""
    found = difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=cutoff)
    return found[0] if found else ""
