"""The rules on imports that docs/development.md states."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mgtutor
import mgtutor.teach

ROOT = Path(__file__).resolve().parents[1]
# The parts of mgtutor. Each imports only from those before it.
CORE = """base network scenarios offers first_stage microgrid study results recourse fast duality
    baselines steps rules sa evaluation day storage day.rules day.rivals feedback""".split()  # noqa: SIM905
OUTER = ["cases", "jobs", "site", "analysis"]
ORDER = [
    "mgreaders",
    *(f"mgtutor.{part}" for part in CORE + OUTER),
    "mgcourse",
    "mgtutor.teach",
    "mgtutor.cli",
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for package in ("mgreaders", "mgtutor", "mgcourse")
    for path in (ROOT / package).rglob("*.py")
}


def part_of(module):
    """The narrowest part in ORDER that holds a module, or None."""
    parts = [part for part in ORDER if f"{module}.".startswith(f"{part}.")]
    return max(parts, key=len, default=None)


def imports(part):
    for module, path in MODULES.items():
        if part_of(module) != part:
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_the_order_lists_every_part_and_nothing_that_is_gone():
    assert {part_of(module) for module in MODULES} - {None} == set(ORDER)
    unplaced = {module for module in MODULES if not part_of(module)}
    assert unplaced == {"mgtutor.__init__", "mgtutor.__main__"}


@pytest.mark.parametrize("part", ORDER)
def test_a_part_imports_only_from_earlier_ones(part):
    later = ORDER[ORDER.index(part) + 1 :]
    assert not [name for name in imports(part) if part_of(name) in later]


def test_the_readers_import_neither_other_package():
    assert not [name for name in imports("mgreaders") if name.startswith(("mgtutor", "mgcourse"))]


@pytest.mark.parametrize("part", ORDER[: ORDER.index("mgcourse")])
def test_only_the_classroom_draws(part):
    assert not [name for name in imports(part) if name.startswith(("matplotlib", "ipywidgets"))]


@pytest.mark.parametrize("part", CORE[1:])
def test_the_methods_know_nothing_of_files(part):
    barred = ("mgreaders", "pathlib", "pandas", "loky")
    assert not [name for name in imports(f"mgtutor.{part}") if name.startswith(barred)]


def test_the_layout_names_every_part_and_nothing_that_is_gone():
    text = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    layout = text.split("```")[1]
    named = set(re.findall(r"\w+(?:/|\.py)", layout))
    wanted = {part.rpartition(".")[2] for part in ORDER}
    assert {name.removesuffix(".py").rstrip("/") for name in named} == wanted | {"mgtutor", "tests"}
    paths = re.findall(r"`([\w/]+(?:/|\.py))`", text)
    assert not [x for x in paths if not (ROOT / x).exists() and not (ROOT / "mgtutor" / x).exists()]


def test_the_lines_that_a_student_reads_are_as_stated():
    lines = code = 0
    for path in (ROOT / "mgtutor").glob("[a-z]*.py"):
        text = path.read_text(encoding="utf-8")
        lines += text.count("\n")
        bare = re.sub(r'(?s)""".*?"""', "", text)
        code += len(re.findall(r"(?m)^ *[^ #\n]", bare))
    text = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    stated = re.search(r"about ([\d,]+) lines\*\*, of which ([\d,]+)", text).groups()
    assert [int(x.replace(",", "")) for x in stated] == pytest.approx([lines, code], rel=0.05)


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values()]
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert not {name for name in names if names.count(name) > 1}


@pytest.mark.parametrize(("folder", "names"), [("mgtutor", mgtutor), ("mgcourse", mgtutor.teach)])
def test_no_module_shadows_a_public_name(folder, names):
    assert not {path.stem for path in (ROOT / folder).iterdir()} & set(names.__all__)


def test_every_public_name_exists_and_is_documented():
    assert not [name for name in mgtutor.__all__ if not getattr(mgtutor, name).__doc__]


def test_checking_an_answer_loads_no_matplotlib():
    code = "from mgtutor.teach import check; check('primer.1', 0); import sys; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "mgcourse.checks" in run.stdout.split()
    assert not {"matplotlib", "ipywidgets"} & set(run.stdout.split())
