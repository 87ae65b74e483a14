"""Whole tasks, done as a new user would. The lecturer's is with the tests of the lessons."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from playwright.sync_api import expect
from pptx import Presentation

from cbd_core import Settings, denoise
from cbd_core.report.documents.saved import Saved, save
from cbd_core.report.story import story
from tests.browser import assert_nothing_spills, go_to, open_app, settle, upload, use_screen

RNG = np.random.default_rng(9)
VISITS = RNG.integers(40, 400, 120)
STORES = pd.DataFrame(
    {
        "Store": [f"{number:03}" for number in range(120)],
        "Conversions": RNG.binomial(VISITS, RNG.beta(12, 60, 120)),
        "Visits": VISITS,
    }
)


def untidy_workbook(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Read me").write(0, 0, "Simulated figures")
        sheet = book.add_worksheet("Q3")
        sheet.write(0, 1, "Conversions by store, third quarter")
        rows = [[f" {name} " for name in STORES], *STORES.to_numpy().tolist(), ["120", "n/a", 55]]
        rows += [
            ["Total", int(STORES.Conversions.sum()), int(VISITS.sum()) + 55],
            [],
            ["Source: tills"],
        ]
        for offset, row in enumerate(rows):
            sheet.write_row(2 + offset, 1, row)


@pytest.mark.parametrize("screen", ["laptop", pytest.param("tablet", marks=pytest.mark.thorough)])
def test_an_analyst_turns_an_untidy_spreadsheet_into_a_slide(page, server, tmp_path, screen):
    untidy_workbook(tmp_path / "stores.xlsx")
    use_screen(page, screen)
    open_app(page, server)
    upload(page, tmp_path / "stores.xlsx")
    expect(page.get_by_text("Set aside row 122 as the sum")).to_be_visible()
    expect(page.get_by_role("heading", name="of 120 stores")).to_be_visible(timeout=60_000)
    settle(page)
    assert_nothing_spills(page)

    go_to(page, "Present")
    assert_nothing_spills(page)
    page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Slides").click()
    shapes = [
        shape for slide in Presentation(download.value.path()).slides for shape in slide.shapes
    ]
    assert sum(shape.has_chart for shape in shapes) >= 5
    finding = story(denoise(STORES)._result)[0].title
    average = STORES.Conversions.sum() / VISITS.sum()
    assert "120 stores" in finding and f"the average ({average:.1%})" in finding
    titled = finding.replace(":", " (sheet Q3):", 1)
    assert any(titled == shape.text for shape in shapes if shape.has_text_frame)


@pytest.mark.parametrize("screen", [pytest.param("wide", marks=pytest.mark.thorough), "tablet"])
def test_a_manager_opens_a_saved_analysis_and_finds_one_unit(page, server, tmp_path, screen):
    settings = Settings.parse({"prior": {"kind": "conjugate"}, "display": {"unit_name": "stores"}})
    saved = Saved("stores.csv", STORES.to_csv(index=False).encode(), settings)
    (tmp_path / "stores.cbd").write_bytes(save(saved))
    use_screen(page, screen)
    open_app(page, server)
    upload(page, tmp_path / "stores.cbd", shown_as="stores.csv")
    go_to(page, "Units")
    page.get_by_label("Search by name").fill("007")
    expect(page.get_by_role("heading", name="007")).to_be_in_viewport(timeout=60_000)
    best = denoise(STORES, settings).estimates.bayes[7]
    expect(page.get_by_text(f"The estimate is {best:.3f}")).to_be_in_viewport()
    settle(page)
    assert_nothing_spills(page)
