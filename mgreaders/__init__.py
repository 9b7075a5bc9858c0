"""Readers of MATPOWER cases and time series, however they were saved. They know no microgrid."""
