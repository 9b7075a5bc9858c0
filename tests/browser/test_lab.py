"""A student's folder in a real JupyterLab, served on 127.0.0.1."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def test_a_chapter_opens_from_the_start_page_and_its_slider_redraws(chapter):
    explorer = chapter.locator(".widget-vbox").first
    before = explorer.locator("img.mg-figure").get_attribute("src", timeout=120_000)
    handle = explorer.get_by_role("slider").first
    handle.press("End" if float(handle.get_attribute("aria-valuenow")) == 0 else "Home")
    expect(explorer.locator("img.mg-figure")).not_to_have_attribute("src", before, timeout=120_000)
    expect(explorer.locator("img.mg-figure")).to_be_visible()

    # Lab may still be rendering the text when the first slider answers.
    expect(chapter.locator("details summary", has_text="Hint").nth(3)).to_be_attached(
        timeout=120_000
    )
    expect(chapter.locator(".katex").first).to_be_attached(timeout=120_000)
    assert chapter.locator('[data-mime-type="application/vnd.jupyter.error"]').count() == 0
