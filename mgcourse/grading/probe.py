"""The half of a hidden test that runs in the student's kernel, where it is loaded by its path."""

import json
import pickle
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from pathlib import Path
from types import FrameType
from typing import Any

UNANSWERED = "There is no answer yet."
# This file cannot import them, so it finds the three packages beside its own.
_PACKAGES = [
    Path(__file__).resolve().parents[2] / name for name in ("mgreaders", "mgtutor", "mgcourse")
]


def answer(
    notebook: Mapping[str, Any],
    questions: Sequence[tuple[str, Sequence[Mapping[str, Any]]]],
    watch: bool,
) -> str:
    """As JSON: each expression's value in each case and, if `watch`, what of mgtutor it called."""
    called: list[str] = []
    known: dict[tuple[str, int], dict[str, Any]] = {}

    def result(expression: str, names: Mapping[str, Any]) -> dict[str, Any]:
        # Checks that judge one slow call in several ways share its names, and it runs once.
        key = expression, id(names)
        if key not in known:
            known[key] = _evaluate(expression, {**notebook, **deepcopy(dict(names))})
        return known[key]

    results = []
    with _watching(called) if watch else nullcontext():
        for expression, cases in questions:
            results.append([result(expression, names) for names in cases])
    return json.dumps({"results": results, "library": called[0] if called else None})


def serve(notebook: Mapping[str, Any], asked: str, answered: str) -> None:
    """`answer`, between two files. The reply is JSON because the grader must not unpickle it."""
    questions, watch = pickle.loads(Path(asked).read_bytes())
    Path(answered).write_text(answer(notebook, questions, watch))


def _evaluate(expression: str, names: dict[str, Any]) -> dict[str, Any]:
    try:
        return {"value": json.loads(json.dumps(eval(expression, names), default=_plain))}
    except NotImplementedError:
        return {"error": UNANSWERED}
    except NameError as error:
        return {"error": f"{error}. Its cell is blank, or stopped with an error."}
    except (Exception, SystemExit) as error:
        return {"error": f"Your code raised {type(error).__name__}: {error!s:.300}"}


def _plain(value: Any) -> Any:
    for method in ("tolist", "to_dict", "__float__"):
        if hasattr(value, method):
            return getattr(value, method)()
    return f"<{type(value).__name__}>"


@contextmanager
def _watching(called: list[str]) -> Iterator[None]:
    """Note each function of mgtutor that runs. Its file tells, whatever name it was given."""
    inside = {__file__: False}

    def note(frame: FrameType, event: str, argument: Any) -> None:
        code = frame.f_code
        if code.co_filename not in inside:
            path = Path(code.co_filename)
            inside[code.co_filename] = path.is_absolute() and any(
                path.resolve().is_relative_to(package) for package in _PACKAGES
            )
        if inside[code.co_filename] and code.co_name[0] not in "_<":
            called.append(code.co_name)

    old_trace = sys.gettrace()
    old_thread_trace = threading.gettrace()
    sys.settrace(note)
    threading.settrace(note)
    try:
        yield
    finally:
        sys.settrace(old_trace)
        threading.settrace(old_thread_trace)  # type: ignore[arg-type]
