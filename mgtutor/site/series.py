"""Time series are read by `mgreaders`. These two of its names are public, as mgtutor's."""

from mgreaders.series import Series, read_series

__all__ = ["Series", "read_series"]
