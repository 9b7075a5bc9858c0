"""A day with a battery: the price of stored energy, a day under it, and SA on the day's plan.

The battery is cut into equal slices, from empty to full. w[t, state, j] is what a unit of energy
in slice j is worth at the end of step t: the slope of Bellman's cost-to-go, with its sign turned.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mgtutor.base.arrays import Array, IntArray, Progress, Seed, random_generator
from mgtutor.base.tables import Table, number
from mgtutor.day.clearing import TIE, battery_output, dispatch_with_battery, nodal_price
from mgtutor.day.controller import Controller
from mgtutor.day.distributions import Days, even_points
from mgtutor.day.model import Day, check_day
from mgtutor.day.plans import DayPlan, Operation, check_run, plan_bounds
from mgtutor.day.resolution import DayStream, Sizes, sizes
from mgtutor.day.results import DaySolution, EnergyPrices, plan_table
from mgtutor.day.rules.estimator import Judge
from mgtutor.day.rules.step_sizes import DaySteps
from mgtutor.day.rules.stopping import DayStop
from mgtutor.fast.dispatch import savings
from mgtutor.offers import Offers
from mgtutor.results.outcome import Outcome
from mgtutor.rules.options import SaOptions
from mgtutor.scenarios import Scenarios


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

    def act(self, day: Day, t: int, seen: Scenarios, level: Array, errors: Array) -> Outcome:
        """(9) with the battery's offers, priced for the state that step `t` leads to."""
        w = self.w[t]
        state = self.day.chain.state(t, seen.outage, errors)
        return dispatch_with_battery(day, t, self[t], seen, level, w, state, battery_offers)

    def energy_prices(self, outage: bool = False, error: float = 0.0) -> EnergyPrices:
        """w by hour and level, in or out of an `outage`.

        `error` is by how many standard deviations the net load runs above its forecast.
        """
        return EnergyPrices.of(self.day, self.w, outage, error)

    def controller(self, level: float | None = None) -> Controller:
        """A `Controller` for one day, which starts from this `level` or else the study's."""
        return Controller(self.day, self, level)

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
    k = day.battery.one_way
    count = w.shape[1]
    size = battery.energy / count
    tie = TIE * day.steps[0].microgrid.price_scale
    own = np.minimum(level / (size or 1), count - 1).astype(np.intp)[:, None]
    away = np.arange(reach(day, count) + 1)

    def slices(j: IntArray, lowest: Array, highest: Array) -> tuple[Array, Array]:
        """The energy of slices `j` that lies between two levels, and its price."""
        foot, top = (np.clip(size * x, lowest[:, None], highest[:, None]) for x in (j, j + 1))
        return top - foot, np.take_along_axis(w, j.clip(0, count - 1), 1)

    highest = np.minimum(level + h * k * battery.power, battery.energy)
    room, worth = slices(own + away, level, highest)
    bid = k * worth - tie
    held, worth = slices(own - away, np.maximum(level - h / k * battery.power, 0), level)
    # Where w is negative, losing energy pays. The floor stops it doing both at once to that end.
    ask = np.maximum(worth / k + battery.wear + tie, bid[:, :1] + 2 * tie)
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
    stored = (np.arange(-moves, moves) + offset[:, None]) * battery.energy / count
    output = battery.output(stored, day.hours)
    price = nodal_price(day, t, plan[t], scenarios, output)  # (9)
    used = np.where(output > 0, k * (price - battery.wear), price / k)
    used = np.where(np.abs(output) > battery.power, np.copysign(np.inf, stored), used)
    # The best `moves` uses need no stored energy: they are met by not charging at full power.
    return np.sort(np.hstack([w, used]))[:, moves : moves + count][:, ::-1]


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
    return Policy(plan.p0, plan.g, plan.nu, day, w)


def simulate(day: Day, plan: DayPlan, days: Days) -> Operation:
    """Run some `days` under a policy. Each step is given its own data, and nothing later.

    >>> import mgtutor as mg
    >>> day = mg.load_study("village")
    >>> simulate(day, mg.plan_rule(day), day.sample(100)).level.shape
    (100, 25)
    """
    check_run(day, plan, days)
    model = getattr(plan, "day", day).distributions  # what the policy believes
    levels = [np.full(len(days), day.battery.start)]
    errors = np.zeros(1)
    outcomes = []
    for t, seen in enumerate(days.steps):
        errors = model.errors_seen(t, seen, errors)
        outcomes.append(plan.act(day, t, seen, levels[-1], errors))
        levels.append(day.battery.level_after(levels[-1], battery_output(outcomes[-1]), day.hours))
    return Operation(day, plan, days, tuple(outcomes), np.array(levels).T)


def day_subgradient(seen: Operation) -> tuple[float, Array]:
    """(12) on simulated days, for each hour of energy: the slope in ν, and in each step's (p0, g).

    The battery needs no term of its own. Its offers are in (9), so the prices already hold it.
    """
    day = seen.day
    plan = seen.plan
    m = seen.day.steps[0].microgrid
    beta = [step.microgrid.day_ahead_price for step in day.steps]
    prices = np.array([seen.mean(savings(m, outcome)) for outcome in seen.outcomes])
    excess = float(seen.mean(seen.shed).mean()) - day.elns_limit  # (12a)
    return excess, np.column_stack([beta, m.generation_cost.marginal(plan.g)]) - prices  # (12b, c)


def solve_day(
    day: Day,
    seed: Seed = 0,
    *,
    gap: float = 0.001,
    elns_error: float = 0.02,
    max_scenarios: int | None = None,
    progress: Progress | None = None,
) -> DaySolution:
    """Find a day's plan, its one price of reliability, and its battery's policy.

    This is what `solve_sa` does with a `Day`.

    Parameters
    ----------
    seed
        Fixes the days that are drawn.
    gap, elns_error
        It stops when smaller steps change the cost by less than the share `gap`, and the ELNS is
        within the share `elns_error` of η.
    max_scenarios
        After how many simulated days it gives up. By default about a million, and fewer
        on a network.
    progress
        Called with the number of days just simulated.

    Raises
    ------
    UnreachableLimitError
        If no policy can meet η. The message gives the least ELNS that can be reached.
    """
    check_day(day)
    options = SaOptions(gap=gap, elns_error=elns_error, max_scenarios=max_scenarios)
    rng = random_generator(seed)
    size = sizes(day, gap)
    rule = DaySteps(day)
    judge = Judge(day, options, rng, backward_pass, simulate, progress)  # tries out averages
    return iterate(day, rule, DayStop(judge, rule), size, rng)


def iterate(day: Day, rule: DaySteps, stop: Any, size: Sizes, rng: np.random.Generator) -> Any:
    """SA on a day, with steps by a `rule`, until ``stop(days run)`` returns an answer."""
    points = even_points(day.chain.dimension, rng)
    stream = DayStream(day, rng)

    plan = rule.start
    solution = None
    while not solution:
        policy = backward_pass(day, plan, points(size.scenarios), size.slices)
        seen = simulate(day, policy, stream.draw(stop.batch))
        excess, slope = day_subgradient(seen)  # (12)
        epsilon, mu = rule.choose(plan, slope, excess)
        x = np.column_stack([plan.p0, plan.g])
        x = np.clip(x - epsilon * slope, *plan_bounds(day))  # (13b, c)
        nu = max(plan.price() + mu * excess, 0)  # (13a)
        plan = DayPlan(x[:, 0], x[:, 1:], nu)
        solution = stop(seen)
    return solution
