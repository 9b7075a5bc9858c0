"""Evaluating the MATLAB expressions that case files use, by precedence climbing."""

import re
from typing import NamedTuple

import numpy as np

from mgreaders.matpower.functions import FUNCTIONS, call
from mgreaders.matpower.workspace import (
    OPERATORS,
    RANGE,
    SIGN,
    Index,
    Matrix,
    NotUnderstoodError,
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
    reader = _Reader(text, workspace)
    value = reader.expression()
    reader.expect("")
    return value


def subscripts(text: str, matrix: Matrix, workspace: Workspace) -> Index:
    """The index into `matrix` that `text`, as in ``(:, [PD QD])``, spells."""
    reader = _Reader(text, workspace)
    index = reader.subscripts(matrix)
    reader.expect("")
    return index


class _Reader:
    def __init__(self, text: str, workspace: Workspace) -> None:
        self.workspace = workspace
        self.tokens = []
        for found in _TOKEN.finditer(text.strip()):
            workspace.spend(tokens=1)
            self.tokens.append(_Token(found.lastgroup, found[0].lstrip(" \t\v"), bool(found[1])))
        self.tokens += [_Token(None, "", True)] * 2
        self.at = self.depth = 0
        self.ends: list[int] = []

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self, *texts: str) -> str:
        """Step over the next token and return it, if it is one of `texts`."""
        text = self.next.text if self.next.text in texts else ""
        self.at += bool(text)
        return text

    def expect(self, text: str) -> None:
        if self.next.text != text:
            raise self.unexpected()
        self.at += 1

    def unexpected(self) -> NotUnderstoodError:
        text = self.next.text[:40]
        return NotUnderstoodError(f"{text!r} is not expected there" if text else "it ends early")

    def expression(self, above: int = 0, in_row: bool = False) -> Matrix:
        """The longest expression whose operators have a precedence over `above`."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise NotUnderstoodError(f"it is nested deeper than the limit of {MAX_DEPTH}")
        if sign := self.take("-", "+", "~"):
            operand = self.expression(max(SIGN, above), in_row)
            value = self.workspace.apply("==" if sign == "~" else sign, np.zeros((1, 1)), operand)
        else:
            value = self.operand(in_row)
        while not (in_row and self.starts_element()):
            operator = self.next.text
            if operator in OPERATORS and OPERATORS[operator][0] > above:
                self.at += 1
                right = self.expression(OPERATORS[operator][0], in_row)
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

    def subscripts(self, matrix: Matrix) -> Index:
        self.expect("(")
        if self.has_comma():
            index = [self.subscript(len(matrix))]
            self.expect(",")
            index.append(self.subscript(matrix.shape[1]))
        elif 1 not in matrix.shape or self.next.text == ":":
            raise NotUnderstoodError("an index needs a row and a column, as in `(2, PD)`")
        else:  # one subscript runs along a vector
            index = [np.ones((1, 1)), self.subscript(matrix.size)][:: 1 if len(matrix) == 1 else -1]
        self.expect(")")
        return index

    def has_comma(self) -> bool:
        """Whether the bracket that has just opened holds more than one subscript."""
        depth = 0
        for at in range(self.at, len(self.tokens)):
            text = self.tokens[at].text
            depth += (text in ("(", "[")) - (text in (")", "]"))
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
        return self.workspace.join([self.workspace.join(row, 1) for row in rows], 0)
