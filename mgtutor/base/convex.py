"""Calling a solver through cvxpy. An answer that misses the solver's tolerances is never used."""

import warnings
from contextlib import suppress
from typing import Any

import cvxpy as cp

from mgtutor.base.errors import SolverError

# Clarabel rescales a problem, and adds a little to the diagonal of its linear systems. Where
# reactances differ by factors of thousands, those systems can then lose their last digits, and it
# stalls just short of the optimum. Our problems come scaled already, so it can do without the
# rescaling; but that is slower on others. These change its path, and not its tolerances.
_CLARABEL_RETRIES: tuple[dict[str, Any], ...] = (
    {"equilibrate_enable": False},
    {"static_regularization_constant": 1e-7},  # ten times the default
)


def solve(problem: cp.Problem, **options: Any) -> bool:
    """Solve `problem`, and say whether it is feasible. If Clarabel stalls, it tries other ways."""
    retries = _CLARABEL_RETRIES if options["solver"] == cp.CLARABEL else ()
    attempt = options
    for changes in retries:
        with suppress(SolverError):
            return solve_once(problem, **attempt)
        attempt = options | changes | {"warm_start": False}  # or cvxpy reuses the last solver
    return solve_once(problem, **attempt)


def solve_once(problem: cp.Problem, **options: Any) -> bool:
    """The same with these `options` only, for a caller that has a remedy of its own."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(**options)
    except cp.SolverError as error:
        raise SolverError(f"{options['solver']} failed: {error}") from error
    if problem.status not in (cp.OPTIMAL, cp.INFEASIBLE):
        raise SolverError(f"{options['solver']} stopped with the status {problem.status!r}.")
    return problem.status == cp.OPTIMAL
