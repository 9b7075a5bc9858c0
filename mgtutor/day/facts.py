"""What a day assumes: what its steps do, and what ties them together."""

from collections.abc import Iterator
from dataclasses import replace

from mgtutor.base.tables import short
from mgtutor.day.model import Day
from mgtutor.results.assumptions import Assumptions, Wording


def day_assumptions(day: Day) -> Assumptions:
    """What `day` assumes. Its `figures` are means over the steps.

    >>> import mgtutor as mg
    >>> day_assumptions(mg.load_study("village")).items["horizon"]
    '24 steps of 60 minutes'
    """
    say = _DayWording(day)
    assumed = say.assumptions()
    battery = f"a battery of {say.size()}" if day.battery.name else "no battery"
    summary = assumed.summary.replace("Assumed: ", f"Assumed: {say.horizon()}; {battery};\n")
    return replace(assumed, summary=summary, steps=len(day.steps), hours=day.hours)


class _DayWording(Wording):
    def __init__(self, day: Day) -> None:
        own = {key: getattr(day, key) for key in ("elns_limit", "name", "defaults", "notes")}
        super().__init__([replace(day.steps[0], **own), *day.steps[1:]])
        self.day = day

    def horizon(self) -> str:
        steps = len(self.steps)
        minutes = 60 * self.day.hours
        count = f"{steps:,} step{'s' * (steps > 1)}{self.mark('horizon.steps', steps)}"
        return f"{count} of {short(minutes)} minutes{self.mark('horizon.minutes', minutes)}"

    def energy(self, value: float, key: str = "") -> str:
        return f"{short(value)} {self.m.units.energy}{self.mark(key, value)}"

    def size(self) -> str:
        b = self.day.battery
        return f"{self.energy(b.energy)} and {self.power(b.power, f'{b.name}.power')}"

    def items(self) -> Iterator[tuple[str, str]]:
        day = self.day
        lasts = len(self.steps) > 1
        yield "horizon", self.horizon()
        totals = {"load": self.demand.sum(), "renewables": self.wind.sum()}
        for item, text in super().items():
            if totals.get(item):
                text += f"; {self.energy(day.hours * totals[item])} in all"
            yield item, text
            if item == "share of time in outage" and lasts and day.distributions.outages.chance:
                usual = self.mark("grid.outage_hours", day.outage_hours)
                yield "mean length of an outage", f"{short(day.outage_hours)} h{usual}"
        if lasts:
            usual = self.mark("uncertainty.persistence", day.persistence)
            yield "persistence of errors", f"{short(day.persistence)} after an hour{usual}"
        if day.battery.name:
            yield from self._battery()

    def _battery(self) -> Iterator[tuple[str, str]]:
        b = self.day.battery
        net = self.m.network
        place = f", at bus {net.bus_ids[b.bus]}" if net.lines else ""
        yield f"battery: {b.name}", self.size() + place
        yield "its round-trip efficiency", self.share(b.efficiency, f"{b.name}.efficiency")
        yield "its wear", self.price(b.wear, f"{b.name}.wear")
        yield "its level at the start", self.energy(b.start, f"{b.name}.start")
        yield "the value of its last level", self.price(b.last_prices(), f"{b.name}.final_value")
