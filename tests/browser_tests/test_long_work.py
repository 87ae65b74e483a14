import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import open_app


@pytest.mark.thorough
def test_long_work_says_so_first_and_can_be_cancelled(page, server, tmp_path):
    values = np.random.default_rng(0).normal(size=(100_000, 5)).round(4)
    frame = pd.DataFrame(values, columns=list("abcde"))
    frame = frame.assign(**{f"{name}_se": 0.7 for name in frame})
    frame.to_csv(tmp_path / "five.csv", index=False)
    open_app(page, server)
    page.locator("input[type=file]").first.set_input_files(tmp_path / "five.csv")
    page.get_by_role("button", name="Compare this").first.click()  # all five together
    expect(page.get_by_text("A first analysis of these data takes about")).to_be_visible(
        timeout=60_000
    )
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("You cancelled this analysis")).to_be_visible(timeout=60_000)
