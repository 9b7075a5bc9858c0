"""Following a case file's statements, to find the tables that MATLAB would end with.

Copying out the tables is not enough: the feeders give loads in kW and convert them afterwards.
This reader is our own so that those statements count, with no MATLAB or Octave to run them.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from mgreaders.errors import InputError
from mgreaders.matpower.columns import COLUMNS, CaseTables
from mgreaders.matpower.expressions import NAME, evaluate, subscripts
from mgreaders.matpower.fields import NEEDED, tables_of
from mgreaders.matpower.literals import read_table
from mgreaders.matpower.statements import CONTINUED, LineError, Statement, statements
from mgreaders.matpower.workspace import Matrix, NotUnderstoodError, Workspace

_INDEX_FUNCTIONS = {
    "idx_bus": COLUMNS["bus"],
    "idx_brch": COLUMNS["branch"],
    "idx_gen": COLUMNS["gen"],
    "idx_cost": COLUMNS["gencost"],
}
_USED_FIELDS = ("version", "baseMVA", *COLUMNS)
_ONLY_PRINT = ("disp", "display", "fprintf", "warning", "clc", "format")
_OPEN_BLOCK = ("if", "for", "parfor", "while", "switch", "try")
_CLOSE_BLOCK = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction")

_FIELD = re.compile(rf"[A-Za-z]\w*+\.(?:{'|'.join(_USED_FIELDS)})\b")
_HEADER = re.compile(r"function[\s\[]++(?P<result>\w++)[\s\]]*+=")
_FIRST_WORD = re.compile(r"\w*")
_INDEX = r"[({](?:[^=]|[=~<>]=){0,20000}?[)}][\w.]*+"
_ASSIGNMENT = re.compile(rf"(?P<name>{NAME})\s*+(?P<index>(?:{_INDEX})?)\s*+=(?!=)")
_RUNS_TEXT = re.compile(r"(?:eval[a-z]*+|assignin)\s*+\(")
_COLUMN_NAMES = re.compile(r"\[(?P<names>[\w\s,~]*+)\]\s*+=\s*+(?P<function>\w++)(?:\(\))?")
_SIZES = re.compile(r"\[\s*+([\w~]++)[\s,]++([\w~]++)\s*+\]\s*+=\s*+size\(\s*+([\w.]++)\s*+\)")
_LITERAL = re.compile(r"\s*+\[([^\[\]]*+)\]")
_VERSION_1 = re.compile(r"^[ \t]*+(?:function[ \t]*+\[[ \t]*+)?baseMVA[ \t]*+[,=]", re.MULTILINE)
# MATPOWER's feeders say so where a table opens: "... in kW here, converted to MW below".
_PROMISE = re.compile(r"\.(bus|branch) = \[[ \t]*+%[^\n]{0,100}converted to [^\n]{0,30}below")
_CUT_OFF = "If the file is cut off, fetch it again"


def read_tables(text: str, name: str) -> CaseTables:
    """The tables of the version 2 case file called `name`, after every change that it makes."""
    if not any(f".{used}" in text for used in ("bus", "gen", "branch", "baseMVA", "version")):
        if _VERSION_1.search(text):
            raise InputError(f"{name}: {_wrong_version('1')}")
        raise InputError(
            f"{name}: this is not a MATPOWER case, or it is cut off: it sets no mpc.bus. Name a "
            "whole version 2 case file."
        )
    script = _Script()
    try:
        # As in MATLAB, 1/0 is infinite. The checks on the tables refuse it where it matters.
        with np.errstate(all="ignore"):
            script.follow(text)
    except LineError as error:
        raise InputError(f"{name}, {error}") from None
    tables = script.tables(name)
    for promised in _PROMISE.findall(text):
        if f"{script.struct}.{promised}" not in script.changed:
            raise InputError(
                f"{name}: the comment on the {promised} table says that its units are converted "
                f"below, but they are not. {_CUT_OFF}; if the table is in MW and p.u. already, "
                "remove the comment."
            )
    return tables


def _wrong_version(version: str) -> str:
    return (
        f"the file is in version {version} of MATPOWER's case format, and only version 2 is read. "
        "Convert it in MATPOWER with savecase('new.m', loadcase('old.m'))."
    )


def _shortened(statement: str, most: int = 60) -> str:
    text = " ".join(statement[:200].split())
    return text if len(text) <= most else text[:most] + "…"


@dataclass
class _IfBlock:
    """An open `if`: whether its current branch runs, and whether a later one still may."""

    line: int
    running: bool = False
    pending: bool = False


@dataclass
class _Script:
    """What is known of a case file, part of the way through its statements."""

    workspace: Workspace = field(default_factory=Workspace)
    struct: str = ""  # the variable that holds the case, which is usually mpc
    blocks: list[_IfBlock] = field(default_factory=list)
    assigned: dict[str, None] = field(default_factory=dict)  # an ordered set
    changed: set[str] = field(default_factory=set)  # the variables that were computed or edited

    @property
    def running(self) -> bool:
        return not self.blocks or self.blocks[-1].running

    def follow(self, text: str) -> None:
        for number, statement in enumerate(statements(text)):
            word = _FIRST_WORD.findall(statement.text[:64])[0]
            if word == "return" and self.running:
                return
            if word == "function":
                if number and self.workspace.variables:
                    break  # The functions after the first are its helpers.
                header = _HEADER.match(statement.text)
                self.struct = header["result"] if header else ""
                continue
            try:
                if not self.control(word, statement) and self.running:
                    self.carry_out(word, statement)
            except NotUnderstoodError as error:
                raise LineError(
                    statement.line,
                    f"{_shortened(statement.text)!r} may change the case and is not "
                    f"understood: {error}. Correct or remove it, or save the finished case with "
                    "MATPOWER's `savecase`.",
                ) from None
        if self.blocks:
            raise LineError(self.blocks[-1].line, f"this block has no `end`. {_CUT_OFF}.")

    def control(self, word: str, statement: Statement) -> bool:
        """Follow the statement if it opens, divides or closes a block."""
        rest = statement.text[len(word) :]
        if word in _OPEN_BLOCK:
            if self.running and word != "if":
                raise NotUnderstoodError(f"`{word}` blocks are not run")
            self.blocks.append(_IfBlock(statement.line, pending=self.running))
        elif word in _CLOSE_BLOCK and not rest:
            del self.blocks[-1:]
            return True
        elif not (self.blocks and (word == "elseif" or statement.text == "else")):
            if word == "else":
                raise NotUnderstoodError("`else` needs an `if`, and a line of its own")
            return False
        block = self.blocks[-1]
        block.running = block.pending and (word == "else" or self.holds(rest))
        if block.running:
            block.pending = False
        return True

    def holds(self, condition: str) -> bool:
        value = evaluate(condition, self.workspace)
        self.workspace.spend(values=value.size)
        return bool(value.size and value.all())

    def carry_out(self, word: str, statement: Statement) -> None:
        """Follow a statement that starts with `word`, and is not part of a block's frame."""
        text = statement.text
        assignment = _ASSIGNMENT.match(text)
        if assignment:
            left = assignment[0]
            line = statement.line + left.count("\n") + left.count(CONTINUED)
            self.assign(assignment["name"], assignment["index"], text[len(left) :], line)
            return
        columns = _COLUMN_NAMES.fullmatch(text)  # [PQ, PV, REF] = idx_bus
        sizes = _SIZES.fullmatch(text)  # [rows, columns] = size(mpc.bus)
        if columns and columns["function"] in _INDEX_FUNCTIONS:
            self.workspace.spend(values=len(text))
            names = columns["names"].replace(",", " ").split()
            self.define(names, _INDEX_FUNCTIONS[columns["function"]].values())
        elif sizes:
            *names, matrix = sizes.groups()
            self.define(names, self.workspace.get(matrix).shape)
        elif text in ("define_constants", "define_constants()"):
            for numbers in _INDEX_FUNCTIONS.values():
                self.define(numbers, numbers.values())
        elif word not in _ONLY_PRINT and (word != "clear" or self.workspace.variables):
            raise NotUnderstoodError("it is not an assignment")

    def define(self, names: Iterable[str], numbers: Iterable[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.workspace.variables[name] = np.array([[float(number)]])

    def assign(self, name: str, index: str, source: str, line: int) -> None:
        """Carry out ``name(index) = source``, where `index` may be empty."""
        variables = self.workspace.variables
        owner, _, member = name.partition(".")
        if not self.struct and _FIELD.match(name):
            self.struct = owner
        if not source.lstrip().startswith(("'", '"')):
            self.assigned[name] = None
        if name == self.struct:
            started = any(known.startswith(f"{name}.") for known in variables)
            if started or index or source.strip() not in ("struct", "struct()", "[]"):
                raise NotUnderstoodError("it sets the whole case, not one of its tables")
        elif owner != self.struct or member.partition(".")[0] not in _USED_FIELDS:
            try:
                self.store(name, index, source, line)
            except InputError:
                # Harmless until it is used, unless it has spent the budget or runs text as code.
                self.workspace.spend()
                if _RUNS_TEXT.search(source):
                    raise
                variables[name] = f"{name[:40]!r} comes from line {line}, which is not understood"
        elif member == "version":
            version = source.strip().strip("'\"")
            if version not in ("2", "2.0"):
                raise LineError(line, _wrong_version(repr(version[:20])))
        elif member in _USED_FIELDS:
            self.store(name, index, source, line)
        else:
            raise NotUnderstoodError("a table has no fields")

    def store(self, name: str, index: str, source: str, line: int) -> None:
        """Compute an assignment's value and keep it, with the line of each of its rows."""
        workspace = self.workspace
        if source.lstrip().startswith("{"):
            raise NotUnderstoodError("it is a cell array, not a table of numbers")
        literal = _LITERAL.fullmatch(source)
        if literal and not index:
            line += source.count(CONTINUED, 0, literal.start(1))
            table, lines = read_table(literal[1], line, workspace)
            workspace.variables[name] = table
            workspace.lines[name] = lines
            return
        if index:
            value, lines = self.edited(name, index, source, line)
        else:
            value = evaluate(source, workspace)
            lines = workspace.lines.get(source.strip(), [])
            workspace.spend(values=value.size)
            value = value.copy()
        workspace.variables[name] = value
        workspace.lines[name] = lines if len(lines) == len(value) else []
        self.changed.add(name)

    def edited(self, name: str, index: str, source: str, line: int) -> tuple[Matrix, list[int]]:
        """The table after ``name(index) = source``, and the lines of its rows."""
        workspace = self.workspace
        # An index may start a new table, but not in a struct that came from somewhere unknown.
        known = workspace.variables.get(name, workspace.variables.get(name.partition(".")[0]))
        if isinstance(known, str):
            raise NotUnderstoodError(known)
        table = np.zeros((0, 0)) if known is None else known
        cells = subscripts(index, table, workspace)
        lines = workspace.lines.get(name, [])
        if "".join(source.split()) == "[]":
            rows, columns = workspace.kept(table, cells)
            return table[np.ix_(rows, columns)], [lines[row] for row in rows] if lines else []
        after = workspace.put(table, cells, evaluate(source, workspace))
        added = len(after) - len(table)
        return after, lines + [line] * added if added else lines

    def tables(self, name: str) -> CaseTables:
        struct = self.struct or "mpc"
        workspace = self.workspace
        lines = {}
        fields: dict[str, object] = {}
        beside: dict[str, object] = {}
        for variable in self.assigned:
            value = workspace.variables.get(variable)
            key, dot, _ = variable.removeprefix(f"{struct}.").partition(".")
            # Of a struct, or of what was not understood, it is known only that it is there.
            held = object() if dot or isinstance(value, str) else value
            if variable.startswith(f"{struct}."):
                fields[key] = held
                if not dot and workspace.lines.get(variable):
                    lines[key] = workspace.lines[variable]
            elif variable not in workspace.read:
                beside[key] = held
        for needed in NEEDED:
            if needed not in fields:
                raise InputError(f"{name}: {struct}.{needed} is missing. {_CUT_OFF}; or add it.")
        return tables_of(fields, beside, name, lines)
