import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests import browser as drive

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def studies():
    """The folder with the paper's data, which has no licence and so is not in the repository."""
    folder = Path(os.environ.get("CBD_STUDIES", ROOT.parent / "shared" / "studies"))
    if not (folder / "marketing.csv").exists():
        pytest.skip("the paper's data is not distributed with the project; set CBD_STUDIES")
    return folder


@pytest.fixture(scope="session")
def browser():
    if drive.CHROMIUM is None:
        if os.environ.get("CI"):
            pytest.fail("CI needs Chromium on the PATH")
        pytest.skip("no Chromium on the PATH")
    with drive.chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server(browser):
    with drive.serve() as (address, _):
        yield address


@pytest.fixture
def page(browser, server):
    """A new user's tab. The test fails if it asks anything of any other host."""
    tab, outside = drive.new_page(browser), []
    local = (server, "data:", "blob:", "file:")
    tab.context.on("request", lambda sent: sent.url.startswith(local) or outside.append(sent.url))
    yield tab
    tab.context.close()
    assert outside == []
