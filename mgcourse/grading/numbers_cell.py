"""The cell that holds a student's own numbers: how it is written, and how it is read back."""

import ast
import re
import warnings
from pprint import pformat
from typing import Any

from mgcourse.grading.marking import Numbers

NUMBERS_CELL = "numbers"

_HEADING = "# The numbers of student {!r}. Grading puts them back if they are changed."
_NAME_IN_HEADING = re.compile(r"""(?m)^# The numbers of student (['"])(?P<student>.+?)\1\. """)


def numbers_source(numbers: Numbers, student: str) -> str:
    """The code of a student's `numbers` cell.

    >>> print(numbers_source({"eta": 0.5}, "ab12"))
    # The numbers of student 'ab12'. Grading puts them back if they are changed.
    eta = 0.5
    """
    lines = [_HEADING.format(student)]
    for name, value in numbers.items():
        start = f"{name} = "
        text = pformat(value, width=80 - len(name), compact=True, sort_dicts=False)
        lines.append(start + text.replace("\n", "\n" + " " * len(start)))
    return "\n".join(lines)


def students_named(source: str) -> set[str]:
    """The students whom the heading of `numbers_source` names, wherever it stands in `source`.

    >>> students_named(numbers_source({"eta": 0.5}, "o'neil"))
    {"o'neil"}
    """
    return {heading["student"] for heading in _NAME_IN_HEADING.finditer(source)}


def has_heading(source: str) -> bool:
    """Whether a cell begins as `numbers_source` begins it."""
    return bool(_NAME_IN_HEADING.match(source))


def numbers_in(source: str) -> Numbers:
    """The values that a `numbers` cell assigns, without running it; none if it is not plain."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about the student's syntax
            lines: Any = ast.parse(source).body
        return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
        return {}


def grade_id(cell: Any) -> str:
    """nbgrader's name for a cell, or "" if it has none."""
    try:
        name = cell["metadata"]["nbgrader"]["grade_id"]
    except (KeyError, TypeError):
        return ""
    return name if isinstance(name, str) else ""
