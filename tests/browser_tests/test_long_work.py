import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser import open_app


def test_long_work_says_so_first_and_can_be_cancelled(page, server, tmp_path):
    values = np.random.default_rng(0).normal(size=(120_000, 2)).round(4)
    frame = pd.DataFrame(values, columns=["a", "b"]).assign(a_se=0.7, b_se=0.7)
    frame.to_csv(tmp_path / "pairs.csv", index=False)
    open_app(page, server)
    page.locator("input[type=file]").first.set_input_files(tmp_path / "pairs.csv")
    expect(page.get_by_text("takes about 20 seconds")).to_be_visible(timeout=60_000)
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("You cancelled this analysis")).to_be_visible(timeout=60_000)
