"""A three-bus case file whose flows can be checked by hand."""

import re

import numpy as np
import pytest

import mgtutor as mg

TRIANGLE = """\
function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10 3 0 0 0;
    20 2 0 0 0;
    30 1 90 0 0;
];
mpc.gen = [
    10 60 0 0 0 1 100 1 200 0;
    20 30 0 0 0 1 100 1 80 5;
];
mpc.branch = [
    10 20 0 0.1 0 0 0 0 0 0 1;
    20 30 0 0.1 0 70 0 0 0 0 1;
    10 30 0 0.1 0 0 0 0 0 0 1;
];
mpc.gencost = [
    2 0 0 3 0 20 0 0 0 0;
    2 0 0 3 0.5 40 7 0 0 0;
];
"""


@pytest.fixture(scope="session")
def triangle():
    """The text of the file. Its flows are 10, 40 and 50 MW."""
    return TRIANGLE


@pytest.fixture
def ppc():
    """The same case as a PYPOWER dictionary."""
    tables = {"version": "2", "baseMVA": 100.0}
    for name, body in re.findall(r"mpc\.(\w+) = \[(.*?);\n\]", TRIANGLE, re.DOTALL):
        tables[name] = np.array([row.split() for row in body.split(";")], dtype=float)
    return tables


@pytest.fixture(scope="session")
def load_text(tmp_path_factory):
    """Load a case from text, by way of a file called case.m."""
    path = tmp_path_factory.mktemp("cases") / "case.m"

    def load(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return mg.load_case(path)

    return load


@pytest.fixture(scope="session")
def edited(load_text):
    """Load the triangle after replacing some text, and adding statements from line 22 on."""

    def load(changes=(), then=""):
        text = TRIANGLE
        for old, new in dict(changes).items():
            assert text.count(old) == 1
            text = text.replace(old, new)
        return load_text(text + then)

    return load
