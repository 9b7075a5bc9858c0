"""Evaluating the MATLAB expressions that case files use, by precedence climbing."""

import re
from typing import NamedTuple

import numpy as np

from mgreaders.matpower.functions import FUNCTIONS, call
from mgreaders.matpower.workspace import (
    OPERATORS,
    RANGE,
    SIGN,
    Matrix,
    NotUnderstoodError,
    Subscripts,
    Workspace,
)

MAX_DEPTH = 50
NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"

_TOKEN = re.compile(
    rf"""(?P<space>[ \t\v]*+)(?:
        (?P<number>(?:\d++(?:\.(?![*/^])\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?)
        | (?P<name>{NAME})
        | (?P<symbol>\.[*/^']|[=~<>]=|&&|\|\||.|\n)
    )""",
    re.VERBOSE | re.ASCII,
)


class _Token(NamedTuple):
    kind: str | None
    text: str
    after_space: bool


def evaluate(text: str, workspace: Workspace) -> Matrix:
    """The value of an expression.

    >>> evaluate("[1 -2, 3 - 4; -2^2 1d3 12/sqrt(9)]", Workspace()).tolist()
    [[1.0, -2.0, -1.0], [-4.0, 1000.0, 4.0]]
    """
    parser = _Parser(text, workspace)
    value = parser.expression()
    parser.expect("")
    return value


def subscripts(text: str, matrix: Matrix, workspace: Workspace) -> Subscripts:
    """The index into `matrix` that `text`, as in ``(:, [PD QD])``, spells."""
    parser = _Parser(text, workspace)
    index = parser.subscripts(matrix)
    parser.expect("")
    return index


class _Parser:
    """Steps through an expression's tokens, and computes each part as it is read."""

    def __init__(self, text: str, workspace: Workspace) -> None:
        self.workspace = workspace
        self.tokens = []
        for found in _TOKEN.finditer(text.strip()):
            workspace.spend(tokens=1)
            token = _Token(found.lastgroup, found[0].lstrip(" \t\v"), bool(found["space"]))
            self.tokens.append(token)
        # Two empty tokens mark the end, so that it is always safe to look one ahead.
        self.tokens += [_Token(kind=None, text="", after_space=True)] * 2
        self.at = 0
        self.depth = 0
        self.ends: list[int] = []  # what `end` means in each subscript that is open

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self, *texts: str) -> str:
        """Step over the next token and return it, if it is one of `texts`."""
        text = self.next.text
        if text not in texts:
            return ""
        self.at += 1
        return text

    def expect(self, text: str) -> None:
        if self.next.text != text:
            raise self.unexpected()
        self.at += 1

    def unexpected(self) -> NotUnderstoodError:
        text = self.next.text[:40]
        return NotUnderstoodError(f"{text!r} is not expected there" if text else "it ends early")

    def expression(self, above: int = 0, in_row: bool = False) -> Matrix:
        """The longest expression whose operators have a precedence over `above`.

        `in_row` says that it stands in square brackets, where a space can end it.
        """
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise NotUnderstoodError(f"it is nested deeper than the limit of {MAX_DEPTH}")
        sign = self.take("-", "+", "~")
        if sign:  # -x is 0 - x, and ~x is 0 == x
            operand = self.expression(max(SIGN, above), in_row)
            value = self.workspace.apply("==" if sign == "~" else sign, np.zeros((1, 1)), operand)
        else:
            value = self.operand(in_row)
        while not (in_row and self.starts_element()):
            operator = self.next.text
            if operator in OPERATORS and OPERATORS[operator].precedence > above:
                self.at += 1
                right = self.expression(OPERATORS[operator].precedence, in_row)
                value = self.workspace.apply(operator, value, right)
            elif above < RANGE and self.take(":"):
                step = np.ones((1, 1))
                last = self.expression(RANGE, in_row)
                if self.take(":"):
                    step = last
                    last = self.expression(RANGE, in_row)
                value = self.workspace.count(value, last, step)
            else:
                break
        self.depth -= 1
        return value

    def starts_element(self) -> bool:
        """Whether a sign starts a new element: ``[1 -2]`` has two, ``[1 - 2]`` has one."""
        sign, following = self.tokens[self.at : self.at + 2]
        return sign.text in ("+", "-") and sign.after_space and not following.after_space

    def operand(self, in_row: bool) -> Matrix:
        kind, text, _ = self.next
        if kind == "number":
            self.at += 1
            value = np.array([[float(text.lower().replace("d", "e"))]])
        elif kind == "name":
            self.at += 1
            value = self.named(text, in_row)
        elif self.take("("):
            value = self.expression()
            self.expect(")")
        else:
            self.expect("[")
            value = self.matrix()
        while not self.next.after_space and self.take("'", ".'"):
            value = value.T
        return value

    def named(self, name: str, in_row: bool) -> Matrix:
        if name == "end" and self.ends:
            return np.array([[float(self.ends[-1])]])
        if self.next.text != "(" or (in_row and self.next.after_space):
            return self.workspace.get(name)
        if name in FUNCTIONS and name not in self.workspace.variables:
            self.expect("(")
            arguments = [self.expression()]
            while self.take(","):
                arguments.append(self.expression())
            self.expect(")")
            return call(name, arguments, self.workspace)
        matrix = self.workspace.get(name)
        return self.workspace.select(matrix, self.subscripts(matrix))

    def subscripts(self, matrix: Matrix) -> Subscripts:
        self.expect("(")
        one = np.ones((1, 1))
        if self.has_comma():
            rows = self.subscript(len(matrix))
            self.expect(",")
            index = Subscripts(rows, self.subscript(matrix.shape[1]))
        elif 1 not in matrix.shape or self.next.text == ":":
            raise NotUnderstoodError("an index needs a row and a column, as in `(2, PD)`")
        else:  # one subscript runs along a vector
            along = self.subscript(matrix.size)
            index = Subscripts(one, along) if len(matrix) == 1 else Subscripts(along, one)
        self.expect(")")
        return index

    def has_comma(self) -> bool:
        """Whether the bracket that has just opened holds more than one subscript."""
        depth = 0
        for at in range(self.at, len(self.tokens)):
            text = self.tokens[at].text
            if text in ("(", "["):
                depth += 1
            elif text in (")", "]"):
                depth -= 1
            if depth < 0 or (not depth and text == ","):
                break
        return text == ","

    def subscript(self, size: int) -> Matrix | None:
        self.ends.append(size)
        subscript = None if self.take(":") else self.expression()
        self.ends.pop()
        return subscript

    def matrix(self) -> Matrix:
        rows: list[list[Matrix]] = [[]]
        while not self.take("]"):
            if self.take(";", "\n"):
                rows.append([])
                continue
            rows[-1].append(self.expression(in_row=True))
            if not (self.take(",") or self.next.after_space or self.next.text in ";\n]"):
                raise self.unexpected()
        joined = [self.workspace.join(row, axis=1) for row in rows]
        return self.workspace.join(joined, axis=0)
