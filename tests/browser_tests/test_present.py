from cbd_core.report.documents.saved import load
from tests.browser import settle

TITLE = "=1+1 <b>Board</b>"
STARTS = {
    "Report (HTML)": b"<!doctype html>",
    "Slides (PowerPoint)": b"PK",
    "PNG": b"\x89PNG",
    "SVG": b"<?xml",
    "Report (PDF)": b"%PDF",
    "CSV": '\ufeff"'.encode(),
    "Excel": b"PK",
    "Parquet": b"PAR1",
    "Saved analysis (.cbd)": b"PK",
}


def test_every_file_downloads_and_the_report_opens_offline(page, server, tmp_path):
    page.goto(server)
    settle(page)
    page.get_by_role("link", name="Present").click()
    page.get_by_role("button", name="Edit").click()
    settle(page)
    page.get_by_role("textbox", name="Title").fill(TITLE)
    page.keyboard.press("Enter")
    page.get_by_role("heading", name=TITLE).wait_for()
    page.keyboard.press("Escape")
    settle(page)

    page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
    files = {}
    for label, start in STARTS.items():
        with page.expect_download() as download:
            page.get_by_role("button", name=label, exact=True).click()
        files[label] = tmp_path / download.value.suggested_filename
        download.value.save_as(files[label])
        assert files[label].read_bytes().startswith(start), label
    assert load(files["Saved analysis (.cbd)"].read_bytes()).settings.display.title == TITLE

    page.context.set_offline(True)
    page.goto(files["Report (HTML)"].as_uri())
    assert page.locator("h1").inner_text() == TITLE
    assert page.locator("figure svg").first.bounding_box()["width"] > 900
