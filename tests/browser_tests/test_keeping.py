from playwright.sync_api import expect

from tests.browser import choose, new_page, open_app, settle, upload


def test_a_reload_restores_the_work_and_its_address_gives_nobody_else_any(
    page, browser, server, tmp_path
):
    rows = "\n".join(f"Ward {i},{(7 * i) % 23},2" for i in range(40))
    (tmp_path / "private.csv").write_text(f"ward,value,se\n{rows}")
    open_app(page, server)
    upload(page, tmp_path / "private.csv")
    choose(page, "Shape of the true values", "One curve (conjugate)")
    page.reload()
    expect(page.get_by_role("heading", name="of 40 wards")).to_be_visible(timeout=60_000)
    shape = page.get_by_role("combobox", name="Shape of the true values")
    expect(shape).to_have_value("One curve (conjugate)")

    # Even with the same cookies: the key is in the tab's own storage.
    stranger = new_page(browser)
    stranger.context.add_cookies(page.context.cookies())
    open_app(stranger, page.url)
    assert "private.csv" not in stranger.content() and "457 players" in stranger.content()
    stranger.context.close()

    page.get_by_role("button", name="Forget my data").click()
    settle(page)
    open_app(page, page.url)
    assert "private.csv" not in page.content()
