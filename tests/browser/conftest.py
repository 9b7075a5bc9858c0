"""A headless Chromium that can reach nothing beyond this computer, and a JupyterLab for it."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import sync_playwright

from mgcourse.course import START, course_files, write_new

# Lab would otherwise ask the network for news and updates, and draw only the cells in view.
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}


@pytest.fixture(scope="module")
def browser(needs):
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    needs(path, "chromium is not on the path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def faults():
    """What went wrong in `tab`: errors, failed requests, and requests that were blocked."""
    return []


@pytest.fixture
def tab(browser, faults):
    def is_remote(url):
        return urlsplit(url).scheme != "file" and urlsplit(url).hostname != "127.0.0.1"

    context = browser.new_context(viewport={"width": 1280, "height": 900}, service_workers="block")
    context.route(is_remote, lambda route: route.abort())
    context.set_default_timeout(60_000)
    tab = context.new_page()
    tab.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    tab.on("console", lambda line: line.type == "error" and faults.append(f"console: {line.text}"))
    tab.on("requestfailed", lambda request: faults.append(f"failed: {request.url}"))
    yield tab
    context.close()


@pytest.fixture
def lab(browser, tmp_path):
    """The address of the start page."""
    write_new(tmp_path / "course", course_files())
    settings = {f"{k}.jupyterlab-settings": json.dumps(v).encode() for k, v in SETTINGS.items()}
    write_new(tmp_path / "config/lab/user-settings/@jupyterlab", settings)
    token = secrets.token_hex()
    own = {f"JUPYTER_{k.upper()}_DIR": str(tmp_path / k) for k in ("config", "data", "runtime")}
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
        + ["--port=0", "--LabApp.extension_manager=readonly"],
        cwd=tmp_path / "course",
        env={**os.environ, **own, "PATH": path, "JUPYTER_TOKEN": token, "MGTUTOR_SITE": ""},
    )
    try:
        deadline = time.monotonic() + 120
        while not any(tmp_path.glob("runtime/jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
            time.sleep(0.2)
        port = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/{START}?token={token}"
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture
def chapter(lab, tab):
    """The panel of `power_flow`, opened from the start page, in which Run All has just begun."""
    tab.goto(lab)
    tab.locator('.jp-Notebook a[href*="power_flow.ipynb"]').click()
    panel = tab.locator(".jp-NotebookPanel:visible").filter(has_text="Usual mistakes")
    panel.locator('.jp-Notebook-ExecutionIndicator[data-status="idle"]').wait_for()
    # Lab shows "idle" before it has a kernel, and drops a command that comes that early.
    prompts = panel.locator(".jp-InputPrompt", has_text=re.compile(r"\[(\*|\d+)\]"))
    for _ in range(20):
        tab.get_by_role("menuitem", name="Run", exact=True).click()
        tab.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
        with suppress(BrowserTimeout):
            prompts.first.wait_for(state="attached", timeout=4000)
            return panel
    pytest.fail("Run All ran nothing")
