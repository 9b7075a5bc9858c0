"""The welcome and reference pages stay true to the package and to the chapters."""

import ast
import inspect
import re
from pathlib import Path

import nbformat
import pytest

import mgtutor
from mgcourse.course import CHAPTERS
from mgtutor import teach
from mgtutor.site.studies.keys import KEYS, PRESETS

ROOT = Path(__file__).resolve().parents[2]
PAGES = ("index", "glossary", "notation", "paper_map", "api", "bibliography")
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mgtutor, teach)
    for name in module.__all__
}
SETTINGS = {key.rpartition(".")[2] for key in KEYS}
# A span of code that is neither a role's target nor part of a fence.
CODE = re.compile(r"\{\w+\}`[^`]+`|`([^`\n]+)`")


def page(name):
    return (ROOT / f"book/{name}.md").read_text(encoding="utf-8")


def chapter(name, kind):
    cells = nbformat.read(ROOT / f"book/{name}.ipynb", 4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == kind)


def has(owner, name):
    """A dataclass's field without a default is not an attribute of the class."""
    return hasattr(owner, name) or name in getattr(owner, "__dataclass_fields__", ())


def documented():
    """Every name that the API page describes, members included."""
    names = set()
    entries = r"(?m)^\.\. (?:auto\w+|py:data):: ([\w.]+).*(?:\n +:members: (.+))?"
    for name, members in re.findall(entries, page("api")):
        names |= {name, *(f"{name}.{member}" for member in re.findall(r"\w+", members))}
    return names


def exists(code):
    """Whether a file, preset, setting, name, attribute, argument or call is in the package."""
    if "/" in code:
        return (ROOT / code).is_file()
    if code.startswith('"'):
        return code.strip('"') in PRESETS
    if "(" in code:
        call = ast.parse(code, mode="eval").body
        function = PUBLIC.get(f"mgtutor.{call.func.id}")
        known = set(inspect.signature(function).parameters) if function else set()
        known |= SETTINGS if "changes" in known else set()
        return bool(function) and {keyword.arg for keyword in call.keywords} <= known
    owner, dot, attribute = code.partition(".")
    if dot:
        return has(PUBLIC.get(f"mgtutor.{owner}"), attribute)
    takers = (mgtutor.Plan, mgtutor.solve_sa, mgtutor.solve_cvar, mgtutor.plan_reserve)
    arguments = {name for taker in takers for name in inspect.signature(taker).parameters}
    return f"mgtutor.{code}" in PUBLIC or code.partition("=")[0] in SETTINGS | arguments


def test_api_has_every_public_name_and_no_other():
    names = documented()
    assert set(PUBLIC) <= names
    for member in names - set(PUBLIC):
        owner, _, name = member.rpartition(".")
        assert has(PUBLIC[owner], name), member


@pytest.mark.parametrize("name", PAGES)
def test_every_link_to_code_has_an_entry_in_the_api(name):
    # Sphinx prints a reference that it cannot resolve as plain code, with no warning.
    assert set(re.findall(r"\{(?:func|class|meth|exc)\}`~?([^`]+)`", page(name))) <= documented()


def test_api_has_every_setting_with_its_default():
    rows = dict(re.findall(r"(?m)^- `(\w+)=(.+?)`\.", page("api")))
    shown = {name: float(x) if x == "inf" else ast.literal_eval(x) for name, x in rows.items()}
    assert shown == {k.rpartition(".")[2]: key.default for k, key in KEYS.items() if k != "version"}


def test_paper_map_names_only_code_that_exists():
    spans = set(CODE.findall(page("paper_map"))) - {""}
    assert "Outcome.lmp" in spans
    assert not [code for code in spans if not exists(code)]


@pytest.mark.parametrize(
    "code", ["mgtutor/sgd.py", '"windy"', "solve()", "solve_sa(rate=1)", "Plan.p1", "eta_max"]
)
def test_code_that_does_not_exist_is_noticed(code):
    assert not exists(code)


def test_paper_map_has_a_row_for_every_equation_method_and_figure():
    equations = [*range(1, 12), *(f"4{part}" for part in "abcdefghi")]
    equations += [f"{number}{part}" for number in (12, 13) for part in "abc"]
    wanted = {*(f"({number})" for number in equations), "AM1", "AM2", "AM3", "Fig. 1", "Fig. 2"}
    assert wanted <= set(re.findall(r"(?m)^\| (.+?) \|", page("paper_map")))


def test_notation_uses_names_from_the_package_or_the_chapter():
    rows = re.findall(r"(?m)^\|(.+)\| \[\d+\]\((\w+)\.ipynb\) \|$", page("notation"))
    assert rows
    fields = {
        name for item in PUBLIC.values() for name in getattr(item, "__dataclass_fields__", ())
    }
    words = {name: set(re.findall(r"\w+", chapter(name, "code"))) for name in CHAPTERS}
    for row, name in rows:
        for code in CODE.findall(row):
            assert exists(code) or code in fields | words[name], (code, name)


@pytest.mark.parametrize("name", ["notation", "glossary"])
def test_chapters_are_numbered_as_in_the_book(name):
    links = set(re.findall(r"(\d+)\]\((\w+)\.ipynb\)", page(name)))
    assert links == {(str(number), name) for number, name in enumerate(CHAPTERS, 1)}


def test_the_afternoon_names_sections_that_exist():
    rows = re.findall(r"(?m)^\| \[.+?\]\((\w+)\.ipynb\)(.+)", page("index"))
    assert rows
    for name, row in rows:
        headings = re.findall(r"(?m)^## (.+)", chapter(name, "markdown"))
        assert set(re.findall(r"\*(.+?)\*", row)) <= set(headings), name


def test_the_term_has_each_chapters_own_title_and_time():
    rows = re.findall(r"(?m)^\| \d+\\\. \[(.+?)\]\((\w+)\.ipynb\).+\| (\d+) \|", page("index"))
    assert tuple(name for _, name, _ in rows) == CHAPTERS
    for title, name, minutes in rows:
        prose = chapter(name, "markdown")
        assert prose.startswith(f"# {title}\n") and f"**Time.** About {minutes} minutes" in prose


def test_every_reference_is_cited_and_says_what_was_consulted():
    bibtex = (ROOT / "book/references.bib").read_text(encoding="utf-8")
    entries = re.findall(r"(?ms)^@\w+\{(\w+),(.*?)^\}", bibtex)
    prose = [*map(page, PAGES), *(chapter(name, "markdown") for name in CHAPTERS)]
    cited = re.findall(r"\w+", " ".join(re.findall(r"\{cite\}`([^`]+)`", "".join(prose))))
    assert sorted(key for key, _ in entries) == sorted(set(cited))
    assert [key for key, body in entries if "Consulted" not in body] == []


def test_the_glossary_is_in_order():
    terms = re.findall(r"(?:\n\n|\{glossary\}\n)(\w.*)(?=\n(?:\w.*\n)*  )", page("glossary"))
    assert len(terms) > 100 and terms == sorted(set(terms), key=str.casefold)
