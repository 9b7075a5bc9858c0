import numpy as np
import pytest
from numpy.testing import assert_allclose

from mgtutor.fast.line_search import line_search


@pytest.mark.parametrize("count", [5, 40, 400])
def test_the_step_makes_up_the_shortfall_or_is_the_longest(count):
    rng, n = np.random.default_rng(count), 300
    down = rng.integers(-3, 4, (n, count)) * rng.choice([1, 1.37], (n, count))  # some are tied
    up = down + rng.choice([0, 0.5, 2], (n, count))
    push = rng.normal(size=(n, count)) * (rng.random((n, count)) < 0.9)
    speed = push * rng.choice([1, 100], count)

    def made_up(step):
        return np.vecdot(push, np.clip(step[:, None] * speed, down, up) - np.clip(0, down, up))

    shortfall, longest = count * 10 ** rng.uniform(-5, 0, n), 10 ** rng.uniform(-2, 2, n)
    step = line_search(down, up, speed, push, shortfall, longest)
    assert 0 < (step == longest).sum() < n
    assert_allclose(made_up(step), np.minimum(shortfall, made_up(longest)), rtol=2e-5, atol=1e-9)
