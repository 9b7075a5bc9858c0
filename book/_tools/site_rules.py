"""A Sphinx extension: explorers precompute their frames, and a faulty page is a warning."""

import os
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from mgcourse.checks import BLANK
from mgcourse.explorer import SITE_FLAG

MAX_PAGE_BYTES = 5_000_000

logger = logging.getLogger(__name__)


def check_page(app: Sphinx, page: nodes.document) -> None:
    """Every image has alt text, and every exercise's starting code counts as unanswered."""
    for image in page.findall(nodes.image):
        if not image.get("alt"):
            logger.warning("A figure has no alt text. End its cell with show(alt).", location=image)
    for cell in list(page.findall(nodes.container)):
        if "tag_exercise" not in cell["classes"]:
            continue
        outputs = [part for part in cell.children if "cell_output" in part["classes"]]
        if not any(BLANK in output.astext() for output in outputs):
            logger.warning("This exercise's check does not find it unanswered.", location=cell)
        # The site's reader cannot run the cell, so "not answered yet" would only puzzle.
        for output in outputs:
            cell.remove(output)


def check_weight(app: Sphinx, error: Exception | None) -> None:
    """No page is too heavy for a phone. Figures are inside the page, so its size counts them."""
    for page in Path(app.outdir).glob("book/*.html"):
        if (size := page.stat().st_size) > MAX_PAGE_BYTES:
            logger.warning(f"{page.name} weighs {size:,} bytes; the limit is {MAX_PAGE_BYTES:,}.")


def drop_thebe(app: Sphinx, name: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Jupyter Book adds Thebe's script twice, an error in the browser. The site does not use it."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}"
    ]


def setup(app: Sphinx) -> dict[str, Any]:
    os.environ[SITE_FLAG] = "1"
    app.connect("doctree-read", check_page)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", check_weight)
    return {"parallel_read_safe": True}
