"""What an instructor's ``nbgrader_config.py`` loads by this path."""

from mgcourse.grading.restore import Personalise, Restore

__all__ = ["Personalise", "Restore"]
