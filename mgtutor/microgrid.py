"""The fixed data of problem (4), what can be done in real time, and a day-ahead plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, BoolArray, IntArray, finite_array, sum_by
from mgtutor.base.curves import Blocks, CostCurves
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number
from mgtutor.base.units import Units
from mgtutor.network import Network
from mgtutor.offers import Offers
from mgtutor.scenarios import Scenarios

# The share of a generator's size by which a plan may pass its bounds, as a rounded plan does.
_BOUND_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Plan(Tabular):
    """What is decided the day before, and the rule for real time.

    Attributes
    ----------
    p0 : float
        The power bought day-ahead from the external system; negative when sold.
    g : (generators,)
        The output of each generator.
    nu : float or None
        The price of reliability ν that real-time dispatch charges for shedding. With None it
        sheds as little as it can and only then looks at cost, as the paper's alternatives do.
    allowance : float
        The value-at-risk threshold of a limit on CVaR: ν is charged only on what a scenario sheds
        above it. Under a limit on ELNS it is 0.
    """

    p0: float
    g: Array
    nu: float | None
    allowance: float

    def __init__(
        self, p0: float, g: ArrayLike = (), nu: float | None = 0.0, *, allowance: float = 0.0
    ) -> None:
        if finite_array(allowance, "allowance") < 0 or (allowance and nu is None):
            raise InputError("An allowance must be 0 or more, and needs a nu to charge above it.")
        if nu is not None and finite_array(nu, "nu") < 0:
            raise InputError(f"nu ({nu}) is the multiplier of an inequality: make it 0 or more.")
        vars(self).update(p0=float(finite_array(p0, "p0")), g=finite_array(g, "g").flatten())
        vars(self).update(nu=None if nu is None else float(nu), allowance=float(allowance))

    def price(self) -> float:
        """ν, for the computations that make no sense without one."""
        if self.nu is None:
            raise InputError("This needs a price of reliability: give the plan a nu of 0 or more.")
        return self.nu

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, ready for JSON."""
        allowance = {"allowance": self.allowance} if self.allowance else {}
        return {"p0": self.p0, "g": self.g.tolist(), "nu": self.nu} | allowance

    def table(self) -> Table:
        """The plan as a labelled table."""
        outputs = [[f"g[{unit}]", number(output)] for unit, output in enumerate(self.g)]
        rows = [["p0", number(self.p0)], *outputs, ["nu", number(self.nu)]]
        if self.allowance:
            rows.append(["allowance", number(self.allowance)])
        return Table("Day-ahead plan", ["variable", "value"], rows)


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

    def offers(self, scenarios: Scenarios) -> dict[str, Offers]:
        """Every real-time action in `scenarios`, by name. Of two that tie, the earlier is taken.

        Trade and redispatch add to the plan, so `exchange_limits` and `capped` bound them too.
        """
        check_scenarios(self, scenarios)
        loads = self.bus_of("load")
        renewables = self.bus_of("renewable")
        rise = 2 * self.shedding_penalty[loads]
        link = [] if self.islanded else [self.network.reference]
        return {
            "redispatch": block_offers(self, self.redispatch_blocks),  # R, (4g)
            "buy": Offers(link, np.inf, scenarios.buy_price[:, None]),  # T, (3)
            "sell": Offers(link, np.inf, -scenarios.sell_price[:, None], direction=-1),
            "shed": Offers(loads, scenarios.demand, self.lost_load, rise),  # (2), (4f)
            "curtail": Offers(renewables, scenarios.wind, self.curtailment_price, 0, -1),  # (4e)
            "dump": Offers(self.dump_bus, np.inf, self.dump_price, direction=-1),
        } | {name: device(scenarios) for name, device in self.devices.items()}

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
        fixed = self.islanded or self.retail
        return (0.0, 0.0) if fixed else (0 - self.export_limit, self.import_limit)

    def allows_arbitrage(self, buy: float, sell: float) -> bool:
        """Whether trading at β, and undoing it at these prices, earns without limit."""
        beta = self.day_ahead_price
        (least, most) = self.p0_bounds
        rounding = 1e-12 * abs(beta)
        return (sell > beta + rounding and most == np.inf) or (
            buy < beta - rounding and least == -np.inf
        )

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
        return float(self.generation_cost.total(plan.g)) + self.day_ahead_price * plan.p0

    def planned_injection(self, plan: Plan) -> Array:
        """What each bus injects before wind, demand and real-time action."""
        _check_shape(self, plan)
        if self.islanded and plan.p0 != 0:
            raise InputError(f"An islanded microgrid cannot trade: set p0 to 0, not {plan.p0:g}.")
        buses = self.network.buses
        injection = self.fixed_injection + np.bincount(self.generator_bus, plan.g, minlength=buses)
        injection[self.network.reference] += plan.p0
        return injection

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


def block_offers(microgrid: Microgrid, blocks: Blocks) -> Offers:
    """The generators' offers, one for each smooth block of a cost curve."""
    return Offers(microgrid.generator_bus[blocks.unit], blocks.width, blocks.price, blocks.slope)


def project(microgrid: Microgrid, plan: Plan) -> Plan:
    """The nearest plan that keeps the bounds on p0 and, by (4h), on g."""
    _check_shape(m := microgrid, plan)
    least, most = m.p0_bounds
    return replace(plan, p0=min(max(plan.p0, least), most), g=plan.g.clip(m.g_min, m.g_max))


def check_feasible(microgrid: Microgrid, plan: Plan) -> None:
    """Refuse a plan that breaks (4h) or a limit of the connection. Its cost would mean nothing."""
    _check_shape(m := microgrid, plan)
    slack = _BOUND_TOLERANCE * np.maximum(m.g_max, -m.g_min)
    for unit in np.flatnonzero((plan.g < m.g_min - slack) | (plan.g > m.g_max + slack)):
        name = m.names_of("generator")[int(unit)] or "the generator"
        raise InputError(
            f"The plan is infeasible: g[{unit}], {name} at bus "
            f"{m.network.bus_ids[m.generator_bus[unit]]}, is set to {plan.g[unit]:g}. Keep it "
            f"within its bounds, from {m.g_min[unit]:g} to {m.g_max[unit]:g} ({m.power_unit})."
        )
    if not -m.export_limit <= plan.p0 / (1 + _BOUND_TOLERANCE) <= m.import_limit:
        raise InputError(
            f"The plan is infeasible: p0 is {plan.p0:g}. Keep it within the connection's limits, "
            f"from {0 - m.export_limit:g} to {m.import_limit:g} ({m.power_unit})."
        )


def check_no_allowance(plan: Plan) -> None:
    """Refuse a plan for a limit on CVaR where the limit is on ELNS."""
    if plan.allowance:
        raise InputError(
            f"This plan limits the CVaR, and charges nu only above {plan.allowance:g}. The dual "
            "problem and SA limit the ELNS, so give them mg.Plan(plan.p0, plan.g, nu)."
        )


def check_scenarios(microgrid: Microgrid, scenarios: Scenarios) -> None:
    """Refuse scenarios for which (9) makes no sense on this microgrid."""
    m = microgrid
    columns = (scenarios.demand.shape[1], scenarios.wind.shape[1])
    if columns != (needed := (len(m.bus_of("load")), len(m.bus_of("renewable")))):
        raise InputError(
            f"The scenarios have {columns[0]} columns of demand and {columns[1]} of wind, but this "
            f"microgrid needs {needed[0]} and {needed[1]}: one column for each bus of a case that "
            "has loads of its own, then one for each named load or renewable."
        )
    if (lowest := scenarios.buy_price.min()) < -m.dump_price and m.dumps_without_limit:
        raise InputError(
            f"A buy price of {lowest:g} allows arbitrage: being paid to take energy and dumping "
            f"it earns money. Raise prices.dump to {-lowest:g} or more."
        )


def _check_shape(microgrid: Microgrid, plan: Plan) -> None:
    if len(plan.g) != len(microgrid.g_max):
        raise InputError(
            f"The plan's g has {len(plan.g)} values, but the microgrid has {len(microgrid.g_max)} "
            "generators. Give one value for each."
        )
