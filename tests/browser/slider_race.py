"""A student moves a slider all through Run All. `make test-binder` runs this on Binder's pins.

It is slow, so its name keeps it out of the other test runs.
"""

import itertools
import re

import nbformat
import pytest
from playwright.sync_api import expect

RUNS = 10
# Without this cell the kernel can finish the chapter before the browser has drawn a slider.
PAUSE = """
import pathlib, time
pathlib.Path("paused").touch()
print("Paused.")
while pathlib.Path("paused").exists():
    time.sleep(0.02)
"""


@pytest.fixture
def figures(lab, tmp_path):
    """Makes the chapter pause after its first explorer. Gives each code cell's count of figures."""
    path = tmp_path / "course/power_flow.ipynb"
    notebook = nbformat.read(path, 4)
    first = next(k for k, cell in enumerate(notebook.cells) if "\nexplore(" in cell.source)
    notebook.cells.insert(first + 1, nbformat.v4.new_code_cell(PAUSE))
    nbformat.write(notebook, path)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return [len(re.findall(r"(?m)^(?:show|explore)\(", source)) for source in code]


@pytest.fixture
def moves(tab):
    """The sliders' messages that JupyterLab has sent to a subshell, which is another thread."""
    sent = []

    def note(frame):
        text = frame if isinstance(frame, str) else frame.decode(errors="replace")
        if '"comm_msg"' in text and '"index"' in text and '"subshell_id":"' in text:
            sent.append(text)

    tab.on("websocket", lambda socket: socket.on("framesent", note))
    return sent


def one_run(figures, moves, chapter, tab, paused, rhythm):
    expect(chapter.locator(".jp-OutputArea", has_text="Paused.")).to_be_attached(timeout=120_000)
    explorer = chapter.locator(".widget-vbox").first
    picture, handle = explorer.locator("img.mg-figure"), explorer.get_by_role("slider")
    undisturbed = picture.get_attribute("src")
    waiting = chapter.locator(".jp-InputPrompt", has_text="[*]")
    handle.focus()
    moves.clear()
    paused.unlink()
    for key in itertools.islice(itertools.cycle(["End", "Home"]), 200):
        tab.keyboard.press(key)
        tab.wait_for_timeout(rhythm)
        if not waiting.count():
            break
    expect(waiting).to_have_count(0, timeout=120_000)
    print(f"{len(moves)} moves went to a subshell during Run All")

    errors = chapter.locator('[data-mime-type="application/vnd.jupyter.error"]').all_inner_texts()
    assert [text.strip().splitlines()[-1] for text in errors] == []
    assert moves, "No move went to a subshell, so this run shows nothing."
    expect(chapter.locator(".jp-OutputArea img")).to_have_count(sum(figures))
    count = "cells => cells.map(cell => cell.querySelectorAll('img.mg-figure').length)"
    assert chapter.locator(".jp-CodeCell").evaluate_all(count) == figures

    # The slider still works. No earlier move went to its second value.
    handle.press("Home")
    handle.press("ArrowRight")
    expect(picture).to_have_attribute("alt", re.compile(r"^With g = 0\.1,"), timeout=30_000)
    handle.press("Home")
    expect(picture).to_have_attribute("src", undisturbed, timeout=30_000)


def test_a_moving_slider_disturbs_no_figure(figures, moves, chapter, tab, tmp_path):
    faults, paused = {}, tmp_path / "course/paused"
    for run in range(RUNS):
        if run:
            tab.get_by_role("menuitem", name="Run", exact=True).click()
            tab.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
            chapter.locator(".jp-InputPrompt", has_text="[*]").first.wait_for(state="attached")
        try:
            one_run(figures, moves, chapter, tab, paused, rhythm=20 + 20 * run)
        except AssertionError as fault:
            faults[run] = str(fault)[:300]
            print(f"Run {run + 1} failed: {faults[run]}")
    assert not faults, f"{len(faults)} of {RUNS} runs failed"
