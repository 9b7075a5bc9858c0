"""What an instructor's ``nbgrader_config.py`` loads by this path."""

from mgcourse.grading.hooks import Collector, mend

__all__ = ["Collector", "mend"]
