"""Time series, read as portals and spreadsheets write them."""

from mgtutor.io.series.read import read_series
from mgtutor.io.series.result import Series

__all__ = ["Series", "read_series"]
