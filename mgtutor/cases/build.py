"""Small cases, typed by hand."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mgreaders.matpower.columns import COLUMNS, CaseTables
from mgtutor.base.arrays import Array, finite_array
from mgtutor.base.errors import InputError
from mgtutor.cases.assemble import assemble
from mgtutor.cases.case import Case


class Line(NamedTuple):
    """A line between two buses: its reactance in p.u., its limit in MW, and its tap ratio."""

    from_bus: int
    to_bus: int
    reactance: float
    rating: float = math.inf
    tap: float = 1.0


class Generator(NamedTuple):
    """A unit that makes P MW, from `minimum` to `maximum`, for quadratic·P² + linear·P an hour.

    `output` is the P that the case's own power flow uses.
    """

    bus: int
    maximum: float
    linear: float
    quadratic: float = 0.0
    minimum: float = 0.0
    output: float = 0.0


def make_case(
    load: ArrayLike,
    lines: Iterable[Sequence[float]] = (),
    generators: Iterable[Sequence[float]] = (),
    *,
    base_mva: float = 100.0,
    name: str = "case",
) -> Case:
    """A case from its loads, lines and generators, checked as a case file is.

    Parameters
    ----------
    load : (buses,)
        The demand at each bus in MW. Buses are numbered from 1, and bus 1 is the reference.
    lines, generators
        Each a `Line` or a `Generator`, or a plain tuple of its values.
    base_mva
        The power that counts as 1 p.u.
    name
        What tables and messages call the case.

    Examples
    --------
    In a triangle of equal lines, two thirds of the power take the direct path.

    >>> case = make_case([0, 0, 90], [Line(1, 2, 0.1), Line(2, 3, 0.1), Line(1, 3, 0.1)])
    >>> case.flows().round(6).tolist()
    [30.0, 30.0, 60.0]
    """
    demand = np.atleast_1d(finite_array(load, f"{name}: load"))
    base = finite_array(base_mva, f"{name}: base_mva")
    if demand.ndim != 1 or base.ndim:
        raise InputError(f"{name}: give one load for each bus, and one number for base_mva.")
    ids = np.arange(len(demand)) + 1
    start, end, x, rating, tap = _fields(lines, Line, name)
    at, high, linear, quadratic, low, output = _fields(generators, Generator, name)
    bus = _table("bus", BUS_I=ids, BUS_TYPE=np.where(ids == 1, 3, 1), PD=demand, GS=0)
    branch = _table("branch", F_BUS=start, T_BUS=end, BR_X=x, RATE_A=rating, TAP=tap, BR_STATUS=1)
    gen = _table("gen", GEN_BUS=at, PG=output, GEN_STATUS=1, PMAX=high, PMIN=low)
    gencost = np.column_stack(np.broadcast_arrays(2, 0, 0, 3, quadratic, linear, 0))
    values = {"bus": bus, "branch": branch, "gen": gen, "gencost": gencost}
    tables = CaseTables(name, float(base), values)
    # In a file a rating of 0 means no limit, which nobody who types Line(..., rating=0) intends.
    problem = "the rating is {}. Give a positive limit in MW, or leave it out for none."
    tables.refuse("branch", ~(rating > 0), problem, rating)
    return assemble(tables)


def _fields(items: Iterable[Sequence[Any]], kind: type[Line | Generator], name: str) -> Array:
    """One row for each field of `kind`, and one column for each item."""
    try:
        rows = [[float(value) for value in kind(*item)] for item in items]
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: give the {kind.__name__.lower()}s as a list of "
            f"{kind.__name__}({', '.join(kind._fields)}), with at least the first three numbers."
        ) from None
    return np.array(rows).reshape(-1, len(kind._fields)).T


def _table(table: str, **columns: ArrayLike) -> Array:
    at = [COLUMNS[table][name] - 1 for name in columns]
    given = np.column_stack(np.broadcast_arrays(*columns.values()))
    rows = np.zeros((len(given), max(at) + 1))
    rows[:, at] = given
    return rows
