import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor import sa
from mgtutor.fast.dispatch import observe
from mgtutor.rules.cuts import Cuts
from mgtutor.steps import PaperSteps, Step

STUDY = mg.load_study("paper")


@pytest.mark.parametrize("options", [{}, {"iterations": 20, "epsilon": 1e-5, "mu": 1e3}])
def test_every_iterate_comes_from_sa_step(monkeypatch, options):
    made, step = [], sa.sa_step
    monkeypatch.setattr(sa, "sa_step", lambda *given: made.append(step(*given)) or made[-1])
    iterates = mg.solve_sa(STUDY, **options).history.iterates
    assert iterates.nu.tolist() == [plan.nu for plan in made]
    assert iterates.p0[-1] == made[-1].p0


def test_13_along_the_mix_of_cuts_lands_where_the_cuts_said():
    study = mg.load_study("congested")
    m, sample, rng = study.microgrid, study.sample(5), np.random.default_rng(0)
    cuts, epsilon = Cuts(m, study.elns_limit), 1e-4 * np.eye(5)
    plans = [mg.Plan(rng.random(), 0.3 * rng.random(4), 9000 * rng.random()) for _ in range(12)]
    for plan in plans:
        cuts.add(plan, observe(m, plan, [sample]))
    descent = cuts.descend(np.append(plans[0].p0, plans[0].g), epsilon)
    after = mg.sa_step(study, plans[0], descent.means, epsilon, 0)

    def cut(plan):
        slope = mg.subgradient(study, plan, sample)
        move = np.append(after.p0 - plan.p0, after.g - plan.g)
        rise = np.append(slope.p0, slope.g) @ move + m.generation_cost.quadratic @ move[1:] ** 2
        return mg.saddle_function(study, plan, sample) + rise

    assert max(map(cut, plans)) == pytest.approx(descent.cost, rel=1e-4)


def test_a_step_rule_and_a_stopping_rule_of_ones_own():
    sample, start = STUDY.sample(100), mg.Plan(0.3, [0.2, 0, 0, 0], 5000)

    class Harmonic:
        def draw(self, k, rng):
            return [sample]

        def step(self, k, plan, batch):
            return Step(plan, batch, 1e-4 / k, 1e4 / k)

    def stop(run):
        return (True, "three") if len(run) == 3 else None

    solution, plans = mg.solve_sa(STUDY, steps=Harmonic(), stop=stop, start=start), [start]
    for k in (1, 2, 3):
        plans.append(mg.sa_step(STUDY, plans[-1], sample, 1e-4 / k, 1e4 / k))
    assert (solution.converged, solution.message) == (True, "three")
    assert solution.plan.nu == pytest.approx(np.mean([plan.nu for plan in plans[1:]]))
    assert solution.plan.p0 == pytest.approx(np.mean([plan.p0 for plan in plans[1:]]))


@pytest.mark.slow
def test_the_papers_rule_by_name_is_a_schedule():
    named = mg.solve_sa(STUDY, iterations=30, epsilon=1e-4, mu=1e3, batch=4)
    given = mg.solve_sa(STUDY, iterations=30, steps=PaperSteps(STUDY, 1e-4, 1e3, batch=4))
    assert given.plan.to_dict() == named.plan.to_dict()
    with pytest.raises(mg.InputError, match="its own"):
        mg.solve_sa(STUDY, steps=PaperSteps(STUDY, 1e-4, 1e3), mu=1)


def test_a_stopping_rule_of_ones_own_is_told_of_an_unreachable_limit():
    with pytest.raises(mg.UnreachableLimitError):
        mg.solve_sa(mg.load_study("islanded", demand_spread=2), stop=lambda run: (True, ""))


@pytest.mark.parametrize("limit", [{"max_scenarios": 2000}, {"iterations": 5}])
def test_a_stopping_rule_that_is_never_met_gives_up(limit):
    solution = mg.solve_sa(STUDY, stop=lambda run: None, **limit)
    assert not solution.converged
    assert f"raise {next(iter(limit))}" in solution.message


def test_with_linear_costs_a_matrix_step_of_equal_sizes_is_the_papers():
    case = mg.make_case([0, 30], [(1, 2, 0.1)], [(2, 5, 20), (2, 10, 39), (2, 10, 300)])
    study = mg.load_study(case, units="MW")
    plan, sample = mg.Plan(1, [4, 4, 4], 80), study.sample(50)
    plain, matrix = (mg.sa_step(study, plan, sample, e, 1) for e in (0.1, 0.1 * np.eye(4)))
    assert (plain.g[0], plain.g[2]) == (5, 0)
    assert_allclose([matrix.p0, *matrix.g], [plain.p0, *plain.g], atol=1e-8)
