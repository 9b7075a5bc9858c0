"""Every chapter's checks, and the diagnoses that they share."""

import numpy as np
import pytest

from mgcourse.checks import BLANK, CORRECT, Exercise, chapters, exercises_of
from mgtutor.teach import assert_correct, check


def giving(exercise, verdict):
    return lambda *arguments: exercise.answers(*arguments)[verdict]


def as_answer(exercise, function):
    return function if exercise.trials else function()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for chapter in chapters() for name in exercises_of(chapter)])
def test_accepts_the_solution_and_names_each_mistake(name, capsys):
    exercise = exercises_of(name.partition(".")[0])[name]

    def verdict(answer):
        check(name, answer)
        return capsys.readouterr().out.strip()

    assert verdict(as_answer(exercise, giving(exercise, CORRECT))) == CORRECT
    assert verdict(...) == verdict(as_answer(exercise, lambda *_: ...)) == BLANK
    messages = set(exercise.answers(*exercise.trials()[0] if exercise.trials else ())) - {CORRECT}
    assert messages
    for message in messages:
        assert verdict(as_answer(exercise, giving(exercise, message))) == f"Not yet. {message}"


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        ((1, -2.001, 3), CORRECT),
        ([[1], [-2], [3]], CORRECT),
        ((1, np.array([-2, 3])), CORRECT),
        (np.array([1, ..., 3]), BLANK),
        ([-1, 2, -3], "opposite sign"),
        ([1, 2, 3], "a sign is wrong"),
        ([100, -200, 300], "units"),
        ([1, -2, 4], "4 at index 2, is too large"),
        ([1, np.nan, 3], "NaN"),
        (1, "should be 3 numbers, but yours is one number"),
        ("three", "not this str"),
        ({"a": 1}, "not this dict"),
        (len, "not a function"),
    ],
)
def test_diagnoses_a_value(answer, says):
    assert says in Exercise(lambda: {CORRECT: [1, -2, 3]}).judge(answer)


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        (lambda x: np.multiply(x, 2, out=x), CORRECT),
        (lambda x: x * ..., BLANK),
        (lambda x: None, "return statement"),
        (lambda x: x[5], "raised IndexError"),
        (lambda x: x**2, "fails 1 of 2 trials"),
        (4, "function itself"),
    ],
)
def test_diagnoses_a_function(answer, says):
    trials = [(np.array([2.0]),), (np.array([3.0]),)]
    assert says in Exercise(lambda x: {CORRECT: 2 * x}, lambda: trials).judge(answer)


def test_a_failure_shows_short_arguments_and_enough_digits():
    exercise = Exercise(lambda a, b: {CORRECT: a * b}, lambda: [(1, 2), (1000, 2.5)], rtol=1e-6)
    verdict = exercise.judge(lambda a, b: a * b + 0.25 * (a > 1))
    assert "(1000, 2.5)" in verdict and "2500.25, is close, but too large" in verdict


@pytest.mark.parametrize(
    ("name", "says"),
    [("power_flow.99", "power_flow.1"), ("powerflow.1", "power_flow"), (3, "name comes first")],
)
def test_a_wrong_name_is_explained_not_raised(name, says, capsys):
    check(name, 1)
    assert says in capsys.readouterr().out


def test_a_wrong_solution_stops_the_book():
    with pytest.raises(AssertionError, match="power_flow.5"):
        assert_correct("power_flow.5", "falls")
