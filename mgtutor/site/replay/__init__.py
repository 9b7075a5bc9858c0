"""Replaying the past. `backtests.py` starts one of two kinds, and `ledger.py` holds the result.

- A site with meters, day after day: `run.py`, then `one_day.py`, with `state.py` between the days.
- A market's series, whose hours are independent and run in parallel: `hours.py`, `one_hour.py`.
"""
