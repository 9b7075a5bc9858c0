"""A study file's tables, and the lines on which its keys stand."""

import os
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from mgreaders.files import PathLike, read_text
from mgreaders.overwriting import note_input
from mgtutor.base.errors import InputError

MAX_BYTES = 2_000_000
_KEY_OR_TABLE = re.compile(r"""\s*(?P<brackets>\[{0,2})(?P<name>[\w."' \t-]+)[\]=]""")
# Text pasted from a web page or a word processor brings no-break spaces, which TOML does not know.
_PASTED_SPACE = re.compile(
    r"(?m)^[\xa0 \t]+"  # in an indent,
    r"|\xa0(?=[ \t\xa0]*(?:[=#]|$))"  # before an equals sign, a comment or the end of a line,
    r"|(?<==)\xa0"  # or after an equals sign
)


def read_toml(path: PathLike) -> tuple[dict[str, Any], dict[str, int]]:
    """The tables of a study file, and the line of each key."""
    text = _PASTED_SPACE.sub(" ", read_text(path, MAX_BYTES))
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cure = (
            'A line reads key = value, with a point as the decimal mark, text in straight "quotes"'
            ", and / between folders"
        )
        if re.search("twice|overwrite|immutable", str(error)):
            cure = "Give each key and [table] once, and each device its own [[table]]"
        raise InputError(f"{path}: not valid TOML: {error}. {cure}.") from None
    if not tables:
        raise InputError(
            f"{path}: the file is empty, or has only comments. Check that it was saved. "
            "`mgtutor new` writes a study to start from, and the paper's network is the preset "
            "`paper`."
        )
    return tables, key_lines(text)


def key_lines(text: str) -> dict[str, int]:
    """Where each table and key starts. tomllib does not say, and this is only for messages.

    >>> key_lines("a = 1\\n[[load]]\\n[[load]]\\nname = 'x'")
    {'a': 1, 'load': 2, 'load.0': 2, 'load.1': 3, 'load.1.name': 4}
    """
    lines: dict[str, int] = {}
    prefix = ""  # of the keys in the current table
    name = ""
    listed = Counter[str]()  # how many tables of each name there have been
    for line, content in enumerate(text.split("\n"), 1):
        if content.lstrip().startswith("{"):  # one of a list of tables, each on its own line
            lines[f"{name}.{listed[name]}"] = line
            listed[name] += 1
        found = _KEY_OR_TABLE.match(content)
        if not found:
            continue
        name = re.sub(r"""["'\s]""", "", found["name"])
        if not found["brackets"]:
            lines.setdefault(prefix + name, line)
            continue
        lines.setdefault(name, line)
        if found["brackets"] == "[[":
            listed[name] += 1
            name = f"{name}.{listed[name] - 1}"
            lines[name] = line
        prefix = f"{name}."
    return lines


def beside(study_path: PathLike, name: str) -> Path:
    """The file that a study file names: relative to it, with either kind of slash."""
    path = Path(study_path).parent / os.path.expanduser(name.strip().replace("\\", "/"))
    note_input(path)  # it is the study's, even if a change of its key leaves it unread
    return path
