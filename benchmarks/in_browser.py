"""What a user waits for, what is sent to them, and what many users cost. All on loopback."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from time import perf_counter, sleep
from typing import Any

import numpy as np
import pandas as pd
import psutil

from benchmarks.computation import Row
from benchmarks.datasets import simulated
from cbd_core import Settings, denoise
from cbd_core.report.documents.saved import Saved, save
from tests.browser import chromium, new_page, open_app, serve, settle, upload
from tests.data.tables.oversized import OVERSIZED

USERS = 20
BARE_APP = "import streamlit\nstreamlit.plotly_chart({'data': [{'type': 'bar', 'y': [1, 2]}]})"
# Resolves with the milliseconds from the next key press to Plotly's next finished drawing.
WATCH = """() => { window.redrawn = new Promise(done => {
    let pressed;
    addEventListener('keydown', () => pressed = performance.now(), {once: true, capture: true});
    const chart = () => document.querySelector('.js-plotly-plot');
    const shown = () => [...(chart()?.querySelectorAll('.bars path') ?? [])].map(
        bar => bar.getAttribute('d')).join();
    const before = shown();
    const look = () => shown() && shown() !== before
        ? requestAnimationFrame(() => done(performance.now() - pressed)) : setTimeout(look, 10);
    look();
}); }"""
# Resolves with the milliseconds from the choice of a file to its refusal.
AWAIT_REFUSAL = """text => { window.refused = new Promise(done => {
    let chosen;
    addEventListener('change', () => chosen = performance.now(), {once: true, capture: true});
    const look = () => document.body.textContent.includes(text)
        ? done(performance.now() - chosen) : setTimeout(look, 100);
    look();
}); }"""


def _table(folder: Path, count: int, seed: int = 0) -> Path:
    path = folder / f"units{count}-{seed}.csv"
    frame = simulated("normal", count, seed)[0]
    frame.assign(value=(frame.value + seed).round(6)).to_csv(path, index=False)
    return path


def _redraw(page: Any, prepare: Callable[[int], None], key: str, turns: int = 5) -> float:
    seconds = []
    for turn in range(turns):
        prepare(turn)
        page.evaluate(WATCH)
        page.keyboard.press(key)
        seconds.append(page.evaluate("window.redrawn") / 1000)
        settle(page)
    return median(seconds)


def _start_up(browser: Any, panels: int = 5, **how: Any) -> float:
    page, started = new_page(browser), perf_counter()
    with serve(**how) as (address, _):
        page.goto(address)
        page.locator(".js-plotly-plot .bars").nth(panels - 1).wait_for(state="attached")
        seconds = perf_counter() - started
    page.context.close()
    return seconds


def waiting(folder: Path) -> Iterator[Row]:
    with chromium() as browser:
        first, *later = (_start_up(browser) for _ in range(3))
        seconds = median([first, *later])
        ours = f"{seconds:.1f} s; the first start, {first:.1f} s"
        (script := folder / "bare.py").write_text(BARE_APP)
        command = (sys.executable, "-m", "streamlit", "run", script)
        bare = median(_start_up(browser, 1, command=command) for _ in range(3))
        beside = f"a bare Streamlit app with one chart: {bare:.1f} s"
        outcome = f"{seconds / bare:.1f}x as long (3.5 s)"
        yield "From `cbd` to five panels", ours, beside, outcome, seconds <= 3.5

        page, received = new_page(browser), []
        page.on(
            "websocket",
            lambda socket: socket.on("framereceived", lambda frame: received.append(len(frame))),
        )
        with serve() as (address, _):
            open_app(page, address)
            upload(page, _table(folder, 10_000))
            page.get_by_text("More about the true values").click()
            follows = page.get_by_role("switch", name="The prior depends on the noise")
            model = _redraw(page, lambda turn: follows.focus(), "Space")
            yield "A new prior, 10,000 units", f"{model:.2f} s", "", "1 s", model <= 1
            moments = page.get_by_role("slider", name="Moments for the general constraint")
            moved = _redraw(page, lambda turn: moments.focus(), "ArrowLeft", 3)
            yield "A new constraint, 10,000 units", f"{moved:.2f} s", "", "1 s", moved <= 1
            page.get_by_role("button", name="More", exact=True).click()
            whole_range = page.get_by_label("Show the whole range")
            display = _redraw(page, lambda turn: whole_range.focus(), "Space")
            yield "Display change", f"{display:.2f} s", "", "0.5 s", display <= 0.5
            page.keyboard.press("Escape")

            sizes = {}
            for count in (10_000, 1_000_000):
                path = _table(folder, count, seed=1)
                received.clear()
                upload(page, path)
                for name in ("Data", "Units", "Present", "Compare"):
                    page.get_by_role("link", name=name).click()
                    settle(page)
                sizes[count] = sum(received) / 1000
            small, large = sizes.values()
            work = "Bytes sent for an upload and four pages, 1,000,000 units"
            yield (
                work,
                f"{large:.0f} kB",
                f"10,000 units: {small:.0f} kB",
                "No growth",
                large < 1.2 * small,
            )


def disturbed(folder: Path) -> Iterator[Row]:
    """Twenty users change their models, alone and then beside two who make trouble."""
    with chromium() as browser, serve("--server.disconnectedSessionTTL", "5") as (address, process):
        memory = lambda: psutil.Process(process.pid).memory_info().rss / 2**20  # noqa: E731
        files = [_table(folder, 5000, seed) for seed in range(USERS)]
        pages = [new_page(browser) for _ in files]
        smooth = Settings().changed(prior={"tau": 0.2})
        for page, path in zip(pages, files, strict=True):
            path.with_suffix(".cbd").write_bytes(save(Saved(path.name, path.read_bytes(), smooth)))
            page.goto(address)
            page.locator("input[type=file]").first.set_input_files(path.with_suffix(".cbd"))
            page.get_by_role("button", name="Change the question").wait_for()
        for page in pages:
            page.locator(".js-plotly-plot .bars").nth(4).wait_for(state="attached")
        settle(pages[-1])
        before = memory()
        calm = [_change_model(page, path, 0.3) for page, path in zip(pages, files, strict=True)]

        slow, spoiler = new_page(browser), new_page(browser)
        for page in (slow, spoiler):
            open_app(page, address)
        slowest, cancel = _five_coordinates(folder), slow.get_by_role("button", name="Cancel")
        bad, troubled, refusals, peak = list(OVERSIZED), [], [], 0.0
        for name, make in OVERSIZED.items():
            (folder / name).write_bytes(make())
        for user, (page, path) in enumerate(zip(pages, files, strict=True)):
            if not cancel.is_visible():  # at first, and again whenever it finishes
                slow.locator("input[type=file]").first.set_input_files(slowest)
                cancel.wait_for()
            name = bad[user % len(bad)]
            spoiler.evaluate(AWAIT_REFUSAL, f"'{name}' was not opened")
            spoiler.locator("input[type=file]").first.set_input_files(folder / name)
            troubled.append(_change_model(page, path, 0.5))
            refusals.append(spoiler.evaluate("window.refused") / 1000)
            peak = max(peak, memory())
        for page in (*pages, slow, spoiler):
            page.context.close()
        sleep(20)
        after = memory()
    (usual, _), (beside, _) = (np.median(each, axis=0) for each in (calm, troubled))
    right, ratio = sum(is_right for _, is_right in troubled), beside / usual
    yield (
        f"A model change for each of {USERS} users, beside bad files and the slowest analysis",
        f"{beside:.2f} s, at worst {max(troubled)[0]:.1f} s; "
        f"{peak:.0f} MB, then {after:.0f} MB once gone",
        f"without them: {usual:.2f} s, {before:.0f} MB",
        f"{ratio:.1f}x as long (3x); {right} of {USERS} right; "
        f"refusals within {max(refusals):.0f} s",
        right == USERS and ratio <= 3 and max(refusals) <= 10 and after < 1.2 * before,
    )


def _change_model(page: Any, path: Path, tau: float) -> tuple[float, bool]:
    """The seconds that it took, and whether the estimates are right."""
    page.get_by_label("Smoothing", exact=True).fill(str(tau))
    page.evaluate(WATCH)
    page.keyboard.press("Enter")
    seconds = page.evaluate("window.redrawn") / 1000
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the estimates").click()
    expected = denoise(path, prior={"tau": tau}).estimates.general_constrained
    return seconds, np.allclose(pd.read_csv(download.value.path()).general_constrained, expected)


def _five_coordinates(folder: Path) -> Path:
    values = np.random.default_rng(0).normal(0, 1.5, (600_000, 5)).round(4)
    frame = pd.DataFrame(values, columns=list("abcde"))
    settings = Settings().changed(columns={"value": list(frame), "se": 1.0})
    saved = Saved("five.csv", frame.to_csv(index=False).encode(), settings)
    (path := folder / "five.cbd").write_bytes(save(saved))
    return path
