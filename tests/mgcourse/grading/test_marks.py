"""The marks and the feedback that right, blank and faulty work gets in every assignment.

These run a notebook's cells in this process. test_nbgrader.py does the same through a kernel.
"""

import json
import re
from contextlib import suppress
from functools import cache, partial
from textwrap import dedent

import pytest

pytest.importorskip("nbgrader")
import nbformat
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import ClearSolutions

from mgcourse.grading import probe
from mgcourse.grading.execute import _set_score
from mgcourse.grading.folder import Course, create_course
from mgcourse.grading.numbers_cell import grade_id, numbers_source
from mgcourse.grading.second_try import is_spare, keep_better, second_notebook
from mgtutor.teach.grading import Check, Part, near

USED_LATER = {
    "a1_congestion": ["factors", "outage", "relief"],
    "a2_two_stages": ["cost", "order", "plan"],
    "a3_real_time": ["shedding", "dispatch"],
    "a4_saddle_point": ["slopes", "step"],
    "a5_capstone": ["social"],
    "a6_battery": ["hour", "foresight", "bellman"],
}


def ask(names, questions, watch):
    return json.loads(probe.answer(names, questions, watch))


def run(notebook, parts):
    names = {}
    for cell in notebook.cells:
        if grade_id(cell) in parts:
            _set_score(cell, *parts[grade_id(cell)].run(partial(ask, names)))
        elif cell.cell_type == "code" and not is_spare(cell, notebook):
            with suppress(Exception):
                exec(cell.source, names)
    return names


def grade(notebook, source, parts):
    run(notebook, parts)
    run(second := second_notebook(notebook, source, parts, []), parts)
    keep_better(notebook, second, parts)
    return marks(notebook, parts)


def marks(notebook, parts):
    """Each part's share and feedback."""
    tests = [cell for cell in notebook.cells if grade_id(cell) in parts]
    shares = [float(c.outputs[1].data["text/plain"]) / c.metadata.nbgrader.points for c in tests]
    texts = {grade_id(cell): cell.outputs[0].text for cell in tests}
    return dict(zip(texts, shares, strict=True)), texts


@pytest.fixture(scope="module")
def variant(tmp_path_factory):
    """Gives a new copy of the solution on one student's numbers, and that student's tests."""
    create_course(folder := tmp_path_factory.mktemp("course"))
    course = Course(folder)

    @cache
    def issue(name):
        course.record(name, course.draw(name, ["s"]))
        return course.parts(name, "s")

    def solved(name):
        parts = issue(name)
        notebook = nbformat.read(folder / "source" / name / f"{name}.ipynb", 4)
        (numbers,) = (cell for cell in notebook.cells if grade_id(cell) == "numbers")
        numbers.source = numbers_source(course.numbers(name, "s"), "s")
        return notebook, parts

    return solved


@pytest.fixture(scope="module")
def solution(variant):
    """Gives the solution's notebook once it is marked, and the names that it has set."""

    @cache
    def marked(name):
        notebook, parts = variant(name)
        return notebook, run(notebook, parts)

    return marked


@pytest.mark.slow
@pytest.mark.parametrize("name", USED_LATER)
def test_the_solution_earns_everything_and_a_blank_nothing(variant, solution, name):
    (blank, parts), (source, _) = variant(name), variant(name)
    shares, texts = marks(solution(name)[0], parts)
    assert shares == dict.fromkeys(parts, 1), texts
    ClearSolutions().preprocess(blank, {})
    assert grade(blank, source, parts)[0] == dict.fromkeys(parts, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "broken"), USED_LATER.items(), ids=USED_LATER)
def test_later_parts_keep_their_marks(variant, name, broken):
    (notebook, parts), (source, _) = variant(name), variant(name)
    if name == "a5_capstone":  # its parts on one's own network are slow, and add nothing here
        parts = {key: part for key, part in parts.items() if not part.personal}
        notebook.cells = [c for c in notebook.cells if not re.match("today|report", grade_id(c))]
    for cell in notebook.cells:
        if grade_id(cell).removesuffix("-answer") in broken:
            cell.source = cell.source.replace("### BEGIN SOLUTION", "1 / 0")
    shares, texts = grade(notebook, source, parts)
    assert shares == {part: int(part not in broken) for part in parts}, texts
    assert any("in place of yours" in texts[part] for part in parts if part not in broken)


def spoilt(value):
    return [spoilt(x) for x in value] if isinstance(value, list) else 1.5 * value + 7


@pytest.mark.slow
@pytest.mark.parametrize("name", USED_LATER)
def test_a_failed_case_is_short_and_can_be_pasted(variant, solution, name):
    parts, names = variant(name)[1], solution(name)[1]
    # The capstone's advice needs a whole record, which is too long to show.
    functions = [part for key, part in parts.items() if not part.personal and key != "advise"]
    for check in (check for part in functions for check in part.checks):
        case = check.cases[:1]
        ((right,),) = ask(names, [(check.expression, [case[0][0]])], False)["results"]
        wrong = {"value": spoilt(right["value"])}
        _, *lines = Check(check.about, check.expression, case).failure([wrong])
        code = dedent("\n".join(lines))
        assert len(lines) <= 25 and "# expected: " in code and "# received: " in code, code
        exec(code, pasted := dict(names))
        ((again,),) = ask(pasted, [(check.expression, [{}])], False)["results"]
        assert case[0][1](again["value"]) is None, code


def toy(double, between, quadruple):
    def cell(code, name, **flags):
        return new_code_cell(code, metadata={"nbgrader": {"grade_id": name, **flags}})

    def part(name, code, *added):
        answer = cell(code, f"{name}-answer", solution=True, grade=False)
        return [answer, *added, cell("", name, solution=False, grade=True, points=4)]

    cells = part("double", double, new_code_cell(between)) + part("quadruple", quadruple)
    return new_notebook(cells=cells)


SOURCE = toy("two = 2\ndef double(x): return two * x", "", "def quadruple(x): return 4 * x")
PARTS = {
    "double": Part.function("double(x)", {"any": lambda: ({"x": 3}, near(6))}),
    "quadruple": Part.function("quadruple(x)", {"any": lambda: ({"x": 3}, near(12))}),
}
WRONG = "def double(x, times=3): return times * x"


@pytest.mark.parametrize(
    ("double", "between", "body", "share"),
    [
        pytest.param("def double(x:", "", "double(double(x))", 1, id="a syntax error"),
        pytest.param("", "", "double(double(x))", 1, id="a deleted answer"),
        pytest.param(WRONG, "four = double(2)", "four * x", 1, id="a value kept from it"),
        pytest.param(WRONG, "", "double(x, times=4)", 1, id="an argument of one's own"),
        pytest.param(WRONG, "", "double(x) + x", 1, id="errors that cancel"),
        pytest.param(WRONG, "two = 1", "two * double(double(x))", 1, id="a name of ours"),
        pytest.param(WRONG, "", "double(x)", 0, id="an error of its own"),
    ],
)
def test_a_later_part_earns_what_its_own_code_deserves(double, between, body, share):
    shares, _ = grade(toy(double, between, f"def quadruple(x): return {body}"), SOURCE, PARTS)
    assert shares == {"double": 0, "quadruple": share}


def test_the_feedback_on_a_later_part_shows_its_own_error():
    _, texts = grade(toy(WRONG, "", "def quadruple(x): return double(x)"), SOURCE, PARTS)
    assert "a right `double`" in texts["quadruple"] and "# received: 6" in texts["quadruple"]


@pytest.mark.parametrize(
    ("double", "body"),
    [(WRONG, "x"), (WRONG, "double(x, 4)"), ("double = (2).__mul__", "double(x)")],
)
def test_no_second_run_where_it_could_change_nothing(double, body):
    run(notebook := toy(double, "", f"def quadruple(x): return {body}"), PARTS)
    assert second_notebook(notebook, SOURCE, PARTS, []).cells == []


def test_the_smallest_failing_case_is_shown_even_for_a_plain_verdict():
    cases = [({"x": x}, lambda got: "Too few." if got else None) for x in ([1, 2, 3], [4, 5], [])]
    share, lines = Part([Check("a list", "len(x)", cases)]).run(partial(ask, {}))
    assert share == 0
    shown = ["FAILED  a list: Too few.", "x = [4, 5]", "len(x)", "# received: 2"]
    assert [line.strip() for line in lines] == shown
