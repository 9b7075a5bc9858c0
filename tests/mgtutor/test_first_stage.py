"""A day-ahead decision that the package does not know, added in one place."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg
from mgtutor.base.curves import CostCurves
from mgtutor.first_stage import Decisions, FirstStage


def with_contract(microgrid, bus, most, price):
    """The microgrid with one more decision: up to `most` from a neighbour, at a fixed `price`."""

    class WithContract(mg.Microgrid):
        @cached_property
        def first_stage(self):
            p0 = CostCurves.at_prices(self.day_ahead_price)
            decisions = {
                "p0": Decisions(self.network.reference, *self.p0_bounds, p0),
                "g": Decisions(self.generator_bus, self.g_min, self.g_max, self.generation_cost),
                "contract": Decisions(bus, 0, most, CostCurves.at_prices(price)),
            }
            return FirstStage.of(decisions)

    fields = mg.Microgrid.__dataclass_fields__
    return WithContract(**{name: getattr(microgrid, name) for name in fields})


@pytest.fixture(scope="module")
def study():
    plain = mg.load_study("congested")
    microgrid = with_contract(plain.microgrid, bus=8, most=0.25, price=3000)
    return replace(plain, microgrid=microgrid).with_scenarios(plain.sample(128, seed=1))


def test_a_contract_by_hand():
    """Of 10 MW, the contract gives 4 at 30 ahead, and the other 6 are bought at 50."""
    plain = mg.load_study(mg.make_case([10]), units="MW", wind_penetration=0)
    microgrid = with_contract(plain.microgrid, bus=0, most=4, price=30)
    plan = mg.Plan(0, [], nu=1000, others=[4])
    xi = mg.Scenarios([10], [0], buy_price=50, sell_price=20)
    assert microgrid.day_ahead_cost(plan) == 120
    for solver in (mg.dispatch_real_time, mg.dispatch_reference):
        assert_allclose(solver(microgrid, plan, xi).cost, [300], atol=1e-3)
    slope = mg.subgradient(replace(plain, microgrid=microgrid), plan, xi)
    assert slope.x[-1] == pytest.approx(30 - 50)
    assert mg.plan_mean(replace(plain, microgrid=microgrid)).others.tolist() == [4]


@pytest.mark.slow
def test_every_method_for_an_hour_plans_it(study):
    plans = [solve(study).plan for solve in (mg.solve_saa, mg.solve_lshaped, mg.solve_sa)]
    costs = [mg.saddle_function(study, plan, study.pilot) for plan in plans]
    assert_allclose(costs, costs[0], rtol=1e-3)
    assert plans[0].others[0] > 0.1
    assert_allclose([plan.others[0] for plan in plans], plans[0].others[0], atol=0.005)


def test_a_result_keeps_it(study):
    result = mg.evaluate(study, mg.Plan(0, np.zeros(4), others=[0.25]), study.pilot)
    assert mg.Assessment.from_dict(result.to_dict()).plan.others.tolist() == [0.25]
    assert "others[0]" in repr(result.plan)


def test_every_table_names_it(study):
    solution = mg.solve_sa(study)
    assert solution.table().rows[-2][0] == "contract"
    assumed = mg.assumptions(study).items["decided ahead: contract"]
    assert assumed == "up to 0.25 p.u., at 3,000 $/p.u., at bus 9"


def test_p0_and_g_come_first():
    one = Decisions(0, 0, 1, CostCurves.at_prices(1))
    with pytest.raises(ValueError, match="must start with p0 and g"):
        FirstStage.of({"p0": one, "contract": one, "g": one})


def test_each_step_of_a_day_keeps_its_own_cost_curve():
    def step(quadratic):
        curve = replace(CostCurves.at_prices(3), quadratic=np.array([quadratic]))
        return FirstStage.of({"p0": Decisions(0, 0, 0, curve), "g": Decisions(0, 0, 10, curve)})

    day = FirstStage.stack([step(0), step(1)])
    assert day.cost(day.upper).tolist() == [30, 130]


@pytest.mark.parametrize(
    ("others", "message"), [([], "one for each of .'contract'."), ([1], "contract at bus 9")]
)
def test_a_plan_must_give_it_within_its_bounds(study, others, message):
    with pytest.raises(mg.InputError, match=message):
        mg.evaluate(study, mg.Plan(0, np.zeros(4), others=others))


def test_a_day_plans_it_too():
    """The contract is cheaper than the grid, and the load always needs all of it."""
    site = mg.Site([mg.Load("homes", 100), mg.Battery("store", 50, 25)])
    day = mg.load_study(site, day_ahead=0.2, buy=0.3, sell=0.1, **{"horizon.steps": 3})
    steps = [replace(x, microgrid=with_contract(x.microgrid, 0, 20, 0.12)) for x in day.steps]
    day = replace(day, steps=tuple(steps))
    solution = mg.solve_sa(day, gap=0.01, elns_error=0.1)
    assert "contract (kW)" in repr(solution)
    for result in mg.compare(day, solution=solution, scenarios=8).values():
        assert_allclose(result.plan.others, 20, atol=1e-3)
        means = result.schedule.means
        given = sum(means[name] for name in ("generation", "imported", "discharge", "shed"))
        taken = sum(means[name] for name in ("demand", "exported", "charge", "dumped"))
        assert_allclose(given, taken, atol=1e-3)
