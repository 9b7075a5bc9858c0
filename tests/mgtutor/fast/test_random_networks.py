"""The fast solver against cvxpy, on networks and scenarios chosen to be awkward."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor.recourse import recourse

FORMS = [60, 0, {"linear": 45, "quadratic": 4}, {"steps": [45, 60, 60, 90]}]


def random_problem(seed, n=12):
    """Round numbers make ties: between prices, between lines, and between supply and demand."""
    rng = np.random.default_rng(seed)
    buses = int(rng.choice([1, 2, 3, 5, 8, 25]))
    ends = [(int(rng.integers(1, bus)), bus) for bus in range(2, buses + 1)]
    ends += [tuple(rng.choice(buses, 2, replace=False) + 1) for _ in range(buses // 2)]
    lines = [(*pair, rng.choice([0.1, 0.2, 1.3]), rng.choice([1, 2, 5, np.inf])) for pair in ends]
    units = [(rng.integers(1, buses + 1), rng.choice([5, 10]), 30) for _ in range(rng.integers(5))]
    microgrid = mg.load_study(
        mg.make_case(rng.choice([1, 3, 4], buses), lines, units),
        units="MW",
        islanded=rng.random() < 0.3,
        redispatch=FORMS[rng.integers(4)],
        redispatch_share=rng.choice([0, 0.2]),
        curtailment=rng.choice([0, 10, 250]),
        shedding=rng.choice([0.5, 20], buses),
    ).microgrid
    if rng.random() < 0.3:
        shift = rng.choice([0, 1e-4], microgrid.network.lines)
        microgrid = replace(microgrid, network=replace(microgrid.network, shift=shift))

    def powers():
        values = np.where(
            rng.random((n, 1)) < 0.5, *rng.integers(5, size=(2, n, buses)) * [[[1]], [[1.37]]]
        )
        return values * (rng.random((n, 1)) > 0.2)

    buy = rng.choice([-30, -10, 0, 45, 60, 100, 12_000], n)
    scenarios = mg.Scenarios(powers(), powers(), buy, buy - rng.choice([0, 15, 400], n))
    g = microgrid.g_max * rng.choice([0, 0.4, 1], len(microgrid.g_max))
    p0 = 0 if microgrid.islanded else rng.integers(-4, 5)
    return microgrid, mg.Plan(p0, g, rng.choice([0, 45, 60, 1000])), scenarios


def objective(microgrid, plan, scenarios):
    outcome = mg.dispatch_real_time(microgrid, plan, scenarios)
    return outcome.cost + plan.nu * outcome.total_shed


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_cost_and_shedding_match_cvxpy(seed):
    microgrid, plan, scenarios = random_problem(seed)
    outcome = mg.dispatch_real_time(microgrid, plan, scenarios)
    delta = recourse(microgrid, cp.Constant(np.append(plan.p0, plan.g)), scenarios)
    problem = cp.Problem(
        cp.Minimize(delta.cost + plan.nu * cp.sum(delta.taken["shed"])), delta.constraints
    )
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-11, tol_feas=1e-10)
    ours = (outcome.cost + plan.nu * outcome.total_shed).sum()
    assert_allclose(ours, problem.value, rtol=1e-7, atol=1e-3)
    # An interior point leaves √(its gap) in a quadratic term.
    assert_allclose(outcome.shed, delta.taken["shed"].value, atol=5e-3)


@given(st.integers(0, 10**6), st.booleans())
def test_the_dispatch_is_feasible(seed, has_nu):
    m, plan, xi = random_problem(seed)
    plan = plan if has_nu else replace(plan, nu=None)
    x = mg.dispatch_real_time(m, plan, xi)
    p = m.planned_injection(plan) + xi.wind - x.curtailed - xi.demand + x.shed - x.dumped
    p += x.redispatch @ np.eye(m.network.buses)[m.generator_bus]
    assert_allclose(p.sum(1) + x.trade, 0, atol=1e-6)
    assert_allclose(m.network.flows(p), x.flows, atol=1e-6)
    assert (abs(x.flows) <= m.network.rating + 1e-6).all()
    for values, most in [
        (x.shed, xi.demand),
        (x.curtailed, xi.wind),
        (x.redispatch, m.redispatch_max),
    ]:
        assert ((values >= 0) & (values <= most + 1e-9)).all()
    assert not np.delete(x.dumped, m.generator_bus, axis=1).any()
    assert not (m.islanded and x.trade.any())


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_prices_are_subgradients(seed):
    """Where prices are not unique, any that the solver returns must still give a valid cut."""
    microgrid, plan, scenarios = random_problem(seed)
    lmp = mg.dispatch_real_time(microgrid, plan, scenarios).lmp
    here, rng = objective(microgrid, plan, scenarios), np.random.default_rng(seed)
    for size in (0.05, 1):
        g = np.maximum(plan.g + size * rng.normal(size=len(plan.g)), 0)
        moved = mg.Plan(plan.p0 + size * rng.normal() * (not microgrid.islanded), g, plan.nu)
        change = microgrid.planned_injection(moved) - microgrid.planned_injection(plan)
        assert (objective(microgrid, moved, scenarios) >= here - lmp @ change - 1e-3).all()
