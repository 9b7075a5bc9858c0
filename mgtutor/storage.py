"""A day with a battery: the price of stored energy, a day under it, and SA on the day's plan.

The battery is cut into equal slices, from empty to full. w[t, state, j] is what a unit of energy
in slice j is worth at the end of step t: the slope of Bellman's cost-to-go, with its sign turned.
The day and its battery are described in ``day/model.py``.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from mgtutor.base.arrays import Array, IntArray
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, number
from mgtutor.day.clearing import TIE, dispatch_with_battery, nodal_price
from mgtutor.day.controller import Controller
from mgtutor.day.distributions import Days
from mgtutor.day.model import Day
from mgtutor.day.plans import DayPlan, Operation, check_days, plan_at
from mgtutor.day.resolution import Resolution
from mgtutor.day.results import EnergyPrices, plan_table
from mgtutor.day.stream import DayStream
from mgtutor.fast.dispatch import savings
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome
from mgtutor.scenarios import Scenarios, SobolPoints

Found = TypeVar("Found", covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Policy(DayPlan):
    """A day's plan, and the prices of stored energy by which its battery is run.

    Attributes
    ----------
    p0, g, nu
        As in `DayPlan`.
    day : Day
        The day that it was made for.
    w : (steps, states, slices)
        The price of stored energy. `energy_prices` picks out one state.
    """

    day: Day
    w: Array
    method = "sa"

    def __post_init__(self) -> None:
        super().__post_init__()
        w = np.asarray(self.w, float)
        needed = len(self.day.steps), self.day.chain.states
        if w.ndim != 3 or w.shape[:2] != needed:
            raise InputError(
                f"w has the shape {w.shape}, but {self.day.name} has {needed[0]} steps and "
                f"{needed[1]} states. Give the day that this policy was made for."
            )
        vars(self).update(w=w)

    def act(self, day: Day, t: int, seen: Scenarios, level: Array, errors: Array) -> Outcome:
        """(9) with the battery's offers, priced for the state that step `t` leads to."""
        state = self.day.chain.state(t, seen.outage, errors)
        return dispatch_with_battery(day, t, self[t], seen, level, self.w[t], state, battery_offers)

    def energy_prices(self, outage: bool = False, error: float = 0.0) -> EnergyPrices:
        """w by hour and level, in or out of an `outage`.

        `error` is by how many standard deviations the net load runs above its forecast.
        """
        return EnergyPrices.of(self.day, self.w, outage, error)

    def controller(self, level: float | None = None) -> Controller:
        """A `Controller` for one day, which starts from this `level` or else the study's."""
        return Controller(self.day, self, level)

    def to_dict(self) -> dict[str, Any]:
        """The plan and w as plain data. ``Policy(day=day, **data)`` makes the policy again."""
        return super().to_dict() | {"w": self.w.tolist()}

    def table(self) -> Table:
        """The plan as a labelled table."""
        return replace(plan_table(self.day, self), note=f"nu is {number(self.nu)}.")


def battery_offers(day: Day, level: Array, w: Array) -> dict[str, Offers]:
    """The battery in (9): it bids for each empty slice, and offers each full one.

    `w` is (n, slices), and falls along each row. So the slices are taken in their order, and
    only those within reach of the `level` in one step are listed.
    """
    battery = day.battery
    h = day.hours
    k = battery.one_way
    count = w.shape[1]
    size = battery.energy / count
    tie = TIE * day.plant.price_scale
    current = battery.slice_of(level, count)[:, None]
    away = np.arange(reach(day, count) + 1)

    def energy_in(slices: IntArray, lowest: Array, highest: Array) -> Array:
        """The energy of each of the `slices` that lies between two levels."""
        foot = np.clip(size * slices, lowest[:, None], highest[:, None])
        top = np.clip(size * (slices + 1), lowest[:, None], highest[:, None])
        return top - foot

    def price_of(slices: IntArray) -> Array:
        return np.take_along_axis(w, slices.clip(0, count - 1), axis=1)

    highest = np.minimum(level + h * k * battery.power, battery.energy)
    room = energy_in(current + away, level, highest)
    bid = k * price_of(current + away) - tie

    lowest = np.maximum(level - h / k * battery.power, 0)
    held = energy_in(current - away, lowest, level)
    ask = price_of(current - away) / k + battery.wear + tie
    # Where w is negative, losing energy pays. This floor stops it doing both at once to that end.
    ask = np.maximum(ask, bid[:, :1] + 2 * tie)

    bus = np.full(len(away), battery.bus)
    return {
        "charge": Offers(bus, room / (h * k), -bid, direction=-1),
        "discharge": Offers(bus, held * k / h, ask),
    }


def reach(day: Day, slices: int) -> int:
    """How many slices the level can pass in one step."""
    battery = day.battery
    most = day.hours * battery.power / battery.one_way
    return int(np.ceil(slices * min(most / battery.energy, 1))) if battery.energy else 0


def price_before(
    day: Day, t: int, plan: DayPlan, scenarios: Scenarios, w: Array, offset: Array
) -> Array:
    """Bellman's equation in each scenario: w at the start of step `t`, from `w` at its end.

    A unit of energy can be kept, and is then worth `w`. Or it can serve the site in this step, by
    more discharge or less charge. The first units go to the best uses, so the answer is a merit
    order of both lists. Each slice is priced at a random `offset` within it, which is unbiased.
    """
    battery = day.battery
    k = day.battery.one_way
    count = w.shape[1]
    moves = reach(day, count)

    # Each use, from the most discharge to the most charge, and what a stored unit earns in it.
    stored = (np.arange(-moves, moves) + offset[:, None]) * battery.energy / count
    output = battery.output(stored, day.hours)
    price = nodal_price(day, t, plan[t], scenarios, output)  # (9)
    used = np.where(output > 0, k * (price - battery.wear), price / k)
    too_fast = np.abs(output) > battery.power
    used = np.where(too_fast, np.copysign(np.inf, stored), used)

    best_first = np.sort(np.hstack([w, used]))[:, ::-1]
    # The best `moves` uses need no stored energy: they are met by not charging at full power.
    return best_first[:, moves : moves + count]


def backward_pass(day: Day, plan: DayPlan, uniform: Array, slices: int) -> Policy:
    """The policy for this `plan`: w from the last step back to the first.

    Each step's expectation is over scenarios that are made from the `uniform` numbers.
    """
    shape = len(day.steps), day.chain.states, slices
    w = np.full(shape, day.battery.last_prices(slices))
    if reach(day, slices):  # a battery that can move
        for t in range(len(w) - 1, 0, -1):
            scenarios, state, chances, offset = day.chain.transitions(t, uniform)
            before = price_before(day, t, plan, scenarios, w[t, state], offset)
            w[t - 1] = chances @ before
    return Policy(plan.p0, plan.g, plan.nu, day, w, others=plan.others)


def simulate(day: Day, plan: DayPlan, days: Days) -> Operation:
    """Run some `days` under a policy. Each step is given its own data, and nothing later.

    >>> import mgtutor as mg
    >>> day = mg.load_study("village")
    >>> simulate(day, mg.plan_rule(day), day.sample(100)).level.shape
    (100, 25)
    """
    controller = Controller(day, plan)
    check_days(day, days)
    outcomes = []
    levels = [np.full(len(days), controller.level)]
    for seen in days.steps:
        outcomes.append(controller.advance(seen))
        levels.append(controller.state.level)
    return Operation(day, plan, days, tuple(outcomes), np.array(levels).T)


def day_subgradient(seen: Operation) -> tuple[float, Array]:
    """(12) on simulated days, for each hour of energy: the slope in ν, and in each step's (p0, g).

    The battery needs no term of its own. Its offers are in (9), so the prices already hold it.
    """
    day = seen.day
    excess = float(seen.mean(seen.shed).mean()) - day.elns_limit  # (12a)
    saved = np.array([seen.mean(savings(day.plant, outcome)) for outcome in seen.outcomes])
    return excess, day.first_stage.slope(seen.plan.x, saved)  # (12b), (12c)


class DayStepRule(Protocol):
    """Chooses the first iterate and the step sizes. SA's own is in ``day/rules/step_sizes.py``."""

    start: DayPlan

    def choose(self, plan: DayPlan, slope: Array, excess: float) -> tuple[Array, float]:
        """ε for each entry of x, and μ."""


class DayStopRule(Protocol[Found]):
    """Says when SA has its answer. SA's own is in ``day/rules/stopping.py``."""

    @property
    def batch(self) -> int:
        """How many days the next iteration runs."""

    def __call__(self, seen: Operation) -> Found | None:
        """The answer, or None to go on."""


def iterate(
    day: Day,
    rule: DayStepRule,
    stop: DayStopRule[Found],
    resolution: Resolution,
    rng: np.random.Generator,
) -> Found:
    """SA on a day, with steps by a `rule`, until `stop` returns an answer."""
    points = SobolPoints(day.chain.dimension, rng)
    stream = DayStream(day, rng)
    plan = rule.start
    answer = None
    while not answer:
        uniform = points.draw(resolution.scenarios).T
        policy = backward_pass(day, plan, uniform, resolution.slices)
        seen = simulate(day, policy, stream.draw(stop.batch))
        excess, slope = day_subgradient(seen)  # (12)
        epsilon, mu = rule.choose(plan, slope, excess)
        nu = max(plan.price() + mu * excess, 0)  # (13a)
        x = day.first_stage.nearest(plan.x - epsilon * slope)  # (13b), (13c)
        plan = plan_at(day, x, nu)
        answer = stop(seen)
    return answer
