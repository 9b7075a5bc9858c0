"""What tables and figures call each method."""

LABELS = {"sa": "SA", "mean": "AM1 mean", "reserve": "AM2 reserve", "worst_case": "AM3 worst case"}
ALL_LABELS = LABELS | {"rule": "rule", "mpc": "MPC", "perfect_foresight": "perfect foresight"}
