"""A study file's tables, and the lines on which its keys stand."""

import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from mgreaders.files import PathLike, read_text
from mgtutor.base.errors import InputError

MAX_BYTES = 2_000_000
_START = re.compile(r"""\s*(\[{0,2})([\w."' \t-]+)[\]=]""")


def read_toml(path: PathLike) -> tuple[dict[str, Any], dict[str, int]]:
    """The tables of a study file, and the line of each key."""
    text = read_text(path, MAX_BYTES)
    # Text pasted from a web page or a word processor brings spaces that TOML does not know.
    text = re.sub(r"(?m)^[\xa0 \t]+|\xa0(?=[ \t\xa0]*(?:[=#]|$))|(?<==)\xa0", " ", text)
    try:
        return tomllib.loads(text), key_lines(text)
    except (ValueError, RecursionError) as error:
        cure = (
            'A line reads key = value, with a point as the decimal mark, text in straight "quotes"'
            ", and / between folders"
        )
        if re.search("twice|overwrite|immutable", str(error)):
            cure = "Give each key and [table] once, and each device its own [[table]]"
        raise InputError(f"{path}: not valid TOML: {error}. {cure}.") from None


def key_lines(text: str) -> dict[str, int]:
    """Where each table and key starts. tomllib does not say, and this is only for messages.

    >>> key_lines("a = 1\\n[[load]]\\n[[load]]\\nname = 'x'")
    {'a': 1, 'load': 2, 'load.0': 2, 'load.1': 3, 'load.1.name': 4}
    """
    lines: dict[str, int] = {}
    table = ""
    name = ""
    seen = Counter[str]()
    for line, content in enumerate(text.split("\n"), 1):
        if content.lstrip().startswith("{"):  # one of a list of tables, each on its own line
            lines[f"{name}.{seen[name]}"] = line
            seen[name] += 1
        if not (found := _START.match(content)):
            continue
        brackets = found[1]
        name = re.sub(r"""["'\s]""", "", found[2])
        lines.setdefault(name if brackets else table + name, line)
        if brackets == "[[":
            seen[name] += 1
            lines[name := f"{name}.{seen[name] - 1}"] = line
        table = f"{name}." if brackets else table
    return lines


def beside(study_path: PathLike, name: str) -> Path:
    """The file that a study file names: relative to it, with either kind of slash."""
    return Path(study_path).parent / Path(name.strip().replace("\\", "/")).expanduser()
