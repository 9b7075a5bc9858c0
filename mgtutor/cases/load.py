"""Finding a case: one that ships in the package, a MATPOWER file, or a PYPOWER dictionary."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from mgreaders.files import PathLike, read_bytes, read_text
from mgreaders.matpower.columns import CaseTables
from mgreaders.matpower.dictionary import read_dictionary
from mgreaders.matpower.mat_file import read_variables
from mgreaders.matpower.script import read_tables
from mgtutor.base.errors import InputError
from mgtutor.cases.assemble import assemble
from mgtutor.cases.build import Generator, Line, make_case
from mgtutor.cases.case import Case

BUILT_IN = ("ieee14", "one_bus")
CASE_SUFFIXES = (".m", ".mat", ".py")
"""The endings that mark a path as a case and not a study."""
MAX_CASE_BYTES = 32_000_000
"""The largest case file that is read. MATPOWER's largest has 23 MB."""


def load_case(source: PathLike | Mapping[str, Any]) -> Case:
    """A case from its name, its file or its tables. A file is read as data and never run.

    Parameters
    ----------
    source
        ``"ieee14"``; ``"one_bus"``, which has no lines, load or generators; the path of a MATPOWER
        ``.m`` or ``.mat`` file; or a PYPOWER dictionary, such as pandapower's ``to_ppc`` and
        ``to_mpc`` return. The case's `notes` say what the source held that is left out.

    Examples
    --------
    >>> case = load_case("ieee14")
    >>> case.network.buses, case.network.lines, round(float(case.load.sum()), 6)
    (14, 20, 259.0)
    """
    if not isinstance(source, str | bytes | os.PathLike | Mapping):
        raise InputError(
            f"A case cannot be read from a value of type {type(source).__name__}. Give the path "
            "of a file, or a dictionary, such as PYPOWER's case9() returns."
        )
    if source == "ieee14":
        return _ieee14()
    if source == "one_bus":
        return replace(make_case([0], base_mva=1, name="one_bus"), study_version=2)
    return replace(assemble(_tables(source)), study_version=2)


def _tables(source: PathLike | Mapping[str, Any]) -> CaseTables:
    if isinstance(source, Mapping):
        return read_dictionary(source, "dictionary")
    name = os.fsdecode(source)
    suffix = Path(name).suffix.lower()
    if suffix == ".py":
        raise InputError(
            f"{name}: a Python file is never run. If you trust it, import it yourself and call "
            "its function, to get the dictionary ppc. Pass that to mgtutor.load_case(ppc), or "
            "make a file to name here with scipy.io.savemat('case.mat', {'mpc': ppc})."
        )
    if suffix == ".mat":
        return read_dictionary(read_variables(read_bytes(name, MAX_CASE_BYTES), name), name)
    return read_tables(read_text(name, MAX_CASE_BYTES), name)


def _ieee14() -> Case:
    data = tomllib.loads(files("mgtutor.cases").joinpath("ieee14.toml").read_text("utf-8"))
    return make_case(
        data["load"],
        [Line(**line) for line in data["lines"]],
        [Generator(**unit) for unit in data["generators"]],
        base_mva=data["base_mva"],
        name="ieee14",
    )
