"""The keys of a study: what each accepts, its default, and the version that brought it."""

import difflib
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from mgtutor.day.model import MAX_STEPS
from mgtutor.site.studies import values as v

VERSION = 2
MAX_DEVICES = 200
MAX_SPREAD = 3  # a larger one is a percentage
SPREAD_RULE = f"must be a share from 0 to {MAX_SPREAD} (30% is 0.3)"


class Key(NamedTuple):
    """A setting. Its default is the paper's, in p.u. on 100 MVA. Its unit is power**`power`.

    A `profile` may have a value for each step, and `check` is then for one of them.
    """

    default: Any
    check: v.Check
    power: int = 0
    since: int = 1
    profile: bool = False


def _version(value: Any) -> int:
    if v.number(value) not in range(1, VERSION + 1):
        raise ValueError(f"must be 1 or {VERSION} (a later version needs a later mgtutor)")
    return int(value)


_steps = v.such_that(
    lambda x: x in range(1, MAX_STEPS + 1), f"must be a whole number from 1 to {MAX_STEPS:,}"
)
_minutes = v.such_that(lambda x: 1 <= x <= 1440, "must be a step's minutes, from 1 to 1,440")
_size = v.power(v.not_negative)
_limit = v.limit(v.not_negative)
_rating = v.such_that(lambda x: x > 0, "must be above 0 (inf removes every rating)")
_chance = v.such_that(lambda x: 0 <= x <= 1, "must lie between 0 and 1 (3% is 0.03)")
_spread = v.such_that(lambda x: 0 <= x <= MAX_SPREAD, SPREAD_RULE)
_bus = v.such_that(lambda x: x.is_integer(), "must be the whole number that the case gives a bus")

KEYS = {
    "version": Key(1, _version),
    "case": Key("ieee14", v.case),
    "units": Key("pu", v.units),
    "currency": Key("$", v.label(12), since=2),
    "line_limit": Key(None, lambda x: x if x is None else v.limit(_rating)(x), power=1),
    "islanded": Key(False, v.flag),
    "elns_limit": Key(0.01, v.power(v.positive), power=1),
    "redispatch_share": Key(0.1, v.not_negative),
    "date": Key(None, lambda x: x if x is None else v.day(x), since=2),
    "horizon.steps": Key(1, _steps, since=2),
    "horizon.minutes": Key(60, _minutes, since=2),
    "grid.import_limit": Key(math.inf, _limit, power=1, since=2),
    "grid.export_limit": Key(math.inf, _limit, power=1, since=2),
    "grid.outage_chance": Key(0, _chance, since=2),
    "grid.outage_hours": Key(1, v.positive, since=2),
    "prices.day_ahead": Key(3000, v.number, power=-1, profile=True),
    "prices.buy": Key([4500, 8500], v.real_time_price, power=-1),
    "prices.sell": Key([750, 1500], v.real_time_price, power=-1),
    "prices.redispatch": Key(6000, v.redispatch, power=-1),
    "prices.curtailment": Key(1000, v.not_negative, power=-1),
    "prices.lost_load": Key(0, v.not_negative, power=-1, since=2),
    "prices.shedding": Key(5000, v.per_bus, power=-2),
    "prices.dump": Key(20_000, v.not_negative, power=-1),
    "uncertainty.wind_penetration": Key(0.8, v.not_negative),
    "uncertainty.demand_spread": Key(0.3, v.not_negative),
    "uncertainty.wind_correlation": Key(0, v.share),
    "uncertainty.persistence": Key(0, v.share, since=2),
}
_PLACE = {"name": Key(None, v.label(60)), "bus": Key(None, _bus)}
_METERS = dict.fromkeys(["history", "forecast_history"], Key(None, v.history))
DEVICES = {
    "load": _PLACE
    | {"demand": Key(None, _size, power=1, profile=True), "lost_load": Key(None, v.not_negative)}
    | _METERS,
    "generator": _PLACE
    | {
        "maximum": Key(None, _size, power=1),
        "cost": Key(None, v.number),
        "redispatch": Key(None, v.not_negative),
    },
    "renewable": _PLACE
    | {
        "capacity": Key(math.inf, _limit, power=1),
        "forecast": Key(None, _size, power=1, profile=True),
        "spread": Key(0.0, _spread),
    }
    | _METERS,
    "battery": _PLACE
    | {
        "energy": Key(None, v.energy, power=1),
        "power": Key(None, _limit, power=1),
        "efficiency": Key(0.9, v.efficiency),
        "wear": Key(0.0, v.not_negative),
        "start": Key(None, v.level, power=1),
        "final_value": Key(None, v.not_negative),
    },
}
REQUIRED = {"load": "demand", "renewable": "forecast", "battery": "energy"}
_KINDS = dict.fromkeys(["solar", "pv", "wind", "turbine"], "renewable")
_KINDS |= dict.fromkeys(["diesel", "genset"], "generator")
_KINDS |= dict.fromkeys(["storage", "bess"], "battery")
_SYNONYMS = {"battery.capacity": "energy", "battery.soc": "start", "battery.initial": "start"}
TABLES = list(dict.fromkeys(key.partition(".")[0] for key in KEYS if "." in key))
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "congested": {"line_limit": 0.6},
    "islanded": {"islanded": True},
    "campus": {},  # the settings of these two are in files of their names
    "village": {},
}
FULL_KEYS = {key.rpartition(".")[2]: key for key in [*KEYS, *DEVICES]}


def nearest(word: str, choices: Iterable[str], cutoff: float = 0) -> str:
    """The choice that `word` is most likely a misspelling of, or "" if none is as near."""
    found = difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=cutoff)
    return found[0] if found else ""


def unknown(key: str) -> str:
    """Why a dotted key is refused, and its cure. A device's key starts with its kind."""
    table, _, name = key.rpartition(".")
    fault = f"unknown key {key}."
    own = DEVICES.get(table, {})
    listed = f"A [[{table}]] has {', '.join(own)}."
    if name not in FULL_KEYS and (meant := _SYNONYMS.get(key) or nearest(name, own, 0.75)):
        return f"{fault} Did you mean {meant}? {listed}"
    if meant := nearest(name, FULL_KEYS, 0.8 if own else 0.6):
        if meant in DEVICES:
            return f"{fault} Did you mean a table [[{meant}]]?"
        table = FULL_KEYS[meant].rpartition(".")[0]
        place = f"under [{table}]" if table else "at the top of a file, before any [table]"
        return f"{fault} Did you mean {meant}, which goes {place}?"
    if own:
        return f"{fault} {listed}"
    for kind, keys in DEVICES.items():
        if name in keys:
            return f"{fault} It goes under a [[{kind}]]."
    beside = [short for short, full in FULL_KEYS.items() if full.rpartition(".")[0] == table]
    return f"{fault} The keys there are {', '.join(beside)}."


def unknown_table(name: str) -> str:
    """The same for a table."""
    spelt = {x: f"[{x}]" for x in [*TABLES, "history"]} | {x: f"[[{x}]]" for x in DEVICES}
    meant = _KINDS.get(name.lower()) or nearest(name, spelt, 0.6)
    cure = f"Did you mean {spelt[meant]}?" if meant else f"Those are {', '.join(spelt.values())}."
    return f"{name} is not a table of a study. {cure}"
