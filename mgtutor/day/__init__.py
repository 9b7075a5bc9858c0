"""A study over several steps: its data, its random days, and what `storage.py` calls on."""
