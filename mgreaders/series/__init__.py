"""Time series, read as portals and spreadsheets write them."""

from mgreaders.series.read import read_series
from mgreaders.series.result import Series

__all__ = ["Series", "read_series"]
