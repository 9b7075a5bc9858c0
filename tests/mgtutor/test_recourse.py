import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor import recourse
from mgtutor.fast import active_set, congestion


@pytest.mark.slow
@pytest.mark.parametrize("solver", [mg.dispatch_real_time, mg.dispatch_reference])
def test_the_176_reference_instances(shared, solver):
    count = 0
    for group in json.loads((shared / "reference/real_time.json").read_text()):
        data = {
            key: np.array([x[key] for x in group["scenarios"]]) for key in group["scenarios"][0]
        }
        scenarios = mg.Scenarios(*(data[k] for k in ("demand", "wind", "buy_price", "sell_price")))
        microgrid = mg.load_study(group["study"]).microgrid
        outcome = solver(microgrid, mg.Plan(**group["plan"]), scenarios)
        assert_allclose(outcome.cost, data["cost"], rtol=0, atol=0.1)
        assert_allclose(outcome.total_shed, data["total_shed"], rtol=0, atol=1e-5)
        assert_allclose(outcome.lmp, data["lmp"], rtol=0, atol=1)
        count += len(scenarios)
    assert count == 176


def two_buses(**changes):
    """10 MW of load behind an 8 MW line, beside a unit that can add 1 MW at 70."""
    case = mg.make_case([0, 10], [(1, 2, 0.1, 8)], [mg.Generator(2, 10, 40)])
    keys = {"units": "MW", "redispatch": 70, "shedding": 5, "curtailment": 10, "dump": 200}
    return mg.load_study(case, **keys | changes).microgrid


@pytest.mark.parametrize("solver", [mg.dispatch_real_time, mg.dispatch_reference])
@pytest.mark.parametrize(
    ("g", "demand", "wind", "cost", "shed", "prices"),
    [
        (0, 6, 0, 6 * 50, 0, [50, 50]),  # buy
        (0, 8.5, 0, 8 * 50 + 0.5 * 70, 0, [50, 70]),  # the line is full: redispatch
        (0, 11, 0, 8 * 50 + 70 + 5 * 2**2, 2, [50, 100 + 2 * 5 * 2]),  # then shed
        (0, 1, 4, -3 * 20, 0, [20, 20]),  # sell
        (0, 1, 12, -8 * 20 + 3 * 10, 0, [20, -10]),  # curtail
        (10, 1, 0.5, -8 * 20 + 0.5 * 10 + 200, 0, [20, -200]),  # dump
    ],
)
def test_each_action_by_hand(solver, g, demand, wind, cost, shed, prices):
    scenario = mg.Scenarios([0, demand], [0, wind], buy_price=50, sell_price=20)
    outcome = solver(two_buses(), mg.Plan(0, [g], nu=100), scenario)
    assert_allclose([outcome.cost[0], outcome.total_shed[0]], [cost, shed], atol=1e-3)
    assert_allclose(outcome.lmp[0], prices, atol=1e-2)
    assert outcome.lam[0] == outcome.lmp[0, 0]


@pytest.mark.parametrize(
    ("form", "cost", "price"),
    [
        ({"linear": 60, "quadratic": 10}, 60 * 0.75 + 10 * 0.75**2, 75),
        ({"steps": [60, 80]}, 60 * 0.5 + 80 * 0.25, 80),
    ],
)
def test_the_other_forms_of_r(form, cost, price):
    scenario = mg.Scenarios([0, 0.75], [0, 0], 50, 20)
    microgrid = two_buses(redispatch=form, islanded=True)
    outcome = mg.dispatch_real_time(microgrid, mg.Plan(0, [0], nu=500), scenario)
    assert_allclose([outcome.cost[0], outcome.lam[0]], [cost, price])


def test_a_penalty_per_bus_shares_shedding_in_inverse_proportion():
    case = mg.make_case([5, 5], [(1, 2, 0.1)])
    microgrid = mg.load_study(case, units="MW", islanded=True, shedding=[1, 3]).microgrid
    outcome = mg.dispatch_real_time(microgrid, mg.Plan(0), mg.Scenarios([5, 5], [6, 0], 50, 20))
    assert_allclose(outcome.shed[0], [3, 1])


@pytest.mark.parametrize("solver", [mg.dispatch_real_time, mg.dispatch_reference])
def test_a_plan_without_nu_sheds_the_least_whatever_it_costs(solver):
    scenario = mg.Scenarios([0, 11], [0, 0], buy_price=50, sell_price=20)
    outcome = solver(two_buses(redispatch=1e6), mg.Plan(0, [0], nu=None), scenario)
    assert_allclose([outcome.total_shed[0], outcome.redispatch[0, 0]], [2, 1], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["paper", "congested", "islanded"])
def test_both_solvers_take_the_plan_for_the_mean(preset):
    study = mg.load_study(preset)
    arguments = study.microgrid, mg.plan_mean(study), study.sample(25, seed=1)
    fast, readable = mg.dispatch_real_time(*arguments), mg.dispatch_reference(*arguments)
    assert_allclose(readable.cost, fast.cost, atol=0.1)
    assert_allclose(readable.total_shed, fast.total_shed, atol=1e-5)


def test_the_price_on_shedding_is_raised_where_the_first_is_too_low():
    # Sparing a unit of load at bus 3 means dumping 10,000 units' worth of cost at bus 2.
    lines = [(1, 2, 1), (2, 3, 1), (1, 3, 1, 1)]
    case = mg.make_case([0, 0, 3], lines, [mg.Generator(2, 1, 1)])
    microgrid = mg.load_study(case, units="MW", dump=1e6).microgrid
    scenario = mg.Scenarios([0, 0, 3], [0, 0, 0], 50, 20)
    least = mg.dispatch_real_time(microgrid, mg.Plan(0, [1], nu=None), scenario)
    dear = mg.dispatch_real_time(microgrid, mg.Plan(0, [1], nu=1e9), scenario)
    assert_allclose(least.total_shed, dear.total_shed, atol=1e-6)


def test_daqp_takes_over_what_newton_leaves(monkeypatch, optimum):
    study, plan = mg.load_study("congested"), optimum["congested"][0]
    scenarios = study.sample(200, seed=3)
    fast = mg.dispatch_real_time(study.microgrid, plan, scenarios)
    monkeypatch.setattr(congestion, "newton", lambda a, b, *_: np.zeros(len(b), dtype=bool))
    slow = mg.dispatch_real_time(study.microgrid, plan, scenarios)
    assert_allclose(slow.cost, fast.cost, atol=0.01)
    assert_allclose(slow.lmp, fast.lmp, atol=0.1)


@pytest.mark.parametrize("flag", [-4, 1])
def test_a_failure_or_a_wrong_answer_from_daqp_is_an_error(monkeypatch, flag):
    def broken(hessian, linear, rows, upper, *_, **__):
        return np.zeros(len(linear)), 0.0, flag, {"lam": np.zeros(len(upper))}

    monkeypatch.setattr(congestion, "newton", lambda a, b, *_: np.zeros(len(b), dtype=bool))
    monkeypatch.setattr(active_set.daqp, "solve", broken)
    with pytest.raises(mg.SolverError):
        mg.dispatch_real_time(two_buses(), mg.Plan(0, [0]), mg.Scenarios([0, 11], [0, 0], 50, 20))


def test_a_solver_at_its_iteration_limit_is_never_believed(monkeypatch, optimum):
    study = mg.load_study("congested")
    arguments = study.microgrid, optimum["congested"][0], study.sample(1)
    monkeypatch.setitem(recourse._SCS, "max_iters", 5)
    second = mg.dispatch_reference(*arguments)
    assert_allclose(second.cost, mg.dispatch_real_time(*arguments).cost, atol=0.01)
    monkeypatch.setitem(recourse._CLARABEL, "max_iter", 1)
    with pytest.raises(mg.SolverError, match="CLARABEL"):
        mg.dispatch_reference(*arguments)


@pytest.mark.parametrize("solver", [mg.dispatch_real_time, mg.dispatch_reference])
def test_an_infeasible_scenario_is_an_error(solver):
    microgrid = replace(two_buses(), fixed_injection=np.array([0, -20.0]))
    with pytest.raises(mg.InputError, match="no feasible dispatch"):
        solver(microgrid, mg.Plan(0, [0]), mg.Scenarios([0, 1], [0, 0], 50, 20))


@pytest.mark.parametrize(
    ("plan", "scenario", "changes", "message"),
    [
        (mg.Plan(0, [0, 0]), ([0, 1], [0, 0], 50, 20), {}, "1 generators"),
        (mg.Plan(0, [0]), ([1], [0], 50, 20), {}, "needs 2 and 2"),
        (mg.Plan(1, [0]), ([0, 1], [0, 0], 50, 20), {"islanded": True}, "cannot trade"),
        (mg.Plan(0, [0]), ([0, 1], [0, 0], -300, -400), {}, "arbitrage"),
    ],
)
def test_inputs_that_do_not_fit(plan, scenario, changes, message):
    with pytest.raises(mg.InputError, match=message):
        mg.dispatch_real_time(two_buses(**changes), plan, mg.Scenarios(*scenario))
