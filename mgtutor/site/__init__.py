"""A site of one's own: its study file, its meters, and replays of its past."""
