"""A second run of a submission, in which an error in one part cannot cost a later part.

After each part that falls short, the source notebook's solution stands in for it. A later part
keeps the better of its two marks, since it may rely on something that only the student's own
version does.
"""

import ast
import re
import symtable
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from textwrap import fill
from typing import Any

from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.utils import is_locked, is_solution

from mgcourse.grading.example import WIDTH
from mgcourse.grading.marking import Part
from mgcourse.grading.numbers_cell import grade_id
from mgcourse.grading.simulation import Simulation

_STAND_IN = "mgtutor_stand_in"
_NOT_PYTHON = (SyntaxError, ValueError, RecursionError, MemoryError)


def second_notebook(
    marked: Any, source: Any, parts: Mapping[str, Part | Simulation], fatal: Collection[int]
) -> Any:
    """The notebook for the second run. It has no cells if that could change no mark.

    `marked` has been run once, and `fatal` has the places of the cells that ended its kernel.
    """
    solutions = _solutions(source, parts)
    code = [(index, cell) for index, cell in enumerate(marked.cells) if cell.cell_type == "code"]
    written = "\n".join(cell.source for _, cell in code if not is_locked(cell))
    used = _words(re.sub(r"\bdef \w+", "", written))  # to define a function is not to use it
    cells = []
    own = []  # the student's code since the last test
    replaced = False  # whether a solution stands in for any part so far
    needed = 0  # the run can end after the last test that may gain
    for index, cell in code:
        name = grade_id(cell)
        if name not in parts:
            if replaced or index not in fatal:
                cells.append(deepcopy(cell))
                if not is_locked(cell):
                    own.append(cell.source)
            continue
        if _falls_short(cell):
            if replaced:
                cells.append(deepcopy(cell))
                needed = len(cells)
            solution = solutions.get(name, "")
            asked = _bound(solution) & _words(" ".join(parts[name].expressions))
            names = sorted(asked & used)
            if names:
                steps = [_stand_in(name, solutions, names), *_repeated(own, names)]
                note = {_STAND_IN: {"part": name, "names": names}}
                cells += [new_code_cell(step, metadata=note) for step in steps]
                replaced = True
        own = []
    notebook = new_notebook(metadata=deepcopy(marked.metadata))
    notebook.cells = cells[:needed]
    return notebook


def is_spare(cell: Any, notebook: Any) -> bool:
    """Whether `cell` stands in for a part that has just passed, and so need not run."""
    note = cell.metadata.get(_STAND_IN)
    if not note:
        return False
    tests = [test for test in notebook.cells if grade_id(test) == note["part"]]
    return any(not _falls_short(test) for test in tests)


def keep_better(marked: Any, second: Any, parts: Collection[str]) -> None:
    """Give each part of `marked` its mark from the second run, unless that is lower."""
    first = {grade_id(cell): cell for cell in marked.cells}
    names: dict[str, None] = {}
    for cell in second.cells:
        if _STAND_IN in cell.metadata and not is_spare(cell, second):
            names |= dict.fromkeys(cell.metadata[_STAND_IN]["names"])
        elif names and grade_id(cell) in parts and _score(cell) is not None:
            before = first[grade_id(cell)]
            if (_score(cell) or 0) >= (_score(before) or 0) and cell.outputs != before.outputs:
                listed = ", ".join(f"`{name}`" for name in names)
                note = f"Marked with a right {listed} in place of yours, so an error costs once."
                cell.outputs[0].text = f"{fill(note, WIDTH)}\n{cell.outputs[0].text}"
                before.outputs = cell.outputs


def _score(cell: Any) -> float | None:
    """What a hidden test gave, or None if it was stopped."""
    kinds = [output.output_type for output in cell.outputs]
    if kinds == ["stream", "execute_result"]:
        return float(cell.outputs[1].data["text/plain"])
    return None


def _falls_short(test: Any) -> bool:
    return (_score(test) or 0) < round(test.metadata.nbgrader.points, 2)


def _solutions(source: Any, parts: Collection[str]) -> dict[str, str]:
    """The code of the answer cells that lead up to each part's test."""
    solutions = {}
    answers: list[str] = []
    for cell in source.cells:
        if grade_id(cell) in parts:
            solutions[grade_id(cell)] = "\n".join(answers)
            answers = []
        elif cell.cell_type == "code" and is_solution(cell):
            answers.append(cell.source)
    return solutions


def _stand_in(part: str, solutions: Mapping[str, str], names: Sequence[str]) -> str:
    """Code that takes `names` from the part's solution, and changes nothing else.

    The solution runs apart, with the earlier solutions that it uses: it may ask more of them than
    the student was asked for.
    """
    order = list(solutions)
    code = solutions[part]
    for earlier in reversed(order[: order.index(part)]):
        if _bound(solutions[earlier]) & _words(code):
            code = f"{solutions[earlier]}\n{code}"
    lines = [f"__import__('builtins').exec({code!r}, _apart := {{**globals()}})"]
    lines += [f"{name} = _apart[{name!r}]" for name in names]
    return "\n".join([*lines, "del _apart"])


def _repeated(cells: Sequence[str], names: Sequence[str]) -> list[str]:
    """The part's own cells without what sets `names`, to renew what they computed from those."""
    repeated: list[str] = []
    for code in cells:
        try:
            statements = [ast.unparse(statement) for statement in ast.parse(code).body]
        except _NOT_PYTHON:
            continue
        rest = "\n".join(text for text in statements if _bound(text).isdisjoint(names))
        if repeated or not _words(rest).isdisjoint(names):
            repeated.append(rest)
    return repeated


def _bound(code: str) -> set[str]:
    """The names that `code` sets at its top level."""
    try:
        symbols = symtable.symtable(code, "<cell>", "exec").get_symbols()
    except _NOT_PYTHON:
        return set()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned() or symbol.is_imported()}


def _words(code: str) -> set[str]:
    return set(re.findall(r"\w+", code))
