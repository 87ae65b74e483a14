"""A real server on a free loopback port, and the system's Chromium to drive it."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent
CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def serve(*options, command=(sys.executable, "-m", "cbd_core"), folder=ROOT):
    """Yields the address and the process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = [*command, "--server.port", str(port), "--server.headless", "true", *options]
    process = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL, env=os.environ)
    try:
        for _ in range(1200):
            assert process.poll() is None, "the server stopped"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}", process
    finally:
        process.kill()
        process.wait()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_FLAGS)
        yield browser
        browser.close()


def new_page(browser, width=1366, height=768, scheme="light"):
    context = browser.new_context(viewport={"width": width, "height": height}, color_scheme=scheme)
    context.set_default_timeout(90_000)
    return context.new_page()


def settle(page):
    """Waits until the script has stayed finished for a moment, then fails on any exception."""
    page.wait_for_function(
        """() => {
            const app = document.querySelector('[data-testid="stApp"]');
            const busy = app?.dataset.testScriptState !== 'notRunning'
                || document.querySelector('[data-testid="stSkeleton"], [data-stale="true"]');
            if (busy || !window.idleSince) window.idleSince = performance.now();
            const settled = performance.now() - window.idleSince > 500;
            if (settled) window.idleSince = 0;
            return settled;
        }""",
        polling=50,
    )
    assert page.get_by_test_id("stException").count() == 0


def choose(page, label, option):
    """Picks from a select box or a multiselect."""
    box = page.get_by_role("combobox", name=label).first
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).first.click()
    page.keyboard.press("Escape")
    settle(page)


def open_app(page, address):
    page.goto(address)
    page.locator(".js-plotly-plot").first.wait_for()
    settle(page)


def upload(page, path, shown_as=None):
    """Waits until the file is the data in use. `shown_as` is the name inside a saved analysis."""
    page.locator("input[type=file]").first.set_input_files(path)
    page.wait_for_function(
        "name => [...document.querySelectorAll('[role=combobox]')].some(box => box.value === name)",
        arg=shown_as or Path(path).name,
    )
    settle(page)
