"""A real server on a free loopback port, and the system's Chromium to drive it."""

import os
import re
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


SCREENS = {
    "laptop": (1366, 768, "light"),
    "wide": (1920, 1080, "dark"),
    "tablet": (820, 1180, "light"),
    "phone": (390, 844, "dark"),
}


def use_screen(page, name):
    width, height, scheme = SCREENS[name]
    page.set_viewport_size({"width": width, "height": height})
    page.emulate_media(color_scheme=scheme)


def go_to(page, title):
    """On a narrow screen the last pages are under a "more" menu."""
    link = page.get_by_role("link", name=title).filter(visible=True)
    if not link.count():
        page.get_by_text(re.compile(r"^\d more$")).filter(visible=True).last.click()
        link = page.get_by_role("menuitem", name=title)
    link.last.click()
    settle(page)


def assert_nothing_spills(page):
    """No sideways scrolling, and no chart label on top of another."""
    faults = page.evaluate(
        """() => {
            const main = document.querySelector('[data-testid="stMain"]');
            const faults = main.scrollWidth > main.clientWidth + 1 ? ['it scrolls sideways'] : [];
            const labels = [...document.querySelectorAll('.annotation-text, .xtick text')].map(
                label => [label.textContent, label.getBoundingClientRect()]);
            labels.forEach(([text, a], i) => labels.slice(i + 1).forEach(([other, b]) => {
                const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
                const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
                if (across > 1 && down > 4) faults.push(`${text} is on ${other}`);
            }));
            return faults;
        }"""
    )
    assert faults == []
