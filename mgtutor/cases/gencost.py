"""From MATPOWER's table of generator costs to convex curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgreaders.matpower.columns import CaseTables
from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.base.curves import CostCurves
from mgtutor.base.errors import InputError

# A row holds the model, the start-up and shut-down costs, a count, and then the model's terms.
_BEFORE_TERMS = 4
_PIECEWISE = 1
_POLYNOMIAL = 2
# Rounding the points of a straight stretch bends it a little. A curve counts as convex if
# straightening it moves no point by more than this share of the curve's largest cost.
_ROUNDING = 1e-5


class _UnitCost(NamedTuple):
    """One unit's entries in `CostCurves`. The defaults are a curve of zero."""

    quadratic: float = 0.0
    linear: float = 0.0
    kinks: Array = np.zeros(0)
    rises: Array = np.zeros(0)
    has_constant: bool = False  # which the curve leaves out


def read_costs(
    tables: CaseTables, units: IntArray, known_faults: Sequence[str], loads: BoolArray
) -> tuple[CostCurves, tuple[str, ...], list[str]]:
    """The curves of some rows of the generator table, why any cannot be used, and notes.

    A unit with a fault, found here or listed in `known_faults`, gets a curve of zero. The rows
    marked in `loads` are dispatchable loads, which need no cost.
    """
    gencost = tables.rows("gencost")
    # A second set of rows prices reactive power, which the DC model does not have.
    doubled = 0 < len(gencost) == 2 * len(loads)
    fits = doubled or (len(gencost) <= len(loads) and loads[len(gencost) :].all())
    faults = list(known_faults)
    costs = [_UnitCost()] * len(units)
    notes = []
    for unit, row in enumerate(units):
        if not fits and not loads[row]:
            faults[unit] = f"{_table_fault(tables, row)} {faults[unit]}".rstrip()
        if faults[unit] or not fits or row >= len(gencost):
            continue
        try:
            costs[unit] = _unit_cost(gencost[row])
        except InputError as error:
            faults[unit] = "" if loads[row] else f"{tables.where('gencost', row)}: {error}"
            continue
        if not loads[row] and (costs[unit].has_constant or gencost[row, 1:3].any()):
            notes = ["The constant, start-up and shut-down costs in gencost are left out."]
    if doubled:
        notes.append("The second half of gencost, which prices reactive power, is left out.")
    return _curves(costs), tuple(faults), notes


def _unit_cost(row: Array) -> _UnitCost:
    model, terms = _terms(row)
    if model == _POLYNOMIAL:
        return _polynomial(terms)
    power = terms[::2]
    cost = terms[1::2]
    slopes = _slopes(power, cost)
    through_origin = np.isclose(cost[0], float(slopes[0]) * float(power[0]))
    return _UnitCost(
        linear=slopes[0], kinks=power[1:-1], rises=np.diff(slopes), has_constant=not through_origin
    )


def _curves(costs: list[_UnitCost]) -> CostCurves:
    """The units' curves side by side. One with fewer kinks repeats its last, with no rise."""
    most = max((len(cost.kinks) for cost in costs), default=0)
    kinks = np.zeros((len(costs), most))
    rises = np.zeros_like(kinks)
    for unit, cost in enumerate(costs):
        count = len(cost.kinks)
        if count:
            kinks[unit] = cost.kinks[-1]
            kinks[unit, :count] = cost.kinks
            rises[unit, :count] = cost.rises
    quadratic = np.array([cost.quadratic for cost in costs])
    linear = np.array([cost.linear for cost in costs])
    return CostCurves(quadratic, linear, kinks, rises)


def _table_fault(tables: CaseTables, row: int) -> str:
    units = len(tables.rows("gen"))
    rows = len(tables.rows("gencost"))
    bus = int(tables.values["gen"][row, 0])
    cause = (
        f"{tables.where('gencost', 0)}: the table has {rows} rows of costs for {units} generators"
        if rows
        else f"{tables.name}: the case has no costs"
    )
    return (
        f"{cause}, so the generator at bus {bus} has none. Supply its cost in a study file with "
        f"version = 2, as a [[generator]] table with the keys name, bus = {bus} and cost. Or give "
        "gencost one row for each generator, in the same order, such as `2 0 0 3 0.01 40 0` for "
        "0.01·P² + 40·P."
    )


def _terms(row: Array) -> tuple[float, Array]:
    """A row's cost model, and its coefficients or the coordinates of its points."""
    if len(row) < _BEFORE_TERMS or row[0] not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(
            "this is not a cost. Give the model (1 piecewise linear, 2 polynomial), the start-up "
            "and shut-down costs, NCOST, and then the points or the coefficients."
        )
    model, _, _, count = row[:_BEFORE_TERMS]
    rest = row[_BEFORE_TERMS:]
    needed = 2 * count if model == _PIECEWISE else count
    if not 0 <= needed <= len(rest) or count % 1:
        raise InputError(
            f"NCOST is {count:g}, which does not fit the {len(rest)} values after it. Set it "
            "to the number of coefficients or of points."
        )
    terms = rest[: int(needed)]
    if not np.isfinite(terms).all():
        raise InputError("the cost holds NaN or infinity. Give finite numbers.")
    return model, terms


def _polynomial(terms: Array) -> _UnitCost:
    *higher, quadratic, linear, constant = np.concatenate([np.zeros(3), terms])
    if any(higher):
        raise InputError(
            "the cost is a polynomial of degree 3 or more. Use degree 2 at most, or a convex "
            "piecewise-linear cost."
        )
    if quadratic < 0:
        raise InputError(
            f"the cost is not convex: its quadratic term is {quadratic:g}. Make it 0 or more."
        )
    return _UnitCost(quadratic, linear, has_constant=bool(constant))


@np.errstate(all="ignore")
def _slopes(power: Array, cost: Array) -> Array:
    """The slope of each segment between these points, none less than the one before."""
    widths = np.diff(power)
    slopes = np.diff(cost) / widths
    if not len(widths) or (widths <= 0).any() or not np.isfinite(slopes).all():
        raise InputError(
            "the points of this piecewise-linear cost make no curve. Give two or more, each at "
            "a higher output than the last."
        )
    rising = np.maximum.accumulate(slopes)
    if (rising - slopes) @ widths > _ROUNDING * abs(cost).max():
        raise InputError(
            f"the cost is not convex: its slope falls at {power[(rising - slopes).argmax()]:g} "
            "MW. Make each segment at least as steep as the one before."
        )
    return rising
