"""Cutting MATLAB text into statements, without its comments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mgreaders.errors import InputError

MAX_STATEMENTS = 20_000
MAX_MARKS = 2_000_000
CONTINUED = "\v"
"""Stands for a line end after ``...``: white space that still counts as a line."""

# Inside brackets `;`, `,` and line ends do not end a statement, so a table is crossed in one step.
_NEXT_INSIDE = re.compile(r"""[%#'"()\[\]{}]|\.\.\.""")
_NEXT_OUTSIDE = re.compile(r"""[%#'"()\[\]{};,\n]|\.\.\.""")
_STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+" """, re.VERBOSE)
_BEFORE_TRANSPOSE = re.compile(r"[\w)\]}.']")
_REST_OF_LINE = re.compile(r"[^\n]*")
_CONTINUATION = re.compile(r"[^\n]*\n?(?:[ \t]*[%#][^\n]*\n)*+")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*+m")
_CLOSER = {"(": ")", "[": "]", "{": "}"}
# What editors and web pages put in place of a plain space or a minus sign.
_LOOKALIKES = dict.fromkeys("\v\f\xa0\u2002\u2003\u2009\u202f\u3000", " ") | {
    "\u2212": "-",
    "\u200b": "",
    "\ufeff": "",
}


class LineError(InputError):
    """A fault at a known line, in a file whose name is added by the caller."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


class Statement(NamedTuple):
    """A statement's text, and the line on which it starts."""

    text: str
    line: int


def statements(text: str) -> Iterator[Statement]:
    r"""The statements of `text`, in order.

    >>> list(statements("a = 1, b = '5%';  % a comment\nc = [1; 2];"))[1:]
    [Statement(text="b = '5%'", line=1), Statement(text='c = [1; 2]', line=2)]
    """
    text = _without_block_comments(_plain_text(text))
    pieces: list[str] = []  # of the statement so far
    awaited: list[str] = []  # the brackets that it has yet to close
    at = 0
    line = 1
    first_line = 1
    count = 0
    for _ in range(MAX_MARKS):
        found = (_NEXT_INSIDE if awaited else _NEXT_OUTSIDE).search(text, at)
        if not found:
            break
        pieces.append(text[at : found.start()])
        line += pieces[-1].count("\n")
        mark = found[0]
        at = found.end()
        if mark in "%#":
            at += len(_match_at(_REST_OF_LINE, text, at))
        elif mark == "...":
            skipped = _match_at(_CONTINUATION, text, at)
            pieces.append(" " + CONTINUED * skipped.count("\n"))
            at += len(skipped)
            line += skipped.count("\n")
        elif mark == "'" and at > 1 and _BEFORE_TRANSPOSE.match(text, at - 2):
            pieces.append(mark)
        elif mark in "'\"":
            string = _match_at(_STRING, text, found.start())
            if not string:
                raise LineError(line, "a quote is not closed. Close it, or restore a cut-off file.")
            pieces.append(string)
            at = found.start() + len(string)
        elif mark in "([{":
            pieces.append(mark)
            awaited.append(_CLOSER[mark])
        elif mark in ")]}":
            pieces.append(mark)
            if not awaited or awaited.pop() != mark:
                raise LineError(line, f"`{mark}` has no matching bracket. Add or remove one.")
        else:  # a semicolon, a comma or a line end
            statement = "".join(pieces).strip()
            if statement:
                count += 1
                if count > MAX_STATEMENTS:
                    raise _too_many(line, f"{MAX_STATEMENTS:,} statements")
                yield Statement(statement, first_line)
            if mark == "\n":
                line += 1
            pieces = []
            first_line = line
    else:
        raise _too_many(line, f"{MAX_MARKS:,} comments, strings, brackets and blank lines")
    if awaited:
        raise LineError(
            first_line,
            f"this statement lacks its closing `{awaited[-1]}`. Add it, or if the file is cut "
            "off, fetch it again.",
        )
    last = ("".join(pieces) + text[at:]).strip()
    if last:
        # `x / 1e3` cut to `x / 1` still makes sense, so only the missing end gives it away.
        if not last.endswith(("]", "}")) and last not in ("end", "endfunction", "return"):
            raise LineError(
                first_line,
                "the file stops inside this statement, so it seems cut off. Fetch it again, or "
                "if it is whole, end the statement with `;`.",
            )
        yield Statement(last, first_line)


def _plain_text(text: str) -> str:
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return _TERMINAL_COLOUR.sub("", text)


def _match_at(pattern: re.Pattern[str], text: str, at: int) -> str:
    found = pattern.match(text, at)
    return found[0] if found else ""


def _too_many(line: int, limit: str) -> LineError:
    return LineError(line, f"the file passes the limit of {limit}. Save it with `savecase`.")


def _without_block_comments(text: str) -> str:
    """`text` with each ``%{`` to ``%}`` block, nested ones too, turned into empty comments."""
    if "%{" not in text and "#{" not in text:
        return text
    kept = []
    depth = 0
    at = 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                kept.append(text[at : mark.start()])
                at = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("%\n" * text.count("\n", at, mark.end()) + "%")
                at = mark.end()
    if depth:
        raise LineError(
            text.count("\n", 0, at) + 1,
            "this block comment is never closed. Add `%}`, or restore a cut-off file.",
        )
    return "".join(kept) + text[at:]
