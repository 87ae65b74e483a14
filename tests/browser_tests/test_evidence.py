import pandas as pd
from playwright.sync_api import expect

from tests.browser import ROOT, assert_nothing_spills, choose, go_to, open_app, settle

SEASONS = pd.read_csv(ROOT / "assets" / "examples" / "home_runs.csv")


def test_home_runs_are_fitted_on_2023_scored_on_2024_and_carried_on(page, server, tmp_path):
    open_app(page, server)
    choose(page, "Data: an example, or yours", "Home runs: 2023 predicts 2024")
    go_to(page, "Checks")
    page.get_by_role("tab", name="Did it work").click()
    headline = page.get_by_text("Predicting a later measurement")
    expect(headline).to_contain_text("of 420 players, Bayes estimates had", timeout=60_000)
    expect(headline).to_contain_text("less squared error")
    settle(page)
    assert_nothing_spills(page)

    later = SEASONS[["player", "home_runs_2024", "appearances_2024"]]
    later[1:].to_csv(tmp_path / "2024.csv", index=False)
    page.get_by_role("button", name="Later measurement").click()
    box = page.get_by_test_id("stPopoverBody").locator("input[type=file]")
    box.set_input_files(tmp_path / "2024.csv")
    expect(headline).to_contain_text("of 419 players", timeout=60_000)
    expect(page.get_by_text("the scores leave out 'CJ Abrams'")).to_be_visible()
    page.keyboard.press("Escape")

    go_to(page, "Units")
    page.get_by_text("New units").click()
    for label, number in (("Count", "60"), ("Exposure", "600")):
        page.get_by_role("spinbutton", name=label).fill(number)
        page.keyboard.press("Enter")
        settle(page)
    expect(page.get_by_text("Its raw value, 10.0%,")).to_be_visible()
    expect(page.get_by_text("of 420 (it could be")).to_be_in_viewport()
    page.get_by_test_id("stMain").locator("input[type=file]").set_input_files(
        ROOT / "assets" / "examples" / "home_runs.csv"
    )
    with page.expect_download() as download:
        page.get_by_role("button", name="Download all 420").click()
    assert pd.read_csv(download.value.path()).bayes.between(0.005, 0.09).all()
