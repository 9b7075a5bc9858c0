"""Cost curves: x² + 2x, and a line whose slope rises from 10 to 15 at 1 and to 35 at 3."""

import numpy as np
from pytest import approx

from mgtutor.base.curves import CostCurves

CURVES = CostCurves(
    quadratic=np.array([1.0, 0.0]),
    linear=np.array([2.0, 10.0]),
    kinks=np.array([[0.0, 0.0], [1.0, 3.0]]),
    rises=np.array([[0.0, 0.0], [5.0, 20.0]]),
)


def test_total_and_marginal():
    x = np.array([[3.0, 0.5], [0.0, 4.0]])
    assert CURVES.total(x).tolist() == [15 + 5, 10 + 30 + 35]
    assert CURVES.marginal(x).tolist() == [[8, 10], [2, 35]]


def test_blocks_lie_between_the_limits():
    blocks = CURVES.blocks(np.array([1.0, 2.0]), np.array([4.0, 5.0]))
    assert np.array(blocks).T.tolist() == [[0, 3, 4, 2], [1, 1, 15, 0], [1, 2, 35, 0]]


def test_select_and_change_of_units():
    assert CURVES.select([1]).total(np.array([4.0])) == 75
    assert CURVES.in_units_of(100).total(np.array([0.03, 0.04])) == approx(15 + 75)
