"""Beside a huge ν the slope of the shedding penalty rounds away. The power must still balance."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mgtutor as mg


def overloaded(preset, penalty):
    """A site whose load is a hundred times its connection, and some scenarios."""
    study = mg.load_study(preset)
    microgrid = replace(
        study.microgrid,
        import_limit=study.microgrid.nominal_load.sum() / 100,
        shedding_penalty=penalty * study.microgrid.shedding_penalty,
    )
    return microgrid, study.sample(40, seed=1)


def assert_feasible(microgrid, scenarios, outcome):
    supply = (scenarios.wind.sum(1) - outcome.curtailed.sum(1)) + outcome.redispatch.sum(1)
    used = scenarios.demand.sum(1) - outcome.total_shed + outcome.dumped.sum(1)
    tolerance = 1e-7 * microgrid.power_scale
    assert_allclose(supply + outcome.trade, used, rtol=0, atol=tolerance)
    assert (abs(outcome.flows) <= microgrid.network.rating + tolerance).all()


@pytest.mark.parametrize("nu", [1e7, 1e10, 1e13, None])
@pytest.mark.parametrize("penalty", [1, 1e-6, 1e-12])
@pytest.mark.parametrize("preset", ["campus", "congested"])
def test_a_huge_nu_sheds_the_least_and_balances(preset, penalty, nu):
    microgrid, scenarios = overloaded(preset, penalty)
    plan = mg.Plan(0, 0 * microgrid.g_max, nu)
    outcome = mg.dispatch_real_time(microgrid, plan, scenarios)
    assert_feasible(microgrid, scenarios, outcome)
    least = mg.dispatch_reference(microgrid, replace(plan, nu=None), scenarios[:2]).total_shed
    assert_allclose(outcome.total_shed[:2], least, atol=1e-5 * microgrid.power_scale)


@pytest.mark.parametrize("nu", [1e10, 1e13])
@pytest.mark.parametrize("preset", ["campus", "congested"])
def test_so_does_one_above_an_allowance(preset, nu):
    microgrid, scenarios = overloaded(preset, penalty=1e-12)
    plan = mg.Plan(0, np.zeros_like(microgrid.g_max), nu, allowance=0.3 * microgrid.power_scale)
    assert_feasible(microgrid, scenarios, mg.dispatch_real_time(microgrid, plan, scenarios))
