"""SA on a day: its step sizes and its stopping rule. Read from `solve.py`."""
