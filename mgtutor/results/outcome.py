"""The answer to problem (9)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mgtutor.base.arrays import Array, BoolArray, row_sums, sum_by
from mgtutor.base.errors import InputError
from mgtutor.base.tables import Table, Tabular, number, ranges
from mgtutor.microgrid import Microgrid
from mgtutor.offers import Offers
from mgtutor.scenarios import Scenarios

SHED_ROUNDING = 1e-7
"""Shedding below this many typical powers is the solvers' rounding error."""


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Tabular):
    """The real-time dispatch of n scenarios, in the study's units.

    Attributes
    ----------
    cost : (n,)
        R + T + P + v_wᵀδw, and the cost of lost load and of dumping. It leaves out the ν term.
    redispatch : (n, generators)
        δg.
    shed, curtailed, dumped : (n, buses)
        δd, δw, and the power thrown away at generators' buses. `taken` has them by device.
    trade : (n,)
        δ0: positive when bought.
    flows : (n, lines)
        The flow on each line in service.
    lmp : (n, buses)
        The nodal prices π, the cost of one more unit of load. The paper's θ is −π. Where a bus
        has no load left to shed, π is the cost of a unit that may not be shed. If the plan has
        no ν, prices in a scenario that sheds hold a prohibitive price and mean little.
    lam : (n,)
        λ, what one more unit of p0 would save. It is the price at the interconnection bus, unless
        the connection is full or down. Then it is the market's price, for buying or for selling.
    taken : mapping
        How much of each offer was taken, (n, offers), by the name of its action.
    """

    cost: Array
    redispatch: Array
    shed: Array
    curtailed: Array
    dumped: Array
    trade: Array
    flows: Array
    lmp: Array
    lam: Array
    taken: Mapping[str, Array] = field(default_factory=dict)

    @property
    def total_shed(self) -> Array:
        """1ᵀδd in each scenario."""
        return row_sums(self.shed)

    def sheds_load(self, microgrid: Microgrid) -> BoolArray:
        """Which scenarios shed more than the solver's rounding error."""
        return self.total_shed > SHED_ROUNDING * microgrid.power_scale

    def table(self) -> Table:
        """The range of the outcomes, as a labelled table."""
        columns = {
            "real-time cost": self.cost,
            "trade": self.trade,
            "redispatch": self.redispatch.sum(1),
            "shed": self.total_shed,
            "curtailed": self.curtailed.sum(1),
            "dumped": self.dumped.sum(1),
            "price at the interconnection": self.lam,
        }
        title = f"Real-time dispatch (scenarios: {len(self.cost):,})"
        if len(self.cost) == 1:
            return Table(
                title, ["quantity", "value"], [[k, number(x[0])] for k, x in columns.items()]
            )
        return ranges(title, columns)


def outcome_of(
    m: Microgrid,
    scenarios: Scenarios,
    offers: Mapping[str, Offers],
    taken: Mapping[str, Array],
    flows: Array,
    lmp: Array,
) -> Outcome:
    """The outcome in which so much of the `offers` is `taken`."""
    trade = row_sums(taken["buy"] - taken["sell"])
    lam = lmp[:, m.network.reference]
    if m.limits_trade(scenarios):
        # An outage undoes p0 at the market's prices, whatever power is worth on the site.
        forced = scenarios.outage & (np.abs(trade) > SHED_ROUNDING * m.power_scale)
        lam = np.where(forced, np.copysign(np.inf, trade), lam)
        lam = lam.clip(scenarios.sell_price, scenarios.buy_price)
    return Outcome(
        cost=sum(offers[name].cost(x) for name, x in taken.items()),  # type: ignore[arg-type]
        redispatch=sum_by(m.redispatch_blocks.unit, taken["redispatch"], len(m.g_max)),
        shed=m.by_bus("load", taken["shed"]),
        curtailed=m.by_bus("renewable", taken["curtail"]),
        dumped=sum_by(m.dump_bus, taken["dump"], m.network.buses),
        trade=trade,
        flows=flows,
        lmp=lmp,
        lam=lam,
        taken=taken,
    )


def load_shed(microgrid: Microgrid, outcome: Outcome) -> float:
    """What the one scenario of an `outcome` sheds, or 0 if that is only the solver's rounding."""
    return float(outcome.total_shed[0]) if outcome.sheds_load(microgrid)[0] else 0.0


def no_dispatch() -> InputError:
    """The error for a scenario in which (9) has no feasible point."""
    return InputError(
        "A scenario has no feasible dispatch, even with all load shed and all wind curtailed. "
        "What real time cannot undo (shunts, negative loads, phase shifters or a negative g) "
        "overloads a line or the connection, or unbalances an island or an outage. Raise the "
        "ratings, or remove those."
    )
