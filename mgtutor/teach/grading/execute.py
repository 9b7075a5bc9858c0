"""What an instructor's ``nbgrader_config.py`` loads by this path."""

from mgcourse.grading.execute import RunAndMark

__all__ = ["RunAndMark"]
