"""A failed case, written out as code that a student can paste into the notebook and run."""

from collections.abc import Mapping
from textwrap import wrap
from types import SimpleNamespace
from typing import Any

import numpy as np

INDENT = " " * 8
WIDTH = 90  # of a line of feedback
_LONGEST = 1500  # characters of one value that are shown


def as_code(value: Any, arrays: bool = True) -> str:
    """Python for `value`, to six digits. Without `arrays`, an array is written as a list.

    >>> as_code({"H": np.array([[0, -2 / 3]]), "ends": (0, 1)})
    "{'H': np.array([[0.0, -0.666667]]), 'ends': (0, 1)}"
    """
    if isinstance(value, np.ndarray | np.generic):
        text = as_code(value.tolist())
        return f"np.array({text})" if arrays and value.ndim else text
    if isinstance(value, float):
        rounded = float(f"{round(value, 12):.6g}")
        return repr(rounded + 0.0)  # adding zero turns -0.0 into 0.0
    if isinstance(value, list | tuple):
        text = ", ".join(as_code(item, arrays) for item in value)
        if isinstance(value, list):
            return f"[{text}]"
        return f"({text},)" if len(value) == 1 else f"({text})"
    if isinstance(value, Mapping):
        pairs = (f"{key!r}: {as_code(item, arrays)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, SimpleNamespace):
        pairs = (f"{key}={as_code(item, arrays)}" for key, item in vars(value).items())
        return f"SimpleNamespace({', '.join(pairs)})"
    if isinstance(value, np.random.Generator):
        return "np.random.default_rng()"
    if value is None or isinstance(value, int | str):
        return repr(value)
    return f"<{type(value).__name__}>"


def example(expression: str, names: Mapping[str, Any], values: Mapping[str, Any]) -> list[str]:
    """The lines that set `names` and call `expression`, and then `values` as comments.

    >>> lines = example("shortfall(d, 4)", {"d": 6.5}, {"expected": 2.5, "received": 6.5})
    >>> [line.strip() for line in lines]
    ['d = 6.5', 'shortfall(d, 4)', '# expected: 2.5', '# received: 6.5']
    """
    lines = []
    for name, value in names.items():
        code = as_code(value)
        shown = code if len(code) <= _LONGEST else "...  # too long to show"
        lines += _wrapped(f"{name} = ", shown, "    ")
    if names:
        lines += _wrapped("", expression, "    ")
    for label, value in values.items():
        code = as_code(value, arrays=False)
        shown = code if len(code) <= _LONGEST else f"{code[:_LONGEST]} ..."
        lines += _wrapped(f"# {label}: ", shown, "#     ")
    return lines


def _wrapped(head: str, text: str, hanging: str) -> list[str]:
    return wrap(
        text,
        WIDTH,
        initial_indent=INDENT + head,
        subsequent_indent=INDENT + hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )
