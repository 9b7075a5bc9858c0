from dataclasses import replace

import numpy as np
import pytest

import mgtutor as mg


def one_bus(eta):
    """Half the time 10 MW are missing at a price of 60, so ν sheds (60 − ν)/4 of them."""
    scenarios = mg.Scenarios([[10.0], [0.0]], [[0.0], [0.0]], 60, 10)
    return mg.load_study(mg.make_case([5]), units="MW", shedding=2, elns_limit=eta), scenarios


@pytest.mark.parametrize(("eta", "nu"), [(1, 52), (0.01, 59.92), (4, 28), (6, 0)])
@pytest.mark.parametrize("guess", [None, 0, 55, 1e5])
def test_the_search_by_hand(eta, nu, guess):
    study, scenarios = one_bus(eta)
    assert mg.price_of_reliability(study, mg.Plan(0, nu=guess), scenarios) == pytest.approx(nu)


def test_the_dual_function_by_hand():
    study, scenarios = one_bus(1)
    expected = (5 * 60 + 2 * 5**2 + 40 * 5) / 2 - 40 * 1
    assert mg.dual_function(study, mg.Plan(0, nu=40), scenarios) == pytest.approx(expected)


def test_the_search_maximises_a_concave_function(optimum):
    study, plan = mg.load_study("congested"), optimum["congested"][0]
    scenarios = study.sample(2000)
    nu = mg.price_of_reliability(study, plan, scenarios)
    grid = np.linspace(0.5, 1.5, 11) * nu
    values = [mg.dual_function(study, replace(plan, nu=price), scenarios) for price in grid]
    assert np.argmax(values) == 5
    assert (np.diff(values, 2) < 0).all()


def test_a_plan_that_cannot_meet_the_limit():
    study = mg.load_study("islanded")
    with pytest.raises(mg.UnreachableLimitError, match="least ELNS"):
        mg.price_of_reliability(study, mg.Plan(0, [0, 0, 0, 0]), study.sample(500))
