import re

import numpy as np
import pandas as pd
import pytest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from cbd_core import Settings
from cbd_core.report.documents.saved import Saved, save
from tests.browser import choose, new_page, open_app, serve, settle, upload

TITLES = ["Raw", "Bayes", "Variance-constrained", "Distribution-constrained", "General-constrained"]


def set_smoothing_and_download(page, smoothing):
    choose(page, "Shape of the true values", "One smooth shape")
    page.get_by_role("spinbutton", name="Smoothing").fill(smoothing)
    page.keyboard.press("Enter")
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the estimates").click()
    return pd.read_csv(download.value.path())


def test_upload_change_and_download(page, server, tmp_path):
    name = "![x](http://127.0.0.1:9/x.png) <b>score</b>"
    values = np.random.default_rng(6).normal(10, 1.5, 200)
    pd.DataFrame({name: values, "se": 1.0}).to_csv(tmp_path / "scores.csv", index=False)
    open_app(page, server)
    chart = page.locator(".js-plotly-plot").bounding_box()
    assert chart["y"] + chart["height"] <= 768
    for title in TITLES:
        assert page.locator(".annotation-text").get_by_text(title, exact=True).is_visible()

    upload(page, tmp_path / "scores.csv")
    assert page.locator(".annotation-text").get_by_text(name).is_visible()
    # Smoothing this wide leaves one component, at the mean, and the textbook shrinkage.
    table = set_smoothing_and_download(page, "3")
    np.testing.assert_allclose(
        table.bayes, values.mean() + 0.9 * (values - values.mean()), atol=1e-3
    )
    np.testing.assert_allclose(table.variance_constrained.std(ddof=0), 3, rtol=1e-4)

    page.get_by_role("link", name="Data").click()
    settle(page)
    page.get_by_role("link", name="Compare").click()
    settle(page)
    assert page.get_by_label("Smoothing", exact=True).input_value() == "3"
    assert (
        page.get_by_role("combobox", name="What was measured").input_value()
        == "Measurements (normal)"
    )


@pytest.mark.thorough
def test_the_server_keeps_no_second_copy_of_an_upload(browser, tmp_path):
    (tmp_path / "few.csv").write_text("value,se\n1,1\n5,1\n9,1\n")
    with serve() as (address, _):
        page = new_page(browser)
        open_app(page, address)
        upload(page, tmp_path / "few.csv")
        metrics = page.request.get(f"{address}/_stcore/metrics?families=cache_memory_bytes").text()
        page.context.close()
    assert "cache_memory_bytes" in metrics
    assert not re.search(r"UploadedFileManager.*} [1-9]", metrics)


def test_the_marketing_study(page, server, studies):
    open_app(page, server)
    upload(page, studies / "marketing.csv")
    doubt = page.get_by_text("Shapes with one hump and with several").bounding_box()
    assert doubt["y"] + doubt["height"] <= 768
    table = set_smoothing_and_download(page, "0.1")
    expected = pd.read_csv(studies / "marketing.expected.csv")
    close = ["raw", "bayes", "variance_constrained"]
    np.testing.assert_allclose(table[close], expected[close], atol=0.01)
    below_zero = list((table[expected.columns] < 0).sum())
    # The last count is approximate: one unit lies within the reference's own 0.01 of zero.
    assert below_zero[:3] == [180, 1, 99] and below_zero[3] in (131, 132)
    assert page.get_by_text("The raw values say 180").is_visible()


@pytest.mark.thorough
def test_a_closed_popover_leaves_no_stale_choice_behind(page, server):
    open_app(page, server)
    page.get_by_role("button", name="More", exact=True).click()
    page.get_by_label("Bins (about)").first.wait_for()
    page.keyboard.press("Escape")
    choose(page, "Data", "School maths scores")
    choose(page, "Shape of the true values", "One curve (conjugate)")
    assert page.get_by_role("columnheader", name="Share below 10").is_visible()


class Lag:
    """Once started, holds back all that the server says from the end of its next run on."""

    def __init__(self, page):
        self.started, self.held = False, []
        page.route_web_socket("**/stream", self._relay)

    def _relay(self, socket):
        self.socket = socket
        socket.connect_to_server().on_message(self._pass_on)

    def _pass_on(self, message):
        ends_run = ForwardMsg.FromString(message).WhichOneof("type") == "script_finished"
        if self.held or (self.started and ends_run):
            self.held.append(message)
        else:
            self.socket.send(message)

    def end(self):
        while self.held:
            self.socket.send(self.held.pop(0))
        self.started = False


@pytest.mark.thorough
def test_an_edit_survives_a_browser_that_lags_behind(page, server, tmp_path):
    values = np.random.default_rng(6).normal(10, 1.5, 200)
    table = pd.DataFrame({"score": values, "se": 1.0}).to_csv(index=False).encode()
    saved = Saved("scores.csv", table, Settings().changed(prior={"kind": "smooth"}))
    (tmp_path / "scores.cbd").write_bytes(save(saved))
    lag = Lag(page)
    open_app(page, server)
    lag.started = True
    page.locator("input[type=file]").first.set_input_files(tmp_path / "scores.cbd")
    page.get_by_text("Comparing score").wait_for()
    while not lag.held:
        page.wait_for_timeout(50)
    page.get_by_label("Smoothing", exact=True).fill("3")
    page.keyboard.press("Enter")
    page.wait_for_timeout(500)
    lag.end()
    page.get_by_text("Chosen from the data").wait_for(state="hidden", timeout=20_000)
    settle(page)
    assert page.get_by_label("Smoothing", exact=True).input_value() == "3"
