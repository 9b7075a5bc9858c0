"""Hidden tests. The student's kernel gets their inputs; the right answers stay in the grader."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mgcourse.checks import CORRECT, Exercise
from mgcourse.grading.example import as_code, example
from mgcourse.grading.probe import UNANSWERED
from mgtutor.base.errors import InputError, SolverError

Numbers = dict[str, Any]
"""One student's variant: the names in the notebook's `numbers` cell, and their plain values."""
Verdict = Callable[[Any], str | None]
"""Says what is wrong with an answer, or returns None. Arrays arrive as nested lists."""
Case = tuple[Mapping[str, Any], Verdict]
Questions = list[tuple[str, list[Mapping[str, Any]]]]
Ask = Callable[[Questions, bool], Mapping[str, Any]]
"""Runs `probe.answer` among the student's names, and returns its reply."""


class Fault(str):
    """A verdict's words, with the two values that the feedback shows below them.

    A verdict may return plain text instead. The feedback then shows the whole answer received.
    """

    values: dict[str, Any]

    def __new__(cls, words: str, expected: Any = None, received: Any = None) -> "Fault":
        fault = super().__new__(cls, words)
        fault.values = {"expected": expected, "received": received}
        return fault


class _FailedCase(NamedTuple):
    names: Mapping
    fault: str
    result: Mapping


@dataclass(frozen=True)
class Check:
    """One share of a part's points, earned only if every one of its cases is right.

    Attributes
    ----------
    about : str
        What is tried, in the words of the feedback.
    expression : str
        Evaluated among the notebook's names, once for each case.
    cases : list of (dict, callable)
        More names for the expression, and the verdict on its value.
    """

    about: str
    expression: str
    cases: Sequence[Case]

    def failure(self, results: Sequence[Mapping[str, Any]]) -> list[str]:
        """The feedback on the failed case with the smallest input, or no lines if none failed."""
        failed = []
        for (names, verdict), result in zip(self.cases, results, strict=True):
            fault = _fault(verdict, result)
            if fault:
                failed.append(_FailedCase(names, fault, result))
        if not failed:
            return []
        names, fault, result = min(failed, key=lambda case: len(as_code(case.names)))
        lines = [f"FAILED  {self.about}: {fault}"]
        if fault == UNANSWERED:
            return lines
        received = {"received": result["value"]} if "value" in result else {}
        values = fault.values if isinstance(fault, Fault) else received
        return lines + example(self.expression, names, values)


@dataclass(frozen=True)
class Part:
    """The hidden tests of one test cell.

    Attributes
    ----------
    checks : list of Check
        They share the cell's points equally.
    from_scratch : bool
        Whether the part fails if it runs any of mgtutor's code.
    personal : bool
        Whether it asks about the student's own numbers.
    """

    checks: Sequence[Check]
    from_scratch: bool = field(default=False, kw_only=True)
    personal: bool = field(default=False, kw_only=True)

    @classmethod
    def function(
        cls,
        expression: str,
        kinds: Mapping[str, Callable[..., Case]],
        cases: int = 3,
        *,
        small: bool = False,
    ) -> "Part":
        """A part that asks for a function from scratch. Each kind of input is one check.

        With `small`, each kind is also called with ``small=True``, for a case that is short enough
        to work by hand. The feedback shows the smallest case that fails.
        """
        checks = []
        for about, make in kinds.items():
            made = [make(small=True)] if small else []
            checks.append(Check(about, expression, made + [make() for _ in range(cases)]))
        return cls(checks, from_scratch=True)

    @classmethod
    def answers(cls, **verdicts: Verdict) -> "Part":
        """A part that asks for variables, by name, about the student's own numbers."""
        checks = [Check(name, name, [({}, verdict)]) for name, verdict in verdicts.items()]
        return cls(checks, personal=True)

    @property
    def expressions(self) -> list[str]:
        """All that is evaluated in the student's kernel."""
        return [check.expression for check in self.checks]

    def run(self, ask: Ask) -> tuple[float, list[str]]:
        """The share of the points that the kernel behind `ask` earns, and the feedback."""
        return self.mark(ask(self.questions(), self.from_scratch))

    def questions(self) -> Questions:
        """All that the student's kernel is told."""
        return [(check.expression, [names for names, _ in check.cases]) for check in self.checks]

    def mark(self, reply: Mapping[str, Any]) -> tuple[float, list[str]]:
        """The share of the points that `reply`, from `probe.answer`, earns, and the feedback."""
        if self.from_scratch and reply["library"]:
            called = reply["library"]
            return 0, [f"This part asks for your own code, but it called mgtutor's `{called}`."]
        passed = 0
        lines = []
        for check, results in zip(self.checks, reply["results"], strict=True):
            failure = check.failure(results)
            if failure:
                lines += failure
            else:
                passed += 1
                lines.append(f"passed  {check.about}")
        return passed / len(self.checks), lines


def near(
    expected: ArrayLike,
    rtol: float = 1e-3,
    atol: float = 1e-6,
    mistakes: Mapping[str, ArrayLike] | None = None,
    *,
    piece: str = "",
) -> Verdict:
    """The verdict for numbers. `mistakes` maps an explanation to the answer that deserves it.

    If the verdict is given only a piece of the answer, `piece` names it for the feedback.

    >>> verdict = near([1.0, 2.0], mistakes={"You left out the wind.": [1.0, 3.0]})
    >>> verdict([1.0001, 2]), verdict([1, 3]), verdict([-1, -2])
    (None, 'You left out the wind.', 'Your answer has the opposite sign.')
    """
    answers = {CORRECT: expected, **(mistakes or {})}
    arrays = {message: np.asarray(answer) for message, answer in answers.items()}
    exercise = Exercise(lambda: arrays, rtol=rtol, atol=atol)

    def verdict(value: Any) -> str | None:
        message = exercise.judge(value)
        if message == CORRECT:
            return None
        words = message.removeprefix("Not yet. ")
        return Fault(f"Look at {piece}. {words}" if piece else words, expected, value)

    return verdict


def _fault(verdict: Verdict, result: Mapping[str, Any]) -> str | None:
    if "error" in result:
        return str(result["error"])
    if result["value"] is None:
        return "The answer is None. Is a `return` missing?"
    try:
        return verdict(result["value"])
    except (InputError, SolverError) as error:
        return f"The answer cannot be carried out. {error}"
    except (TypeError, ValueError, LookupError, OverflowError):
        return "The answer does not have the form asked for."
