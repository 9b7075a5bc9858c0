"""The checks on numbers from a caller."""

import numpy as np
import pytest

from mgtutor import InputError
from mgtutor.base.arrays import check_count, finite_array


def test_good_values_pass():
    assert finite_array([1, 2], "wind").dtype == float
    assert [check_count(count, "samples", most=9) for count in (1, np.int64(9))] == [1, 9]


@pytest.mark.parametrize("values", [[1, np.nan], np.inf, "many", [[1], [1, 2]], None])
def test_bad_arrays(values):
    with pytest.raises(InputError, match="^wind "):
        finite_array(values, "wind")


@pytest.mark.parametrize("count", [0, 10, 2.5, True, "3"])
def test_bad_counts(count):
    with pytest.raises(InputError, match="samples must be a whole number from 1 to 9"):
        check_count(count, "samples", most=9)
