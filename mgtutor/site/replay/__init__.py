"""Replaying a site from its own meters, day after day."""
