"""A hidden test that the grader plays out step by step, so that no later step can be seen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mgcourse.grading.marking import Ask, Case, Check

Act = Callable[[Sequence[Case]], list[Any]]
"""Puts one step's cases to the student's code, and returns its answers."""


class _Refused(Exception):
    """An answer failed its verdict. The arguments are the lines of the feedback."""


@dataclass(frozen=True)
class Simulation:
    """The hidden test of one test cell, where each question depends on the answers before it.

    The student's kernel is told of a step only once it has answered the step before.

    Attributes
    ----------
    expression : str
        Evaluated among the notebook's names, once for each case of each step.
    play : callable
        Calls its argument once for each step, with that step's cases. Returns a summary for the
        feedback, and whether each goal was met. The goals share the cell's points equally. An
        answer that fails its verdict ends the run, which then earns nothing.
    personal : bool
        Whether it asks about the student's own numbers.
    """

    expression: str
    play: Callable[[Act], tuple[str, Mapping[str, bool]]]
    personal: bool = field(default=False, kw_only=True)

    @property
    def expressions(self) -> list[str]:
        """All that is evaluated in the student's kernel."""
        return [self.expression]

    def run(self, ask: Ask) -> tuple[float, list[str]]:
        """The share of the points that the kernel behind `ask` earns, and the feedback."""

        def act(cases: Sequence[Case]) -> list[Any]:
            question = self.expression, [names for names, _ in cases]
            (results,) = ask([question], False)["results"]  # False: it may call mgtutor
            failure = Check("every step is carried out", self.expression, cases).failure(results)
            if failure:
                raise _Refused(*failure)
            return [result["value"] for result in results]

        try:
            summary, goals = self.play(act)
        except _Refused as refusal:
            return 0, list(refusal.args)
        lines = [f"{'passed' if met else 'FAILED'}  {about}" for about, met in goals.items()]
        return sum(map(bool, goals.values())) / len(goals), [summary, *lines]
