"""Stochastic approximation (SA): the subgradients (12), the iteration (13), and its loop."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from mgtutor.base.arrays import Array, Progress, Seed, random_generator
from mgtutor.fast.dispatch import Batch, observe
from mgtutor.fast.projection import nearest_feasible
from mgtutor.first_stage import Plan, check_no_allowance
from mgtutor.microgrid import project
from mgtutor.results.assumptions import assumptions
from mgtutor.results.solution import Run, Solution
from mgtutor.rules.options import SaOptions
from mgtutor.scenarios import Scenarios
from mgtutor.steps import StepRule, StopRule
from mgtutor.study import Study


class Subgradient(NamedTuple):
    """The slopes of h with respect to ν, p0 and g. Those of any other decisions follow g's."""

    nu: float
    p0: float
    g: Array

    @property
    def x(self) -> Array:
        """The slopes in the order of a plan's x."""
        return np.append(self.p0, self.g)


def subgradient(study: Study, plan: Plan, scenarios: Scenarios | Batch) -> Subgradient:
    """The subgradients (12) of h at `plan`, with the mean over `scenarios` for E.

    A plan with no ν counts as one with ν = 0.
    """
    check_no_allowance(plan)
    if isinstance(scenarios, Batch):  # dispatched already
        batch = scenarios
    else:
        batch = observe(study.microgrid, replace(plan, nu=plan.nu or 0), [scenarios])  # (9)
    excess = float(batch.shed.mean()) - study.elns_limit  # (12a)
    savings = batch.prices.mean(0)  # λ, then −θ at each generator
    slope = study.microgrid.first_stage.slope(plan.x, savings)  # (12b), (12c)
    return Subgradient(nu=excess, p0=float(slope[0]), g=slope[1:])


def sa_step(
    study: Study,
    plan: Plan,
    scenarios: Scenarios | Batch,
    epsilon: float | Array,
    mu: float,
) -> Plan:
    """One iteration (13): uphill in ν, downhill in y = (p0, g).

    ε is a number, or a matrix that gives each direction its own step.
    """
    microgrid = study.microgrid
    slope = subgradient(study, plan, scenarios)  # (12)
    nu = max((plan.nu or 0) + mu * slope.nu, 0)  # (13a)
    y = plan.x - np.dot(epsilon, slope.x)  # (13b), (13c)
    if np.ndim(epsilon):  # then ε also says which plan is nearest
        y = nearest_feasible(microgrid, y, epsilon, plan)
    return project(microgrid, microgrid.first_stage.plan(y, nu))


def solve_sa(
    study: Study,
    seed: Seed = 0,
    *,
    steps: Literal["adaptive", "constant", "diminishing"] | StepRule | None = None,
    iterations: int | None = None,
    batch: int | None = None,
    epsilon: float | None = None,
    mu: float | None = None,
    start: Plan | None = None,
    gap: float = 0.001,
    elns_error: float = 0.02,
    max_scenarios: int | None = None,
    stop: StopRule | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Find the saddle point of h(ν, p0, g): the best plan and the price of reliability.

    Parameters
    ----------
    study
        The problem.
    seed
        Fixes the scenarios that are drawn.
    steps
        "adaptive" tunes its own steps, mixes past subgradients where little is random, and stops
        at the accuracy asked for. The other two are the paper's: "constant" averages all
        iterates; "diminishing" divides the steps by √k and averages the last half. The default is
        "adaptive", or "diminishing" if any of the next four arguments is given.
        ``mgtutor/steps.py`` shows how to write a rule of your own.
    iterations, batch
        For the paper's rules: how many iterations (1,000), of how many scenarios each (64). The
        paper has ``batch=1``.
    epsilon, mu
        For the paper's rules: the steps ε and μ, before any division by √k. By default they come
        from the problem's own scales.
    start
        The first iterate, from any method. By default it is the plan for the mean scenario.
    gap, elns_error
        The accuracy to reach: the relative distance of the cost from the optimum, and of ELNS
        from η. Both are estimates; `certify` gives bounds.
    max_scenarios
        When the adaptive rule gives up. By default about 4 million, and fewer on a large network.
    stop
        Your own stopping rule: ``stop(run)`` returns None, or ``(converged, message)`` to stop.
        ``run.plans`` holds the start and the iterates, and ``len(run)`` counts the iterations.
        The run still gives up at `max_scenarios` or `iterations`.
    progress
        Called with the number of scenarios in each finished iteration.

    Raises
    ------
    UnreachableLimitError
        If no plan can meet η. The message gives the least ELNS that can be reached.

    Examples
    --------
    >>> import mgtutor as mg
    >>> solution = solve_sa(mg.load_study("paper"), seed=0)
    >>> solution.status, round(solution.plan.nu, -3)
    ('converged', 7000.0)
    """
    rng = random_generator(seed)
    options = SaOptions(steps, iterations, batch, epsilon, mu, gap, elns_error, max_scenarios)
    plan, rule, stop = options.rules(study, rng, start, stop, solve_sa)

    run = Run([plan])
    verdict = None
    while not verdict:
        k = len(run) + 1
        seen = observe(study.microgrid, plan, rule.draw(k, rng))  # (9)
        step = rule.step(k, plan, seen)
        plan = sa_step(study, step.plan, step.batch, step.epsilon, step.mu)  # (12), (13)
        run.add(step.plan, plan, seen.shed, step.weight, step.forget)
        if progress:
            progress(len(seen.shed))
        verdict = stop(run)
    converged, message = verdict
    return Solution(
        plan=run.answer(),
        method="sa",
        converged=bool(converged),
        message=message,
        history=run.trace(),
        nu_half_width=run.nu_half_width,
        assumed=assumptions(study),
    )
