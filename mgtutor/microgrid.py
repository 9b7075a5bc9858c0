"""The fixed data of problem (4), with what can be decided ahead and what in real time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, IntArray, sum_by
from mgtutor.base.curves import Blocks, CostCurves
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number
from mgtutor.base.units import Units
from mgtutor.first_stage import Decisions, FirstStage, Plan, symbols
from mgtutor.network import Network
from mgtutor.offers import Offers
from mgtutor.scenarios import Scenarios

# The share of its size by which a decision may pass its bounds, as a rounded plan does.
_BOUND_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Microgrid(Tabular):
    """Everything in problem (4) that is known the day before, in the study's units.

    Attributes
    ----------
    network : Network
        Gives H and f^max.
    nominal_load : (buses,)
        The nominal demand d^B.
    fixed_injection : (buses,)
        What negative loads give, less what shunts draw. It is neither shed nor curtailed.
    generator_bus : (generators,)
        The position of each generator's bus.
    g_min, g_max : (generators,)
        The bounds (4h).
    generation_cost : CostCurves
        C(g).
    redispatch_max : (generators,)
        δg^max in (4g). As in the paper, g + δg may exceed `g_max`, unless the unit is `capped`.
    redispatch_cost : CostCurves
        R(δg).
    day_ahead_price : float
        β.
    curtailment_price : float
        v_w.
    shedding_penalty : (buses,)
        The diagonal of V_d, for each load at a bus.
    dump_price : float
        The cost of throwing power away at a generator's bus, which keeps (9) feasible.
    islanded : bool
        Whether p0 and δ0 are held at zero.
    power_unit : str
        "p.u.", "MW" or "kW", for labels.
    mw_per_unit : float
        How many MW that unit is.
    devices : mapping
        Real-time actions beyond the paper's, by name: functions from `Scenarios` to `Offers`.
    load_bus, renewable_bus : (loads,), (renewables,)
        The bus of each column of demand, and of wind. By default every bus has one of each.
    lost_load : float or (loads,)
        The value of lost load: shedding costs lost_load·δd + δdᵀV_dδd.
    import_limit, export_limit : float
        The bounds on p0, and on the exchange p0 + δ0.
    retail : bool
        Whether real-time trade is always at β. Then p0 makes no difference, and plans have 0.
    capped : bool or (generators,)
        Which units keep g + δg within `g_max`. Their R is linear.
    currency : str
        A label for money.
    names : mapping
        For "load", "renewable" and "generator", the name of each, or "" if it has none.
    """

    network: Network
    nominal_load: Array
    fixed_injection: Array
    generator_bus: IntArray
    g_min: Array
    g_max: Array
    generation_cost: CostCurves
    redispatch_max: Array
    redispatch_cost: CostCurves
    day_ahead_price: float
    curtailment_price: float
    shedding_penalty: Array
    dump_price: float
    islanded: bool
    power_unit: str
    mw_per_unit: float
    devices: Mapping[str, Callable[[Scenarios], Offers]] = field(default_factory=dict)
    load_bus: IntArray | None = None
    renewable_bus: IntArray | None = None
    lost_load: Array | float = 0.0
    import_limit: float = np.inf
    export_limit: float = np.inf
    retail: bool = False
    capped: BoolArray | bool = False
    currency: str = "$"
    names: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @cached_property
    def first_stage(self) -> FirstStage:
        """Every day-ahead decision, by name. A further one is one more entry here, after g.

        That is all it takes for a continuous decision that adds power at a bus. One that limits a
        real-time offer instead, as a reserve or a device's size does, is listed here too. But its
        effect must be added where a `capped` unit's is: to `recourse._shared_limits`, to
        `fast.limits.left_by_plan`, and as a slope to `fast.dispatch.savings`. What is decided in
        real time and lasts, such as which sets run, belongs to a controller's `State`.
        """
        least, most = self.p0_bounds
        beta = CostCurves.at_prices(self.day_ahead_price)
        decisions = {
            "p0": Decisions(self.network.reference, least, most, beta),
            "g": Decisions(self.generator_bus, self.g_min, self.g_max, self.generation_cost),
        }
        return FirstStage.of(decisions)

    def offers(self, scenarios: Scenarios) -> dict[str, Offers]:
        """Every real-time action in `scenarios`, by name. Of two that tie, the earlier is taken.

        Trade and redispatch add to the plan, so `exchange_limits` and `capped` bound them too.
        """
        check_scenarios(self, scenarios)
        loads = self.bus_of("load")
        renewables = self.bus_of("renewable")
        rise = 2 * self.shedding_penalty[loads]
        link = [] if self.islanded else [self.network.reference]
        offers = {
            "redispatch": block_offers(self.generator_bus, self.redispatch_blocks),  # R, (4g)
            "buy": Offers(link, np.inf, scenarios.buy_price[:, None]),  # T, (3)
            "sell": Offers(link, np.inf, -scenarios.sell_price[:, None], direction=-1),
            "shed": Offers(loads, scenarios.demand, self.lost_load, rise),  # (2), (4f)
            # (4e)
            "curtail": Offers(renewables, scenarios.wind, self.curtailment_price, direction=-1),
            "dump": Offers(self.dump_bus, np.inf, self.dump_price, direction=-1),
        }
        for name, device in self.devices.items():
            offers[name] = device(scenarios)
        return offers

    def exchange_limits(self, scenarios: Scenarios) -> tuple[Array, Array]:
        """The least and the most that p0 + δ0 may be in each scenario. In an outage both are 0."""
        down = scenarios.outage
        return np.where(down, 0, -self.export_limit), np.where(down, 0, self.import_limit)

    def limits_trade(self, scenarios: Scenarios) -> bool:
        """Whether there is a connection, and any of those limits is finite."""
        limited = min(self.import_limit, self.export_limit) < np.inf or scenarios.outage.any()
        return bool(limited) and not self.islanded

    @property
    def p0_bounds(self) -> tuple[float, float]:
        """The least and the most that a planner buys day-ahead."""
        if self.islanded or self.retail:
            return 0.0, 0.0
        return 0 - self.export_limit, self.import_limit  # 0 − 0 prints as 0, and −0 does not

    def allows_arbitrage(self, buy: float, sell: float) -> bool:
        """Whether trading at β, and undoing it at these prices, earns without limit."""
        beta = self.day_ahead_price
        least, most = self.p0_bounds
        rounding = 1e-12 * abs(beta)
        by_buying = sell > beta + rounding and most == np.inf
        by_selling = buy < beta - rounding and least == -np.inf
        return by_buying or by_selling

    @property
    def dumps_without_limit(self) -> bool:
        """Whether any amount can be bought and thrown away."""
        return len(self.g_max) > 0 and not self.islanded and self.import_limit == np.inf

    def bus_of(self, kind: str) -> IntArray:
        """The position of the bus of each "load", "renewable" or "generator"."""
        at = getattr(self, f"{kind}_bus")
        return np.arange(self.network.buses) if at is None else at

    def by_bus(self, kind: str, values: Array) -> Array:
        """`values` with a column for each device of a `kind`, added up at each bus."""
        at = getattr(self, f"{kind}_bus")
        return values if at is None else sum_by(at, values, self.network.buses)

    def net_injection(self, scenarios: Scenarios, rows: IntArray | slice = slice(None)) -> Array:
        """Wind less demand at each bus, in some `rows` of the scenarios."""
        wind = scenarios.wind[rows]
        demand = scenarios.demand[rows]
        return self.by_bus("renewable", wind) - self.by_bus("load", demand)

    def names_of(self, kind: str) -> Sequence[str]:
        """The name of each device of a `kind`, or "" for one that came with the case."""
        return self.names.get(kind) or [""] * len(self.bus_of(kind))

    @property
    def units(self) -> Units:
        """The labels of power, energy, money and prices."""
        return Units(self.power_unit, self.currency)

    @property
    def price_unit(self) -> str:
        """The unit of prices, for labels."""
        return self.units.price

    @cached_property
    def generation_blocks(self) -> Blocks:
        """C(g) above `g_min`, cut at its kinks."""
        return self.generation_cost.blocks(self.g_min, self.g_max)

    @cached_property
    def redispatch_blocks(self) -> Blocks:
        """R(δg), cut at its kinks."""
        return self.redispatch_cost.blocks(np.zeros_like(self.g_max), self.redispatch_max)

    @cached_property
    def dump_bus(self) -> IntArray:
        """The positions of the buses that may dump power."""
        return np.unique(self.generator_bus)

    @cached_property
    def power_scale(self) -> float:
        """A typical power. Solvers count in it, so that the study's units do not matter."""
        return float(np.linalg.norm(self.nominal_load) or np.linalg.norm(self.g_max) or 1.0)

    @cached_property
    def price_scale(self) -> float:
        """A typical price: the median, so that one prohibitive penalty does not set it."""
        shedding = self.shedding_penalty.mean() * self.power_scale
        prices = [self.day_ahead_price, self.curtailment_price, self.dump_price, shedding]
        sizes = np.abs(np.concatenate([prices, self.redispatch_blocks.price[:1]]))
        return float(np.median(sizes[sizes > 0]))

    def day_ahead_cost(self, plan: Plan) -> float:
        """C(g) + β·p0."""
        check_shape(self, plan)
        return float(self.first_stage.cost(plan.x))

    def planned_injection(self, plan: Plan) -> Array:
        """What each bus injects before wind, demand and real-time action."""
        check_shape(self, plan)
        if self.islanded and plan.p0 != 0:
            raise InputError(f"An islanded microgrid cannot trade: set p0 to 0, not {plan.p0:g}.")
        planned = np.bincount(self.first_stage.bus, plan.x, minlength=self.network.buses)
        return self.fixed_injection + planned

    def table(self) -> Table:
        """The microgrid's size, as a labelled table."""
        rows = [
            ["buses", str(self.network.buses)],
            ["lines", str(self.network.lines)],
            ["lines with a rating", str(np.isfinite(self.network.rating).sum())],
            ["generators", str(len(self.g_max))],
            [f"generator capacity ({self.power_unit})", number(self.g_max.sum())],
            [f"nominal load ({self.power_unit})", number(self.nominal_load.sum())],
            [f"day-ahead price ({self.price_unit})", number(self.day_ahead_price)],
            ["islanded", "yes" if self.islanded else "no"],
        ]
        return Table("Microgrid", ["item", "value"], rows)


def block_offers(bus: IntArray, blocks: Blocks) -> Offers:
    """An offer for each smooth block of some cost curves, whose units stand at `bus`."""
    return Offers(bus[blocks.unit], blocks.width, blocks.price, blocks.slope)


def project(microgrid: Microgrid, plan: Plan) -> Plan:
    """The nearest plan that keeps the bounds of the first stage."""
    check_shape(microgrid, plan)
    first = microgrid.first_stage
    return replace(plan, **first.split(first.nearest(plan.x)))


def check_feasible(microgrid: Microgrid, plan: Plan) -> None:
    """Refuse a plan that breaks (4h) or a limit of the connection. Its cost would mean nothing."""
    check_shape(microgrid, plan)
    first = microgrid.first_stage
    unit = microgrid.power_unit
    # p0 is held to the connection's limits, and not to a planner's. On a retail tariff a planner
    # has no use for p0, but a plan that has one can be run.
    least = 0 - microgrid.export_limit
    most = microgrid.import_limit
    if not least <= plan.p0 / (1 + _BOUND_TOLERANCE) <= most:
        raise InputError(
            f"The plan is infeasible: p0 is {plan.p0:g}. Keep it within the connection's limits, "
            f"from {least:g} to {most:g} ({unit})."
        )
    x = plan.x
    slack = _BOUND_TOLERANCE * np.maximum(first.most_supply, -first.least_supply)
    outside = (x < first.lower - slack) | (x > first.upper + slack)
    outside[0] = False
    if not outside.any():
        return
    i = int(outside.argmax())
    name = first.kind[i]
    if name == "g":
        name = microgrid.names_of("generator")[i - 1] or "the generator"
    raise InputError(
        f"The plan is infeasible: {symbols(plan)[i]}, {name} at bus "
        f"{microgrid.network.bus_ids[first.bus[i]]}, is set to {x[i]:g}. Keep it within its "
        f"bounds, from {first.lower[i]:g} to {first.upper[i]:g} ({unit})."
    )


def check_shape(microgrid: Microgrid, plan: Plan) -> None:
    """Refuse a plan that has not one value for each decision."""
    if len(plan.g) != len(microgrid.g_max):
        raise InputError(
            f"The plan's g has {len(plan.g)} values, but the microgrid has {len(microgrid.g_max)} "
            "generators. Give one value for each."
        )
    others = microgrid.first_stage.kind[1 + len(plan.g) :]
    if len(plan.others) != len(others):
        raise InputError(
            f"The plan has {len(plan.others)} values in others, but the microgrid needs "
            f"{len(others)}: one for each of {others.tolist()}."
        )


def check_scenarios(microgrid: Microgrid, scenarios: Scenarios) -> None:
    """Refuse scenarios for which (9) makes no sense on this microgrid."""
    demands = scenarios.demand.shape[1]
    winds = scenarios.wind.shape[1]
    loads = len(microgrid.bus_of("load"))
    renewables = len(microgrid.bus_of("renewable"))
    if demands != loads or winds != renewables:
        raise InputError(
            f"The scenarios have {demands} columns of demand and {winds} of wind, but this "
            f"microgrid needs {loads} and {renewables}: one column for each bus of a case that "
            "has loads of its own, then one for each named load or renewable."
        )
    lowest = scenarios.buy_price.min()
    if lowest < -microgrid.dump_price and microgrid.dumps_without_limit:
        raise InputError(
            f"A buy price of {lowest:g} allows arbitrage: being paid to take energy and dumping "
            f"it earns money. Raise prices.dump to {-lowest:g} or more."
        )
