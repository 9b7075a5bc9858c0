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
    line = _columns(lines, Line, name)
    unit = _columns(generators, Generator, name)
    bus = _table("bus", BUS_I=ids, BUS_TYPE=np.where(ids == 1, 3, 1), PD=demand, GS=0)
    branch = _table(
        "branch",
        F_BUS=line["from_bus"],
        T_BUS=line["to_bus"],
        BR_X=line["reactance"],
        RATE_A=line["rating"],
        TAP=line["tap"],
        BR_STATUS=1,
    )
    gen = _table(
        "gen",
        GEN_BUS=unit["bus"],
        PG=unit["output"],
        GEN_STATUS=1,
        PMAX=unit["maximum"],
        PMIN=unit["minimum"],
    )
    # Model 2 is a polynomial. No start-up or shut-down cost, then three coefficients.
    gencost = np.column_stack(np.broadcast_arrays(2, 0, 0, 3, unit["quadratic"], unit["linear"], 0))
    values = {"bus": bus, "branch": branch, "gen": gen, "gencost": gencost}
    tables = CaseTables(name, float(base), values)
    # In a file a rating of 0 means no limit, which nobody who types Line(..., rating=0) intends.
    problem = "the rating is {}. Give a positive limit in MW, or leave it out for none."
    tables.refuse("branch", ~(line["rating"] > 0), problem, line["rating"])
    return assemble(tables)


def _columns(
    items: Iterable[Sequence[Any]], kind: type[Line | Generator], name: str
) -> dict[str, Array]:
    """For each field of `kind`, its value in every item."""
    try:
        rows = [[float(value) for value in kind(*item)] for item in items]
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: give the {kind.__name__.lower()}s as a list of "
            f"{kind.__name__}({', '.join(kind._fields)}), with at least the first three numbers."
        ) from None
    return {field: np.array([row[i] for row in rows]) for i, field in enumerate(kind._fields)}


def _table(table: str, **columns: ArrayLike) -> Array:
    """One of MATPOWER's tables with these columns, and zeros in the others."""
    at = [COLUMNS[table][name] - 1 for name in columns]
    given = np.column_stack(np.broadcast_arrays(*columns.values()))
    rows = np.zeros((len(given), max(at) + 1))
    rows[:, at] = given
    return rows
