import re

import pytest
from playwright.sync_api import expect

from tests.browser import settle


@pytest.mark.thorough
def test_a_unit_is_picked_by_name_in_the_table_and_on_a_chart(page, server):
    page.goto(server)
    settle(page)
    page.get_by_role("link", name="Units").click()
    settle(page)
    heading, search = page.locator("h2.cbd-title"), page.get_by_label("Search by name")
    search.fill("mike tro")
    expect(heading).to_have_text("Mike Trout", timeout=60_000)
    expect(page.get_by_text("The estimate is")).to_be_in_viewport()
    search.fill("")
    expect(heading).to_have_text("DJ LeMahieu", timeout=60_000)
    settle(page)

    def click_table(x, y):
        box = page.get_by_test_id("stDataFrame").bounding_box()
        page.mouse.click(box["x"] + x, box["y"] + y, delay=50)

    click_table(50, 35 + 1.5 * 28)
    expect(heading).to_have_text("Trea Turner", timeout=60_000)
    settle(page)
    click_table(50, 17)
    page.wait_for_timeout(300)
    settle(page)
    click_table(50, 35 + 0.5 * 28)
    # The heading of the names sorted every row, and not only those on the page.
    expect(heading).to_have_text(re.compile("^A"), timeout=60_000)
    settle(page)

    # The first marks of the first chart below the table belong to the lowest raw value shown.
    point = page.locator(".js-plotly-plot").nth(1).locator(".scatterlayer .point").first
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    name = page.locator(".hovertext").text_content().split(":")[0]
    point.click(force=True)
    expect(heading).to_have_text(name, timeout=60_000)
    settle(page)
