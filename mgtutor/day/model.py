"""A day: the studies of its steps, and the battery and the persistence that tie them together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from mgtutor.base.arrays import Array, IntArray, Seed, check_count, random_generator
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number, short
from mgtutor.base.units import Units
from mgtutor.day.chain import Chain
from mgtutor.day.distributions import DayDistributions, Days
from mgtutor.day.learnt import Learnt
from mgtutor.first_stage import FirstStage
from mgtutor.microgrid import Microgrid
from mgtutor.scenarios import Distributions
from mgtutor.study import MAX_VALUES, Study

MAX_STEPS = 1_000
_LEAST_WIDTH = 4  # values that even a site of one bus keeps for each step


@dataclass(frozen=True)
class Storage:
    """A battery in the study's units, at the position `bus`. The default is no battery at all.

    If there are `final_prices`, for equal slices from empty to full, they replace `final_value`.
    """

    name: str = ""
    bus: int = 0
    energy: float = 0.0
    power: float = 0.0
    efficiency: float = 1.0
    wear: float = 0.0
    start: float = 0.0
    final_value: float = 0.0
    final_prices: tuple[float, ...] = ()

    @property
    def one_way(self) -> float:
        """The share that is kept on the way in, and again on the way out."""
        return self.efficiency**0.5

    def last_prices(self, slices: int | None = None) -> Array:
        """What a unit in each of so many `slices` is worth after the last step."""
        prices = np.array(self.final_prices or [self.final_value])
        slices = slices or len(prices)
        at_middle = (2 * np.arange(slices) + 1) * len(prices) // (2 * slices)
        return prices[at_middle]

    def worth(self, level: Array) -> Array:
        """What a whole `level` is worth then."""
        prices = self.last_prices()
        edges = np.linspace(0, self.energy, len(prices) + 1)
        worth_at_edges = np.append(0, prices.cumsum() * edges[1])
        return np.interp(level, edges, worth_at_edges)

    def slice_of(self, level: Array, slices: int) -> IntArray:
        """Which of so many `slices` each `level` lies in. A full battery's is the last."""
        size = self.energy / slices or 1
        return np.minimum(level / size, slices - 1).astype(np.intp)

    def output(self, stored: Array, hours: float) -> Array:
        """Discharge less charge, if the level is to rise by `stored` in so many `hours`."""
        if_discharging = stored * (-self.one_way / hours)
        if_charging = stored * (-1 / self.one_way / hours)
        return np.minimum(if_discharging, if_charging)  # losses make the true one the lower

    def level_after(self, level: Array, output: Array, hours: float) -> Array:
        """The level after so many `hours` of this `output`. Rounding may not pass a bound."""
        if_charging = output * (-self.one_way * hours)
        if_discharging = output * (-hours / self.one_way)
        stored = np.minimum(if_charging, if_discharging)
        return (level + stored).clip(0, self.energy)


class _OneHourOnly(InputError, AttributeError):
    """What a `Day` answers when it is taken for a `Study`."""


@dataclass(frozen=True, eq=False, repr=False)
class Day(Tabular):
    """What `load_study` returns for a study with a ``[horizon]`` or a battery.

    `solve_sa`, `evaluate` and `compare` take it as they take a `Study`.

    Attributes
    ----------
    steps : tuple of Study
        Each step alone, without the battery. Anything that works on one hour works on these.
    hours : float
        h, the length of a step.
    elns_limit : float
        η, the limit on the mean over steps of the expected load not served.
    battery
        Its `name`, `energy`, `power`, `efficiency`, `wear`, `start` and `final_value`. With no
        battery the name is empty and the energy is 0.
    persistence : float
        The correlation of a forecast error with the same error an hour later.
    outage_hours : float
        The mean length of an outage.
    name, defaults, notes
        As in `Study`.
    learnt
        For a day with a ``date``, the distributions that its history gave.
    """

    steps: tuple[Study, ...]
    hours: float
    elns_limit: float
    battery: Storage = Storage()
    persistence: float = 0.0
    outage_hours: float = 1.0
    name: str = "day"
    defaults: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    learnt: Learnt | None = None

    def __post_init__(self) -> None:
        if not 0 < self.elns_limit < np.inf:
            raise InputError(f"{self.name}: elns_limit must be above 0, not {self.elns_limit}.")

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in {*dir(Study), "microgrid", "sampler"}:
            raise _OneHourOnly(
                f"{self.name} has a horizon or a battery, and this has no meaning for a day yet. "
                "A day can be solved by SA, evaluated, compared and swept. For one hour, leave "
                "out [horizon] and [[battery]], or in Python take one of day.steps."
            )
        raise AttributeError(name)

    @property
    def duration(self) -> float:
        """T·h, the hours in the horizon."""
        return len(self.steps) * self.hours

    @property
    def plant(self) -> Microgrid:
        """The network and the devices, which all steps share. Its prices are the first step's."""
        return self.steps[0].microgrid

    @property
    def units(self) -> Units:
        """The labels of power, energy, money and prices."""
        return self.plant.units

    @property
    def has_ratings(self) -> bool:
        """Whether a line can be full, which makes (9) many times slower."""
        return bool(np.isfinite(self.plant.network.rating).any())

    @cached_property
    def first_stage(self) -> FirstStage:
        """The day-ahead decisions, with a row for each step."""
        return FirstStage.stack([step.microgrid.first_stage for step in self.steps])

    @cached_property
    def distributions(self) -> DayDistributions:
        """How the steps' random data follow one another."""
        if self.learnt:
            return self.learnt
        return DayDistributions(
            steps=tuple(cast(Distributions, step.sampler) for step in self.steps),
            correlation=self.persistence**self.hours,
            repair=min(self.hours / self.outage_hours, 1),
        )

    @cached_property
    def price_scale(self) -> float:
        """A typical price."""
        return float(np.median([step.microgrid.price_scale for step in self.steps]))

    @cached_property
    def chain(self) -> Chain:
        """The states on which the price of stored energy depends."""
        return Chain(self.distributions)

    @property
    def width(self) -> int:
        """How many values one day takes in memory: a named device counts as a bus."""
        devices = [len(self.plant.bus_of(kind)) for kind in ("load", "renewable", "generator")]
        return len(self.steps) * max(self.plant.network.buses, *devices, _LEAST_WIDTH)

    def sample(self, n: int, seed: Seed = 0) -> Days:
        """Draw `n` independent days."""
        n = check_count(n, "The number of days", MAX_VALUES // self.width)
        return self.distributions.draw(n, random_generator(seed))

    def table(self) -> Table:
        """The day's main figures, as a labelled table."""
        units = self.units
        battery = self.battery
        means = [step.mean_scenario for step in self.steps]
        demand = self.hours * sum(mean.demand.sum() for mean in means)
        wind = self.hours * sum(mean.wind.sum() for mean in means)
        rows = [
            ["steps", f"{len(self.steps):,} of {short(60 * self.hours)} minutes"],
            [f"expected demand ({units.energy})", number(demand)],
            [f"expected renewable output ({units.energy})", number(wind)],
            [f"battery energy ({units.energy})", short(battery.energy)],
            [f"battery power ({units.power})", short(battery.power)],
            [f"ELNS limit ({units.power})", short(self.elns_limit)],
        ]
        return Table(f"Day: {self.name}", ["item", "value"], rows, "\n".join(self.notes))


def check_day(day: Day) -> None:
    """Refuse what is not a day."""
    if not isinstance(day, Day):
        raise InputError(
            "This takes a day: what mg.load_study makes of a study with a [horizon] or a battery."
        )
