import json

import numpy as np
import pytest
from scipy.stats import chi2

from mgtutor import Estimate
from mgtutor.base.estimates import Tally


def tallies(draw, n, runs=1000):
    rng = np.random.default_rng(0)
    return [Tally.of_draws(draw(rng, (1, n))) for _ in range(runs)]


def coverage(estimates, truth):
    return np.mean([x.low <= truth <= x.high for x in estimates])


@pytest.mark.parametrize("events", [0.3, 1, 3, 10, 30, 100])
def test_a_rare_amount_and_its_chance_are_covered(events):
    chance = events / 500
    sizes = tallies(lambda rng, shape: rng.random(shape) ** 2 * (rng.random(shape) < chance), 500)
    assert coverage([x.amount(0, most=1) for x in sizes], chance / 3) > 0.92
    seen = tallies(lambda rng, shape: 1.0 * (rng.random(shape) < chance), 500)
    assert coverage([x.chance(0) for x in seen], chance) > 0.92
    missed = tallies(lambda rng, shape: 1.0 * (rng.random(shape) > chance), 500)
    assert coverage([x.chance(0) for x in missed], 1 - chance) > 0.92


def test_with_equal_events_the_upper_end_is_poissons():
    tally = Tally.of_draws(np.array([[2.0] * 5 + [0.0] * 995]))
    assert tally.amount(0, most=2).high == pytest.approx(2 * chi2.ppf(0.975, 12) / 2 / 1000)


def test_what_cannot_happen_has_no_margin():
    assert Tally.of_draws(np.zeros((1, 10))).amount(0, most=0) == Estimate(0, 0)


def test_a_skewed_cost_needs_a_larger_sample():
    def too_small(draw, n):
        return np.mean([x.signed(0).half_width == np.inf for x in tallies(draw, n, 100)])

    assert too_small(lambda rng, shape: rng.normal(size=shape), 29) == 1
    assert too_small(lambda rng, shape: rng.normal(size=shape), 100) == 0
    assert too_small(lambda rng, shape: rng.lognormal(0, 1.5, shape), 100) > 0.9
    assert too_small(lambda rng, shape: np.full(shape, 2563.7), 100) == 0


def test_chunks_add_up():
    values = np.random.default_rng(0).random((2, 60))
    tally = Tally.of([[values[:, :10], values[:, 10:30]], [values[:, 30:]]])
    np.testing.assert_allclose(tally.means, values.reshape(2, 2, 30).mean(2).T)
    np.testing.assert_allclose(tally.sums, Tally.of_draws(values).sums)


def test_too_small_a_sample_is_said_and_survives_json():
    estimate = Estimate(2.0, np.inf)
    assert repr(estimate) == "2.000 (sample too small)"
    assert (
        Estimate.from_dict(json.loads(json.dumps(estimate.to_dict(), allow_nan=False))) == estimate
    )
