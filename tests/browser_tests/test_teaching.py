import pandas as pd
import pytest

from tests.browser import assert_nothing_spills, choose, open_app, settle, use_screen


def go_to(page, name):
    page.get_by_role("radio", name=name).click()
    settle(page)
    assert_nothing_spills(page)
    for chart in page.locator(".js-plotly-plot").all():
        box = chart.bounding_box()
        assert box["y"] + box["height"] <= page.viewport_size["height"]


def headline(page):
    return page.locator("[data-testid=stColumn] strong").inner_text()


def dots(page):
    return page.locator(".scatterlayer .trace").nth(1).locator(".point").first


@pytest.mark.parametrize("screen", ["laptop", pytest.param("wide", marks=pytest.mark.thorough)])
def test_a_lecturer_walks_through_the_first_four_lessons(page, server, screen):
    use_screen(page, screen)
    open_app(page, f"{server}/learn?lesson=1&shape=two-groups&noise=0.8")
    assert page.get_by_role("combobox", name="True effects").input_value() == "Two groups"
    before = headline(page)
    page.get_by_role("slider", name="Noise").press("ArrowRight")
    page.wait_for_url("**noise=0.9*")
    settle(page)
    assert "look outstanding" in before and headline(page) != before

    go_to(page, "Shrinkage")
    assert "too narrow" in headline(page)
    go_to(page, "Unshrinking")
    before = headline(page)
    open_app(page, page.url)
    assert headline(page) == before
    page.get_by_text("The mathematics").click()
    page.locator(".katex").first.wait_for()
    assert page.locator(".katex-error").count() == 0

    go_to(page, "Transport")
    for shape in ("Skewed", "Ring (2-D)"):
        choose(page, "True effects", shape)
        places = {dots(page).get_attribute("transform")}
        for button, stage in (("▶ Shrink", "Bayes"), ("▶ Transport", "Distribution-constrained")):
            page.locator(".updatemenu-button", has_text=button).click()
            page.locator(".textpoint").get_by_text(stage, exact=True).wait_for()
            places.add(dots(page).get_attribute("transform"))
        assert len(places) == 3
    assert "lesson=4" in page.url and "shape=ring" in page.url


@pytest.mark.thorough
def test_stopping_a_simulation_keeps_the_trials_done(page, server):
    open_app(page, f"{server}/simulate")
    page.get_by_label("Trials", exact=True).fill("1000")
    page.keyboard.press("Enter")
    settle(page)
    page.get_by_role("button", name="Repeat").click()
    page.wait_for_function("() => /Done: ([2-9]|\\d\\d+) of/.test(document.body.innerText)")
    page.get_by_role("button", name="Stop").last.click()
    page.get_by_role("button", name="Carry on").wait_for()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the means").click()
    means = pd.read_csv(download.value.path())
    assert means.trials.between(2, 999).all()
    assert means.standard_error.notna().all()
