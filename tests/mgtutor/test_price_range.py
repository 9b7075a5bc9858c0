"""An hour's SA says how well it knows ν."""

import json

import numpy as np
import pytest

import mgtutor as mg
from mgtutor.cli import main

# At η = 2 the chargers must hardly ever shed to save a purchase. They are worth 0.2, and the
# dearest alternative costs 0.45. So ν is just under 0.25, and above that the ELNS is flat.
FLAT_NU = 0.2498


@pytest.mark.parametrize("seed", range(5))
def test_the_range_holds_the_true_nu_where_the_elns_is_flat(seed):
    solution = mg.solve_sa(mg.load_study("campus", elns_limit=2), seed, elns_error=0.05)
    assert abs(solution.plan.nu - FLAT_NU) <= solution.nu_half_width < 0.6 * solution.plan.nu
    assert repr(mg.Estimate(solution.plan.nu, solution.nu_half_width)) in repr(solution)


@pytest.mark.parametrize(
    ("preset", "nu"), [("paper", 7479), ("congested", 14_396), ("islanded", 93_546)]
)
def test_it_is_narrow_on_the_presets(preset, nu):
    solution = mg.solve_sa(mg.load_study(preset))
    assert abs(solution.plan.nu - nu) <= solution.nu_half_width < 0.06 * nu


def test_with_nothing_random_it_is_the_solvers_tolerance():
    certain = {"wind_penetration": 0, "demand_spread": 0, "buy": 6500, "sell": 1125}
    solution = mg.solve_sa(mg.load_study("paper", **certain))
    assert abs(solution.plan.nu - (3000 - 100 / 11)) <= solution.nu_half_width < 30


def test_a_limit_on_the_flat_itself_leaves_nu_poorly_determined():
    solution = mg.solve_sa(mg.load_study("campus", elns_limit=1.93), elns_error=0.1)
    assert solution.nu_half_width == np.inf
    assert "poorly determined" in repr(solution)


def test_a_slack_limit_has_no_doubt_and_another_method_no_estimate():
    assert mg.solve_sa(mg.load_study("paper", elns_limit=3)).nu_half_width == 0
    assert mg.solve_saa(mg.load_study("paper"), scenarios=16).nu_half_width is None


def test_the_command_shows_it(capsys):
    command = ["solve", "campus", "--set", "elns_limit=2", "--elns-error", "0.05"]
    main([*command, "--scenarios", "4096", "--json"])
    data = json.loads(capsys.readouterr().out)
    assert abs(data["nu"] - FLAT_NU) <= data["nu_half_width"]
    main([*command, "--scenarios", "4096"])
    assert repr(mg.Estimate(data["nu"], data["nu_half_width"])) in capsys.readouterr().out
