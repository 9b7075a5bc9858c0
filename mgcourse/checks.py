"""Check a student's answer to an exercise, and say what is wrong with it."""

import copy
import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mgcourse import exercises
from mgtutor.base.arrays import Array
from mgtutor.base.errors import InputError

CORRECT = "Correct."
BLANK = "Not answered yet. Replace each ... with your own work, then run the cell again."

Answers = dict[str, Any]
"""The right answer under `CORRECT`, and each typical mistake under its message."""
Trials = list[tuple]
"""The tuples of arguments on which a student's function is tried."""


@dataclass(frozen=True)
class Exercise:
    """How to check one exercise. An answer is numbers, a word, or a function that gives them.

    Attributes
    ----------
    answers
        Gives the `Answers`: the right one, and the typical mistakes.
    trials
        Only where the answer is a function: gives the tuples of arguments to try it on.
        `answers` then takes the same arguments; otherwise it takes none.
    rtol, atol
        How close is right, as in `numpy.isclose`. The default admits three significant digits.

    Examples
    --------
    >>> double = Exercise(lambda x: {CORRECT: 2 * x, "You squared.": x**2}, lambda: [(2,), (3,)])
    >>> double.judge(lambda x: x + x), double.judge(lambda x: x * x)
    ('Correct.', 'Not yet. You squared.')
    """

    answers: Callable[..., Answers]
    trials: Callable[[], Trials] | None = None
    rtol: float = 5e-3
    atol: float = 1e-6

    def judge(self, answer: Any) -> str:
        """The verdict on `answer`: `CORRECT`, `BLANK`, or what is wrong."""
        if _is_blank(answer):
            return BLANK
        if self.trials is None and callable(answer):
            return "Not yet. Pass the value, not a function that computes it."
        if self.trials is not None and not callable(answer):
            return "Not yet. Pass the function itself: its name, with no brackets after it."
        trials = self.trials() if self.trials else [()]
        try:
            given = _run(answer, trials) if self.trials else [answer]
        except Exception as error:
            if isinstance(error, NotImplementedError) or "'ellipsis'" in str(error):
                return BLANK
            return f"Not yet. Your function raised {type(error).__name__}: {error}"
        if any(value is None for value in given):
            return "Not yet. Your function returns nothing. Does it end with a return statement?"
        if _is_blank(given):
            return BLANK
        known = _run(self.answers, trials)
        faults = self._faults(given, known, CORRECT)
        if not faults:
            return CORRECT
        for message in known[0]:
            if not self._faults(given, known, message):
                return f"Not yet. {message}"
        where = f"It fails {len(faults)} of {len(trials)} trials. " if len(trials) > 1 else ""
        first = min(faults)
        if trials[first] and all(isinstance(x, Real) for x in trials[first]):
            where += f"Try the arguments ({', '.join(f'{x:g}' for x in trials[first])}). "
        return f"Not yet. {where}{faults[first]}"

    def _faults(self, given: list, known: list[Answers], message: str) -> dict[int, str]:
        """How `given` differs from the answers under `message`, by the number of the trial."""
        faults = {}
        for trial, answers in enumerate(known):
            fault = self._fault(given[trial], answers[message])
            if fault:
                faults[trial] = fault
        return faults

    def _fault(self, given: Any, expected: Any) -> str:
        if isinstance(expected, str):
            if not isinstance(given, str):
                return "Answer with one of the choices, in quotes."
            same = given.strip().casefold() == expected.casefold()
            return "" if same else "That is not the right choice."
        want = _numbers(expected)
        try:
            got = _numbers(given)
        except (TypeError, ValueError):
            return f"The answer should be {_shape(want)}, not this {type(given).__name__}."
        if got.squeeze().shape != want.squeeze().shape:
            return f"The answer should be {_shape(want)}, but yours is {_shape(got)}."
        return self._numerical_fault(got.ravel(), want.ravel())

    def _numerical_fault(self, got: Array, want: Array) -> str:
        """What is wrong with as many numbers as were asked for, or "" if nothing is."""

        def close(values: Any) -> Any:
            return np.isclose(values, want, rtol=self.rtol, atol=self.atol)

        if close(got).all():
            return ""
        if not np.isfinite(got).all():
            return "Your answer holds NaN or infinity. Look for a division by zero."
        if close(-got).all():
            return "Your answer has the opposite sign."
        if close(got / 100).all() or close(got * 100).all():
            return "Your answer is out by a factor of 100. Check the units."
        if close(np.copysign(got, want)).all():
            return "The sizes are right, but a sign is wrong."
        wrong = np.flatnonzero(~close(got))
        first = wrong[0]
        side = "large" if got[first] > want[first] else "small"
        if np.isclose(got[first], want[first], rtol=1e-3, atol=0):
            value = f"{got[first]:.7g}"  # four digits could look right
            verdict = f"is close, but too {side}"
        else:
            value = f"{got[first]:.4g}"
            verdict = f"is too {side}"
        if got.size == 1:
            return f"Your answer, {value}, {verdict}."
        return (
            f"Wrong entries: {len(wrong)} of {got.size}, counting along all that you give. "
            f"The first, {value} at index {first}, {verdict}."
        )


def check(name: str, answer: Any = ...) -> None:
    """Print whether `answer` solves the exercise `name`, or what is wrong. It never raises.

    >>> check("power_flow.1", [0, 0])
    Not yet. The answer should be 3 numbers, but yours is 2 numbers.
    """
    try:
        print(find(name).judge(answer))
    except Exception as error:
        print(f"Could not check this. {error}")


def assert_correct(name: str, answer: Any) -> None:
    """Raise unless `answer` solves the exercise. The book's own solutions end with this."""
    verdict = find(name).judge(answer)
    if verdict != CORRECT:
        raise AssertionError(f"{name}: {verdict}")


def chapters() -> list[str]:
    """The chapters that have checks: the modules of `mgcourse.exercises`."""
    return [module.name for module in pkgutil.iter_modules(exercises.__path__)]


def exercises_of(chapter: str) -> dict[str, Exercise]:
    """A chapter's checks, by names such as "power_flow.2"."""
    if chapter not in chapters():
        raise InputError(f"No chapter is called {chapter!r}. Choose from {', '.join(chapters())}.")
    table = importlib.import_module(f"{exercises.__name__}.{chapter}").EXERCISES
    return {
        f"{chapter}.{number}": Exercise(entry) if callable(entry) else entry
        for number, entry in table.items()
    }


def find(name: str) -> Exercise:
    """The exercise with a name such as "power_flow.2"."""
    if not isinstance(name, str):
        raise InputError('The exercise\'s name comes first, as in check("power_flow.2", answer).')
    known = exercises_of(name.partition(".")[0])
    if name not in known:
        raise InputError(f"No check is called {name!r}. Choose from {', '.join(known)}.")
    return known[name]


def _run(function: Callable, trials: Trials) -> list:
    # Copies, since a student's function may change its arguments in place.
    return [function(*copy.deepcopy(arguments)) for arguments in trials]


def _is_blank(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return any(map(_is_blank, value))
    return value is None or value is ...


def _numbers(value: Any) -> Any:
    try:
        return np.asarray(value, dtype=float)
    except ValueError:
        if not isinstance(value, list | tuple):
            raise
        # Parts of different shapes, such as (p0, g), are laid end to end.
        return np.concatenate([_numbers(part).ravel() for part in value])


def _shape(values: Any) -> str:
    if values.size == 1:
        return "one number"
    return f"{values.size} numbers" if values.ndim == 1 else f"an array of shape {values.shape}"
