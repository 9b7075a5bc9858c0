"""MATLAB's expressions, against values worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from mgreaders.matpower.expressions import evaluate
from mgreaders.matpower.workspace import Workspace


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 8 / 4 / 2", [[6]]),
        ("[-2^2, 2^-1, 2^3^2, 2^-1^2, 2*-3]", [[-4, 0.5, 64, 0.25, -6]]),
        ("[1 -2 + 3 +4 (5) pi (6 -1)]", [[1, 1, 4, 5, np.pi, 5]]),
        ("[1 2; 3 4]' .* [1 10]", [[1, 30], [2, 40]]),
        ("6./[2 3]", [[3, 2]]),
        ("[1:3 9:-2:6]", [[1, 2, 3, 9, 7]]),
        ("sin(acos(.6))", [[0.8]]),
        ("find([1 Inf 3] > 2 & ~isinf([1 Inf 3]))", [[3]]),
        ("true + true", [[2]]),
        (
            "[size(ones(2, 3)) size(zeros(4), 2) numel(ones(2, 3)) length(ones(2, 5))]",
            [[2, 3, 4, 6, 5]],
        ),
        ("[max([1 NaN 3]) min([4 2; 3 5])]", [[3, 3, 2]]),
        ("horzcat(cat(1, 1, 2), repmat([3 4], 2, 1))", [[1, 3, 4], [2, 3, 4]]),
    ],
)
def test_expressions_follow_matlab(text, value):
    assert evaluate(text, Workspace()) == approx(np.array(value))
