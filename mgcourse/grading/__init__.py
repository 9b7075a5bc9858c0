"""A graded course on nbgrader. docs/instructors.md is its manual."""
