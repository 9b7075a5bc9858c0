"""What every function that takes a plan, or a sample, must accept and must refuse."""

from dataclasses import replace

import numpy as np
import pytest

import mgtutor as mg
from mgtutor import study as module

STUDY = mg.load_study("paper")
SAMPLE = STUDY.sample(2000, seed=1)
GOOD = mg.Plan(0.516, [0.2, 0, 0, 0], 7480)
SOLUTION = mg.solve_lshaped(STUDY, scenarios=64)

JUDGES = {
    "evaluate": lambda plan: mg.evaluate(STUDY, plan, SAMPLE),
    "compare": lambda plan: mg.compare(STUDY, scenarios=64, solution=replace(SOLUTION, plan=plan)),
    "certify": lambda plan: mg.certify(STUDY, plan=plan, replications=2, scenarios=64),
    "gap": lambda plan: mg.optimality_gap(STUDY, plan, GOOD, SAMPLE),
    "gap against it": lambda plan: mg.optimality_gap(STUDY, GOOD, plan, SAMPLE),
    "cvar": lambda plan: mg.shedding_cvar(STUDY, plan, 0.9, SAMPLE),
    "D": lambda plan: mg.dual_function(STUDY, plan, SAMPLE),
    "h": lambda plan: mg.saddle_function(STUDY, plan, SAMPLE),
    "nu": lambda plan: mg.price_of_reliability(STUDY, plan, SAMPLE),
}
STEPPERS = {
    "subgradient": lambda plan: mg.subgradient(STUDY, plan, SAMPLE),
    "sa_step": lambda plan: mg.sa_step(STUDY, plan, SAMPLE, 1e-5, 1e3),
}


@pytest.mark.parametrize("judge", JUDGES)
@pytest.mark.parametrize(
    ("g", "named"), [([0.2, -0.5, -0.5, -0.5], r"g\[1\].*bus 3"), ([0, 0, 0, 5], r"g\[3\].*bus 8")]
)
def test_an_infeasible_plan_is_refused_with_its_generator(judge, g, named):
    with pytest.raises(mg.InputError, match=f"infeasible: {named}"):
        JUDGES[judge](mg.Plan(2, g, 7500))


def test_a_plan_on_its_bounds_is_feasible():
    m = STUDY.microgrid
    costs = [mg.evaluate(STUDY, mg.Plan(0, g), SAMPLE).cost.mean for g in (m.g_min, m.g_max + 1e-9)]
    assert costs[0] < costs[1]


@pytest.mark.parametrize("name", ["D", "h", "nu", *STEPPERS])
def test_the_dual_problem_refuses_a_value_at_risk_threshold(name):
    with pytest.raises(mg.InputError, match="limits the CVaR"):
        (JUDGES | STEPPERS)[name](replace(GOOD, allowance=0.1))


def test_no_plan_beats_the_best_under_a_limit_on_cvar():
    study, sample = mg.load_study("paper", elns_limit=0.3), SAMPLE[:300]
    solution = mg.solve_cvar(study, level=0.9, scenarios=sample)
    best = solution.plan
    assert solution.history.averages[-1].allowance == best.allowance > 0
    others = [GOOD, mg.plan_mean(study), replace(best, allowance=0), replace(best, nu=0)]
    others += [replace(best, p0=best.p0 + change) for change in (-0.05, 0.05)]
    assert min(mg.optimality_gap(study, plan, best, sample).mean for plan in others) > 0
    assert mg.optimality_gap(study, best, best, sample).mean == 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"iterations": 300}])
@pytest.mark.parametrize(
    "start",
    [mg.plan_mean(STUDY), mg.plan_worst_case(STUDY), replace(GOOD, allowance=0.1)],
    ids=["mean", "worst case", "cvar"],
)
def test_sa_starts_from_any_plan_that_we_return(start, options):
    plan = mg.solve_sa(STUDY, start=start, **options).plan
    assert mg.optimality_gap(STUDY, plan, GOOD, 8192).mean < 0.005


def test_a_step_from_a_plan_without_nu_starts_at_zero():
    mean = mg.plan_mean(STUDY)
    step = STEPPERS["sa_step"]
    assert step(mean).to_dict() == step(replace(mean, nu=0)).to_dict()


@pytest.mark.slow
def test_a_sample_is_taken_wherever_one_judges():
    shed = mg.dispatch_real_time(STUDY.microgrid, GOOD, SAMPLE).total_shed
    assert mg.shedding_cvar(STUDY, GOOD, 0.98, SAMPLE).mean == pytest.approx(mg.cvar(shed, 0.98))
    comparison = mg.compare(STUDY, scenarios=SAMPLE, solution=replace(SOLUTION, plan=GOOD))
    assert comparison["sa"].elns.mean == pytest.approx(shed.mean())
    frontier = mg.reliability_frontier(STUDY, [0.01], scenarios=SAMPLE)
    h = mg.saddle_function(STUDY, frontier.solutions[0].plan, SAMPLE)
    assert frontier.cost[0].mean == pytest.approx(h)
    least = mg.saddle_function(STUDY, mg.solve_lshaped(STUDY, scenarios=SAMPLE).plan, SAMPLE)
    assert mg.uncertainty_costs(STUDY, scenarios=SAMPLE).stochastic.mean == pytest.approx(least)


def test_what_must_draw_its_own_samples_says_so():
    with pytest.raises(mg.InputError, match="with_scenarios"):
        mg.certify(STUDY, scenarios=SAMPLE)
    with pytest.raises(mg.InputError, match="their number"):
        mg.sweep("paper", "elns_limit", [0.01], scenarios=SAMPLE)


@pytest.mark.slow
def test_the_size_of_a_chunk_decides_no_result(monkeypatch):
    def results():
        study = mg.load_study("paper")
        solution, rival = mg.solve_sa(study), mg.solve_lshaped(study, gap=0.01)
        judged = mg.compare(study, solution=solution)["sa"]
        sizes = solution.history.scenarios[-1], rival.history.scenarios[0], judged.scenarios
        return [*sizes, solution.plan.nu, judged.elns.mean, judged.cost.half_width]

    usual = results()
    monkeypatch.setattr(module, "_CHUNK_VALUES", 2**14)
    assert STUDY.chunk_size == 1024
    np.testing.assert_allclose(results(), usual, rtol=1e-6)
