"""What a day assumes: what its steps do, and what ties them together."""

from collections.abc import Iterator
from dataclasses import replace

from mgtutor.day.model import Day
from mgtutor.results.assumptions import Assumptions, assumptions_of
from mgtutor.results.facts import Fact, FactFinder


def day_assumptions(day: Day) -> Assumptions:
    """What `day` assumes. Its `figures` are means over the steps.

    >>> import mgtutor as mg
    >>> day_assumptions(mg.load_study("village")).items["horizon"]
    '24 steps of 60 minutes'
    """
    finder = FactFinder(day.steps, day.defaults)
    assumed = assumptions_of(day, finder, _facts(day, finder))
    return replace(assumed, steps=len(day.steps), hours=day.hours)


def _facts(day: Day, finder: FactFinder) -> Iterator[Fact]:
    several_steps = len(day.steps) > 1
    steps = finder.amount(len(day.steps), "steps" if several_steps else "step", "horizon.steps")
    minutes = finder.amount(60 * day.hours, "minutes", "horizon.minutes")
    yield Fact("horizon", {"size": steps, "minutes": minutes})

    totals = {"load": finder.demand.sum(), "renewables": finder.wind.sum()}
    for fact in finder.facts():
        if totals.get(fact.key):
            fact.values["total"] = finder.amount(day.hours * totals[fact.key], day.units.energy)
        yield fact
        if fact.key == "outage_chance" and several_steps and day.distributions.outages.chance:
            length = finder.amount(day.outage_hours, "h", "grid.outage_hours")
            yield Fact("outage_hours", {"size": length})
    if several_steps:
        persistence = finder.amount(day.persistence, "after an hour", "uncertainty.persistence")
        yield Fact("persistence", {"size": persistence})
    if day.battery.name:
        yield from _battery_facts(day, finder)


def _battery_facts(day: Day, finder: FactFinder) -> Iterator[Fact]:
    battery = day.battery
    name = battery.name
    size = finder.amount(battery.energy, day.units.energy)
    power = finder.power(battery.power, f"{name}.power")
    yield Fact("battery", {"size": size, "power": power} | finder.place(battery.bus), name)
    yield Fact("efficiency", {"size": finder.percent(battery.efficiency, f"{name}.efficiency")})
    yield Fact("wear", {"size": finder.price(battery.wear, f"{name}.wear")})
    yield Fact("start", {"size": finder.amount(battery.start, day.units.energy, f"{name}.start")})
    yield Fact("final_value", {"size": finder.price(battery.last_prices(), f"{name}.final_value")})
