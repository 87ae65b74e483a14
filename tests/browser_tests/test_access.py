"""Every page on a phone, by keyboard, and under axe-core."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser import assert_nothing_spills, go_to, open_app, settle, use_screen

# The markup that this app writes. The rest is Streamlit's.
OURS = '[data-testid="stHtml"], .cbd-button, [data-testid="stPlotlyChart"]'


def assert_accessible(page):
    found = Axe().run(page, context=OURS).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
    described = page.locator(".js-plotly-plot").evaluate_all(
        "charts => charts.map(chart => chart.closest('[aria-label]')?.ariaLabel ?? '')"
    )
    assert all(len(text) > 20 for text in described), described


@pytest.mark.parametrize(
    "paths",
    [
        ("standouts", "present"),
        pytest.param(
            ("", "data", "units", "checks", "learn", "simulate"), marks=pytest.mark.thorough
        ),
    ],
)
def test_pages_fit_a_phone_and_pass_axe(page, server, paths):
    open_app(page, server)
    assert_accessible(page)
    use_screen(page, "phone")
    for path in paths:
        page.goto(f"{server}/{path}")
        page.locator(".cbd-title").first.wait_for()
        settle(page)
        assert_nothing_spills(page)
        assert_accessible(page)


@pytest.mark.thorough
def test_the_story_is_stepped_through_full_screen_by_keyboard(page, server):
    open_app(page, server)
    go_to(page, "Present")
    page.get_by_role("button", name="Full screen").focus()
    page.keyboard.press("Enter")
    expect(page.get_by_test_id("stHeader")).to_be_hidden()
    for key, title in (
        ("Right", "Chance makes"),
        ("Right", "The same data"),
        ("Left", "Chance makes"),
    ):
        page.keyboard.press(f"Arrow{key}")
        expect(page.get_by_role("heading", name=title)).to_be_visible(timeout=60_000)
        settle(page)
    assert page.evaluate("document.fullscreenElement !== null")
