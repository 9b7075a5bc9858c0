"""The built site, opened from the disk with no network."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

from mgcourse.course import CHAPTERS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build/html"
PAGES = re.findall(r"(?:root|file): (book/\w+)", (ROOT / "_toc.yml").read_text())
PHONE = {"width": 360, "height": 740}

# Text that MathJax left alone, outside code and outputs. A price has a dollar sign of its own.
UNTYPESET = """() => {
  const article = document.querySelector('article').cloneNode(true);
  article.querySelectorAll('mjx-container, pre, code, .cell_output').forEach(e => e.remove());
  return article.textContent;
}"""
RAW = re.compile(r"\$\$|\$[^\s$/\d),.][^$\n]*?(?<=[^\s(])\$(?![\d/])|\\[(\[a-zA-Z]|:::|\{eq\}")


@pytest.fixture(autouse=True)
def built(needs):
    needs((SITE / "index.html").exists(), "there is no site: run make book")


def visit(tab, page):
    tab.goto((SITE / f"{page}.html").as_uri())
    tab.evaluate("window.MathJax?.startup?.promise")
    tab.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8")))


def broken_links(tab):
    for link in set(tab.eval_on_selector_all("a[href]", "links => links.map(a => a.href)")):
        url = urlsplit(link)
        if url.scheme == "file":
            path = Path(url2pathname(url.path))
            inside = path.is_file() and path.is_relative_to(SITE)
            if not inside or (url.fragment and unquote(url.fragment) not in anchors(path)):
                yield f"broken link: {link}"


def bad_formulas(tab):
    for selector in (".math:not(:has(mjx-container))", "mjx-merror"):
        yield from (f"not typeset: {text}" for text in tab.locator(selector).all_text_contents())
    # MathJax prints an unknown command in red rather than as an error.
    red = tab.locator('mjx-assistive-mml mtext[mathcolor="red"]')
    yield from (f"unknown command: {text}" for text in red.all_text_contents())
    text = tab.evaluate(UNTYPESET)
    yield from (f"raw: {text[raw.start() : raw.start() + 60]}" for raw in RAW.finditer(text))


def dead_sliders(tab):
    for explorer in tab.locator(".mg-explorer").all():
        frame = explorer.locator("img:visible")
        for slider in explorer.locator("input").all():
            start, seen = int(slider.input_value()), set()
            slider.press("Home")
            for _ in range(int(slider.get_attribute("max")) + 1):
                seen.add(frame.get_attribute("src"))
                slider.press("ArrowRight")
            if len(seen) < 2:
                yield f"no effect: {slider.get_attribute('aria-label')}"
            slider.fill(str(start))


def clipped_code(tab):
    """On a laptop, a chapter's code neither wraps nor scrolls."""
    for code in tab.eval_on_selector_all(
        ".cell pre",
        "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)",
    ):
        yield f"clipped code: {max(code.splitlines(), key=len)}"


def too_wide(tab):
    tab.set_viewport_size(PHONE)
    tab.emulate_media(color_scheme="dark")
    if (width := tab.evaluate("document.documentElement.scrollWidth")) > PHONE["width"]:
        yield f"{width} pixels wide on a phone"


CHECKS = (broken_links, bad_formulas, dead_sliders, clipped_code, too_wide)


@pytest.mark.parametrize("page", [*PAGES, "genindex", "search"])
def test_page_works(tab, faults, page):
    visit(tab, page)
    checks = CHECKS if page in PAGES else (broken_links, too_wide)
    found = [fault for check in checks for fault in check(tab)]
    assert found + faults == []
    assert (SITE / f"{page}.html").stat().st_size <= 5_000_000
    if page.removeprefix("book/") in CHAPTERS:
        assert tab.locator("article mjx-container").count() > 0


def test_the_checks_notice_a_spoilt_page(tab, faults):
    visit(tab, "book/power_flow")
    tab.evaluate(
        r"""async () => {
          document.querySelector('.mg-explorer').oninput = null;
          document.querySelector('article').insertAdjacentHTML('beforeend',
            '<a href="gone.html">a</a><a href="#gone">b</a><p style="width: 900px">$x$</p>' +
            '<p class="math">\\(\\frac{1}\\)</p><p class="math">\\(\\nonsense\\)</p>' +
            '<img src="gone.png" onerror="this.remove()">');
          document.querySelector('.cell pre').append('x'.repeat(100));
          await MathJax.typesetPromise();
          document.body.style.minWidth = '900px';
        }"""
    )
    found = "\n".join([fault for check in CHECKS for fault in check(tab)] + faults)
    for sign in ("gone.html", "#gone", "not typeset", "unknown", "raw: $x$", "no effect", "wide"):
        assert sign in found
    assert "gone.png" in found and "clipped code" in found


def test_the_root_leads_to_the_welcome_page(tab):
    tab.goto((SITE / "index.html").as_uri())
    tab.wait_for_url((SITE / "book/index.html").as_uri())
    assert tab.locator("article h1").count() == 1


def test_a_phone_reaches_a_chapter_through_the_menu(tab):
    tab.set_viewport_size(PHONE)
    visit(tab, "book/index")
    tab.locator(".primary-toggle:visible").click()
    tab.locator('.bd-sidebar-primary a[href="duality.html"]').click(timeout=20_000)
    tab.wait_for_url((SITE / "book/duality.html").as_uri())


def test_the_book_has_thirteen_chapters_twenty_four_explorers_and_a_hundred_exercises():
    text = "".join((SITE / f"book/{name}.html").read_text(encoding="utf-8") for name in CHAPTERS)
    assert len(CHAPTERS) >= 13 and text.count('<div class="mg-explorer') >= 24
    assert len(re.findall(r"<h3>(?:<span.*?</span>)?Exercise \d+:", text)) >= 100
