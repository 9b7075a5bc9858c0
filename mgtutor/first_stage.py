"""The first stage: what is decided the day before, and a plan that decides it.

Every method sees these decisions as one vector x, which starts with p0 and g.
`Microgrid.first_stage` lists them, and no solver knows them in any other way.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mgtutor.base.arrays import Array, IntArray, finite_array
from mgtutor.base.curves import Blocks, CostCurves
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number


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
    others : array
        Any further decisions that `Microgrid.first_stage` lists. The paper has none.
    """

    p0: float
    g: Array
    nu: float | None
    allowance: float
    others: Array

    def __init__(
        self,
        p0: float,
        g: ArrayLike = (),
        nu: float | None = 0.0,
        *,
        allowance: float = 0.0,
        others: ArrayLike = (),
    ) -> None:
        if finite_array(allowance, "allowance") < 0 or (allowance and nu is None):
            raise InputError("An allowance must be 0 or more, and needs a nu to charge above it.")
        vars(self).update(  # a frozen dataclass refuses plain assignments
            p0=float(finite_array(p0, "p0")),
            g=finite_array(g, "g").flatten(),
            nu=check_nu(nu),
            allowance=float(allowance),
            others=finite_array(others, "others").flatten(),
        )

    @property
    def x(self) -> Array:
        """All the decisions as one vector: p0, then g, then any others."""
        return np.concatenate([[self.p0], self.g, self.others])

    def price(self) -> float:
        """ν, for the computations that make no sense without one."""
        if self.nu is None:
            raise InputError("This needs a price of reliability: give the plan a nu of 0 or more.")
        return self.nu

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, ready for JSON."""
        data = {"p0": self.p0, "g": self.g.tolist(), "nu": self.nu}
        if self.allowance:
            data["allowance"] = self.allowance
        if self.others.size:
            data["others"] = self.others.tolist()
        return data

    def table(self) -> Table:
        """The plan as a labelled table."""
        rows = [[label, number(x)] for label, x in zip(symbols(self), self.x, strict=True)]
        rows.append(["nu", number(self.nu)])
        if self.allowance:
            rows.append(["allowance", number(self.allowance)])
        return Table("Day-ahead plan", ["variable", "value"], rows)


class Decisions(NamedTuple):
    """k first-stage decisions of one kind. Each adds that much power at its bus, in every scenario.

    `bus`, `lower` and `upper` have k entries, and `costs` has k curves. Only p0 may lack a bound.
    """

    bus: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    costs: CostCurves


@dataclass(frozen=True, eq=False)
class FirstStage:
    """The bounds, the cost and the slope of x. For a day, x has a row for each step.

    Attributes
    ----------
    kind : (k,)
        The name of each entry's kind: "p0", "g" or another.
    bus : (k,)
        The position of the bus at which each entry adds power.
    lower, upper : the shape of x
        The limits of the connection, and (4h).
    costs : CostCurves
        β·p0 and C(g).

    Examples
    --------
    >>> first = FirstStage.of(
    ...     {
    ...         "p0": Decisions([0], [-5], [5], CostCurves.at_prices([30])),
    ...         "g": Decisions([2], [0], [4], CostCurves.at_prices([20])),
    ...     }
    ... )
    >>> x = first.nearest(np.array([1.0, 9.0]))
    >>> x.tolist(), float(first.cost(x))
    ([1.0, 4.0], 110.0)
    """

    kind: np.ndarray
    bus: IntArray
    lower: Array
    upper: Array
    costs: CostCurves

    @classmethod
    def of(cls, kinds: Mapping[str, Decisions]) -> "FirstStage":
        """All these decisions in one vector. "p0" must come first, and "g" second."""
        if list(kinds)[:2] != ["p0", "g"]:
            raise ValueError(f"The decisions must start with p0 and g, not as {list(kinds)} does.")
        parts = kinds.values()
        return cls(
            kind=np.repeat(list(kinds), [np.size(part.bus) for part in parts]),
            bus=np.hstack([part.bus for part in parts]).astype(np.intp),
            lower=np.hstack([part.lower for part in parts]).astype(float),
            upper=np.hstack([part.upper for part in parts]).astype(float),
            costs=CostCurves.join([part.costs for part in parts]),
        )

    @classmethod
    def stack(cls, steps: Sequence["FirstStage"]) -> "FirstStage":
        """The first stage of several `steps`, which may differ in their bounds and costs."""
        costs = CostCurves(
            quadratic=np.array([step.costs.quadratic for step in steps]),
            linear=np.array([step.costs.linear for step in steps]),
            kinks=np.array([step.costs.kinks for step in steps]),
            rises=np.array([step.costs.rises for step in steps]),
        )
        lower = np.array([step.lower for step in steps])
        upper = np.array([step.upper for step in steps])
        return replace(steps[0], lower=lower, upper=upper, costs=costs)

    @property
    def other_names(self) -> list[str]:
        """A name for each entry after p0 and g: its kind, numbered if there are several."""
        kinds = [kind for kind in self.kind.tolist() if kind not in ("p0", "g")]
        return [
            f"{kind} {kinds[: i + 1].count(kind)}" if kinds.count(kind) > 1 else kind
            for i, kind in enumerate(kinds)
        ]

    def cost(self, x: Array) -> Array:
        """C(g) + β·p0."""
        return self.costs.total(x)

    def slope(self, x: Array, savings: Array) -> Array:
        """(12b) and (12c): what one more unit of each entry costs, less its real-time `savings`."""
        return self.costs.marginal(x) - savings

    def nearest(self, x: Array) -> Array:
        """The projection of `x` on the bounds."""
        return np.clip(x, self.lower, self.upper)

    @property
    def is_fixed(self) -> bool:
        """Whether there is nothing to decide, as on a retail tariff with no generator."""
        return np.array_equal(self.lower, self.upper)

    @cached_property
    def least_supply(self) -> Array:
        """The x that trades nothing ahead, and has all else at its lower bound."""
        return np.where(self.kind == "p0", 0, self.lower)

    @cached_property
    def most_supply(self) -> Array:
        """The same at the upper bounds. A surplus can be dumped, so no x sheds less."""
        return np.where(self.kind == "p0", 0, self.upper)

    @cached_property
    def blocks(self) -> Blocks:
        """The smooth pieces of the costs between those two. A block's `unit` is its entry of x."""
        return self.costs.blocks(self.least_supply, self.most_supply)

    def split(self, x: Array) -> dict[str, Any]:
        """The parts of `x`, under the names that a plan has for them."""
        end = 1 + np.count_nonzero(self.kind == "g")
        return {"p0": x[..., 0], "g": x[..., 1:end], "others": x[..., end:]}

    def plan(self, x: Array, nu: float | None) -> Plan:
        """The plan that decides `x`."""
        return Plan(**self.split(x), nu=nu)


def planned_generation(plan: Any) -> Array:
    """All that a plan, or each step of a day's, supplies on the site: g, and any others."""
    return plan.x[..., 1:].sum(-1)


def symbols(plan: Plan) -> list[str]:
    """The symbol of each entry of the plan's x."""
    outputs = [f"g[{i}]" for i in range(len(plan.g))]
    others = [f"others[{i}]" for i in range(len(plan.others))]
    return ["p0", *outputs, *others]


def check_nu(nu: float | None) -> float | None:
    """`nu`, if it is a price of reliability or None."""
    if nu is None:
        return None
    if finite_array(nu, "nu") < 0:
        raise InputError(f"nu ({nu}) is the multiplier of an inequality: make it 0 or more.")
    return float(nu)


def check_no_allowance(plan: Plan) -> None:
    """Refuse a plan for a limit on CVaR where the limit is on ELNS."""
    if plan.allowance:
        raise InputError(
            f"This plan limits the CVaR, and charges nu only above {plan.allowance:g}. The dual "
            "problem and SA limit the ELNS, so give them dataclasses.replace(plan, allowance=0)."
        )
