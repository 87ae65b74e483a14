import pandas as pd

from tests.browser import choose, open_app, settle


def enter(page, label, typed, keys="Enter"):
    page.get_by_label(label, exact=True).fill(typed)
    page.keyboard.press(keys)
    settle(page)


def test_a_share_is_typed_as_the_page_shows_it(page, server):
    open_app(page, server)
    page.get_by_role("button", name="More", exact=False).first.click()
    choose(page, "Show values as", "Percentages: 0.3 as 30%")
    page.keyboard.press("Escape")
    page.get_by_text("General constraint", exact=True).click()
    enter(page, "Match the share above (%)", "170")
    assert "170% is not possible" in page.get_by_role("alert").first.inner_text()

    formulas = "Averages to match, one a line"
    enter(page, formulas, "x > 26 = 25%", "Control+Enter")
    assert page.get_by_label(formulas, exact=True).input_value() == "x > 26% = 25%"
    assert page.get_by_label("Match the share above (%)", exact=True).input_value() == "26"
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the estimates").click()
    values = pd.read_csv(download.value.path()).general_constrained.dropna()
    assert abs((values > 0.26).sum() - len(values) / 4) <= 1

    page.get_by_text("Constraints: targets").click()
    row = page.get_by_role("row").filter(has_text="Share with x > 26%")
    assert row.get_by_role("cell").nth(1).inner_text() == "25%"
