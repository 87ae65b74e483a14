"""From an upload to the answer that was wanted."""

import pandas as pd
import pytest
from playwright.sync_api import expect
from pptx import Presentation

from cbd_core import denoise
from tests.browser import ROOT, assert_nothing_spills, go_to, open_app, settle, upload, use_screen

INPUTS = ROOT / "tests" / "inputs" / "question"


def test_one_click_on_the_direction_puts_the_worse_hospitals_on_the_slides(page, server):
    file = INPUTS / "deaths_and_admissions.csv"
    open_app(page, server)
    upload(page, file)
    expect(page.get_by_text("as in Hospital 001: 10 deaths of 349 admissions")).to_be_visible()
    expect(page.get_by_text("General-constrained").first).to_be_visible()
    page.get_by_text("Low is good").click()
    settle(page)
    go_to(page, "Present")
    page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Slides").click()
    shapes = (s for slide in Presentation(download.value.path()).slides for s in slide.shapes)
    said = " ".join(shape.text_frame.text for shape in shapes if shape.has_text_frame)
    found, frame = denoise(file, display={"better": "low"}).estimates, pd.read_csv(file)
    worse = found[found.verdict == "worse"]
    assert len(worse) > 5 and (worse.raw > frame.deaths.sum() / frame.admissions.sum()).all()
    assert all(name in said for name in worse.hospital)
    assert "worse than the average (4.74%)" in said and "nconfirmed" not in said


@pytest.mark.parametrize("screen", ["laptop", "phone"])
def test_a_click_anywhere_on_a_card_chooses_it(page, server, screen):
    open_app(page, server)
    upload(page, INPUTS / "adjusted_rate.csv")
    use_screen(page, screen)
    settle(page)
    assert_nothing_spills(page)
    card = page.locator('[class*="st-key-card-"]').filter(has_text="total_count relative to")
    card.click(position={"x": 40, "y": 70})
    expect(page.get_by_text("Comparing total_count relative to total_pop")).to_be_visible()
