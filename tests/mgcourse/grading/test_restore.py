"""Submissions whose cells were moved, copied, retyped or stripped of their metadata."""

from copy import deepcopy

import pytest

pytest.importorskip("nbgrader")
from nbformat.v4 import new_code_cell, new_markdown_cell, new_raw_cell

from mgcourse.grading.restore import merge


@pytest.fixture
def master():
    def cell(name, solution):
        return new_code_cell(name, metadata={"nbgrader": {"grade_id": name, "solution": solution}})

    return [cell("given", False), cell("answer", True), cell("test", False)]


def code(cells):
    return [cell.source for cell in cells if cell.source]


def test_an_answer_in_a_new_cell_is_not_undone(master):
    retyped = [new_code_cell(text) for text in ("given", "mine", "test")]
    assert code(merge(master, retyped)) == ["given", "mine", "test"]


def test_an_answer_without_metadata_is_known_by_its_id(master):
    answer = new_code_cell("mine", id=master[1].id)
    assert merge(master, [answer])[1].metadata.nbgrader.grade_id == "answer"
    assert code(merge(master, [answer])) == ["given", "mine", "test"]


def test_a_copied_cell_runs_before_the_test(master):
    submitted = deepcopy([master[2], master[0], master[1]]) + deepcopy([master[1], master[2]])
    submitted[3].source = "second try"
    assert code(merge(master, submitted)) == ["given", "answer", "second try", "test"]


@pytest.fixture
def questions():
    def cell(name, text, answer):
        marks = {"grade_id": name, "solution": answer, "grade": answer}
        return new_markdown_cell(text, metadata={"nbgrader": marks})

    names = [("q1", "Why?"), ("a1", "YOUR ANSWER HERE"), ("q2", "How?"), ("a2", "YOUR ANSWER HERE")]
    return [cell(name, text, name[0] == "a") for name, text in names]


def to_read(cells):
    answers = (x for x in cells if x.metadata.get("nbgrader", {}).get("solution"))
    return [x.source != "YOUR ANSWER HERE" for x in answers]


@pytest.mark.parametrize(
    ("place", "cell", "read"),
    [
        (2, new_markdown_cell("Because."), [True, True]),
        (1, new_raw_cell("Because."), [True, True]),
        (4, new_markdown_cell("Both: because."), [True, True]),
        (2, new_code_cell("# Because."), [True, False]),
        (3, new_code_cell("# Thus."), [False, True]),
        (2, new_markdown_cell(" "), [False, False]),
    ],
)
def test_an_answer_in_a_new_cell_goes_to_a_reader(questions, place, cell, read):
    submitted = deepcopy(questions)
    submitted.insert(place, cell)
    merged = merge(questions, submitted)
    assert to_read(merged) == read and code(merged).count(cell.source) == 1


def test_an_answer_that_was_typed_into_the_question_is_kept(questions):
    submitted = deepcopy(questions)
    submitted[0].source += "\n\nBecause."
    merged = merge(questions, submitted)
    assert code(merged)[:2] == ["Why?", "Because."] and to_read(merged)[0]
