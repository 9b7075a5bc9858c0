"""From MATPOWER's table of generator costs to convex curves."""

from collections.abc import Sequence

import numpy as np

from mgreaders.matpower.columns import CaseTables
from mgtutor.base.arrays import Array, BoolArray, IntArray
from mgtutor.base.curves import CostCurves
from mgtutor.base.errors import InputError

_PIECEWISE = 1
_POLYNOMIAL = 2
# Rounding the points of a straight stretch bends it a little. A curve counts as convex if
# straightening it moves no point by more than this share of the curve's largest cost.
_ROUNDING = 1e-5


def read_costs(
    tables: CaseTables, units: IntArray, known_faults: Sequence[str], loads: BoolArray
) -> tuple[CostCurves, tuple[str, ...], list[str]]:
    """The curves of some rows of the generator table, why any cannot be used, and notes.

    A unit with a fault, found here or listed in `known_faults`, gets a curve of zero. The rows
    marked in `loads` are dispatchable loads, which need no cost.
    """
    gencost = tables.values.get("gencost", np.zeros((0, 0)))
    # A second set of rows prices reactive power, which the DC model does not have.
    doubled = 0 < len(gencost) == 2 * len(loads)
    fits = doubled or (len(gencost) <= len(loads) and loads[len(gencost) :].all())
    faults = list(known_faults)
    fixed = False
    quadratic, linear = np.zeros((2, len(units)))
    bends = {}
    for unit, row in enumerate(units):
        if not fits and not loads[row]:
            faults[unit] = f"{_table_fault(tables, row)} {faults[unit]}".rstrip()
        if faults[unit] or not fits or row >= len(gencost):
            continue
        try:
            model, terms = _terms(gencost[row])
            if model == _POLYNOMIAL:
                quadratic[unit], linear[unit], constant = _polynomial(terms)
            else:
                slopes = _slopes(terms[::2], terms[1::2])
                linear[unit] = slopes[0]
                constant = not np.isclose(terms[1], float(slopes[0]) * float(terms[0]))
                if len(slopes) > 1:
                    bends[unit] = terms[2:-2:2], np.diff(slopes)
            fixed |= not loads[row] and bool(constant or gencost[row, 1:3].any())
        except InputError as error:
            faults[unit] = "" if loads[row] else f"{tables.where('gencost', row)}: {error}"
    most = max((len(at) for at, _ in bends.values()), default=0)
    kinks, rises = np.zeros((2, len(units), most))
    for unit, (at, by) in bends.items():
        kinks[unit] = at[-1]
        kinks[unit, : len(at)] = at
        rises[unit, : len(at)] = by
    notes = fixed * ["The constant, start-up and shut-down costs in gencost are left out."]
    notes += doubled * ["The second half of gencost, which prices reactive power, is left out."]
    return CostCurves(quadratic, linear, kinks, rises), tuple(faults), notes


def _table_fault(tables: CaseTables, row: int) -> str:
    units, rows = (len(tables.values.get(table, ())) for table in ("gen", "gencost"))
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
    if len(row) < 4 or row[0] not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(
            "this is not a cost. Give the model (1 piecewise linear, 2 polynomial), the start-up "
            "and shut-down costs, NCOST, and then the points or the coefficients."
        )
    needed = row[3] * (2 if row[0] == _PIECEWISE else 1)
    if not 0 <= needed <= len(row) - 4 or row[3] % 1:
        raise InputError(
            f"NCOST is {row[3]:g}, which does not fit the {len(row) - 4} values after it. Set it "
            "to the number of coefficients or of points."
        )
    terms = row[4 : 4 + int(needed)]
    if not np.isfinite(terms).all():
        raise InputError("the cost holds NaN or infinity. Give finite numbers.")
    return row[0], terms


def _polynomial(terms: Array) -> tuple[float, float, float]:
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
    return quadratic, linear, constant


@np.errstate(all="ignore")
def _slopes(power: Array, cost: Array) -> Array:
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
