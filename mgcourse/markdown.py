"""The book's Markdown, without what only the site's build understands."""

import re

_SITE_ONLY = (
    "*The built site fills in this part from the package. In a notebook, `help(mgtutor.NAME)` "
    "describes any function or class.*"
)
# A block opens with three or more backticks or colons and a directive, and closes with as many.
_GENERATED = re.compile(r"(?ms)^(`{3,}|:{3,})\{(eval-rst|auto\w+|tableofcontents)\}.*?^\1$")
_BIBLIOGRAPHY = re.compile(r"(?ms)^(`{3,}|:{3,})\{bibliography\}.*?^\1$")
_GLOSSARY = re.compile(r"(?ms)^```\{glossary\}\n(?P<entries>.*?)^```$")
_TERM = re.compile(r"\{term\}`(?P<term>[^`]+)`")
_CITATION = re.compile(r"\{cite[:\w]*\}`(?P<keys>[^`]+)`")
_API_ROLE = re.compile(r"\{(?:py:)?(?:func|class|meth|attr|mod|obj|exc|data)\}`~?")
_PAGE_LINK = re.compile(r"\]\((\w+)\.md(?=[)#])")

_BIBTEX_ENTRY = re.compile(r"(?ms)^@\w+\{([^,]+),(.*?)^\}")
_BIBTEX_FIELD = re.compile(r"(?ms)^\s*(\w+)\s*=\s*(.*?),?\s*(?=^\s*\w+\s*=|\Z)")
_LATEX = re.compile(r"\\\W|[{}]")
_SHOWN_FIELDS = (
    "author", "editor", "title", "journal", "booktitle", "howpublished",
    "publisher", "year", "doi", "eprint", "url", "note",
)  # fmt: skip


def without_sphinx(text: str, sources: dict[str, str]) -> str:
    """`text` as JupyterLab can show it. `sources` are from `read_sources`."""
    numbers = {key: number for number, key in enumerate(sources, 1)}

    def citation(role: re.Match) -> str:
        cited = ", ".join(str(numbers[key.strip()]) for key in role["keys"].split(","))
        return f"[[{cited}]](bibliography.ipynb)"

    def term(role: re.Match) -> str:
        shown, _, _ = role["term"].partition("<")
        return f"[{shown.strip()}](glossary.ipynb)"

    def glossary(block: re.Match) -> str:
        """A term stands at the margin, and its definition is indented."""
        with_bold_terms = re.sub(r"(?m)^(\S.*)", r"**\1.**", block["entries"])
        return re.sub(r"(?m)^ +", "", with_bold_terms)

    listing = "\n".join(f"{numbers[key]}. {source}" for key, source in sources.items())
    text = _BIBLIOGRAPHY.sub(lambda _: listing, text)
    text = _GLOSSARY.sub(glossary, text)
    text = _TERM.sub(term, text)
    text = _GENERATED.sub(_SITE_ONLY, text)
    text = _CITATION.sub(citation, text)
    text = _API_ROLE.sub("`", text)
    return _PAGE_LINK.sub(r"](\1.ipynb", text)


def read_sources(bibtex: str) -> dict[str, str]:
    """One line for each entry of the book's own BibTeX file, which is too plain to need more."""
    sources = {}
    for key, body in _BIBTEX_ENTRY.findall(bibtex):
        fields = {}
        for name, value in _BIBTEX_FIELD.findall(body):
            words = _LATEX.sub("", value).split()
            fields[name.lower()] = " ".join(words).rstrip(".")
        sources[key] = ". ".join(fields[name] for name in _SHOWN_FIELDS if name in fields)
    return sources
