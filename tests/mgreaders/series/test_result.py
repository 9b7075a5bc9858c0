"""A series on a regular grid."""

import numpy as np
import pandas as pd
import pytest

import mgtutor as mg

NAN = np.nan


def uneven():
    """An hour, two quarters, a half-hour with no value, a quarter with no row, and a quarter."""
    starts, lengths = np.array([[0, 60, 75, 90, 135], [60, 15, 15, 30, 15]], "timedelta64[m]")
    stamps = np.datetime64("2025-10-01T00:00:00") + starts
    return mg.Series("load", stamps, np.array([8, 1, 2, NAN, 5]), lengths)


@pytest.mark.parametrize(
    ("minutes", "means"),
    [
        (15, [8, 8, 8, 8, 1, 2, NAN, NAN, NAN, 5]),
        (30, [8, 8, 1.5, NAN, NAN]),
        (40, [8, (8 * 20 + 15 + 2 * 5) / 40, NAN, NAN]),
        (60, [8, NAN, NAN]),
        (90, [(8 * 4 + 1 + 2) / 6, NAN]),
    ],
)
def test_every_holds_coarser_values_and_averages_finer_ones(minutes, means):
    grid = uneven().every(minutes)
    np.testing.assert_allclose(grid, means, rtol=1e-14)
    starts = pd.date_range("2025-10-01", periods=len(means), freq=f"{minutes}min", tz="UTC")
    assert grid.index.tolist() == starts.tolist()


@pytest.mark.parametrize("minutes", [0, -15, NAN, "15"])
def test_every_needs_a_positive_number(minutes):
    with pytest.raises(mg.InputError, match="minutes must be a positive number"):
        uneven().every(minutes)
