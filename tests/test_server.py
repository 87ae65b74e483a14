"""What the app needs of Streamlit's internals. A failure here means that they have changed."""

import inspect
import re
import sys
import time

import pytest
import streamlit.runtime
from streamlit import net_util
from streamlit.runtime import Runtime
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import ScriptRunContext
from streamlit.web import bootstrap
from streamlit.web.server.server_util import is_url_from_allowed_origins

from cbd_core import server
from tests.browser import ROOT, new_page, open_app, serve


def test_only_one_file_uses_them():
    sources = (path for folder in ("cbd_core", "pages") for path in (ROOT / folder).rglob("*.py"))
    inside = re.compile(r"(from|import) streamlit\.|from streamlit import")
    assert [path.name for path in sources if inside.search(path.read_text("utf-8"))] == [
        "server.py"
    ]


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        (Runtime.is_active_session, ["session_id"]),
        (Runtime.close_session, ["session_id"]),
        (MediaFileManager.remove_orphaned_files, []),
        (MemoryUploadedFileManager.remove_file, ["session_id", "file_id"]),
    ],
)
def test_they_are_as_expected(method, parameters):
    assert list(inspect.signature(method).parameters)[1:] == parameters
    assert {"session_id", "uploaded_file_mgr"} <= ScriptRunContext.__annotations__.keys()
    assert Runtime.media_file_mgr and streamlit.runtime.exists() in (True, False)
    assert "self._session_mgr =" in inspect.getsource(Runtime)
    assert "self._session_state =" in inspect.getsource(AppSession)


def test_the_app_carries_on_without_them(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "streamlit.runtime.scriptrunner", None)
    monkeypatch.delattr(net_util, "get_external_ip")
    server.keep_to_this_machine()
    server.drop_upload("a")
    assert server.session_id() == "" and len(caplog.records) == 3


def test_no_other_host_is_asked_for_this_one_s_address(monkeypatch):
    asked = []
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lambda: asked.append(1))
    options = {"server.address": "0.0.0.0", "server.headless": True}
    usual = bootstrap.config.get_option
    monkeypatch.setattr(bootstrap.config, "get_option", lambda key: options.get(key, usual(key)))

    def occasions():
        asked.clear()
        assert not is_url_from_allowed_origins("https://elsewhere.invalid")
        bootstrap._print_url(False)
        return len(asked)

    assert occasions() >= 3
    server.keep_to_this_machine()
    assert occasions() == 0


# A server that reports how many workspaces it holds, and whose work on one moment never ends.
WATCHED = """
import pathlib, sys, threading, time, weakref
from cbd_core import cli, sharing
from cbd_core.stats.pauses import pause

seen = weakref.WeakValueDictionary()

def endless(units, settings):
    work = sys.modules["pages.parts.shared.workspace"].workspace()
    seen[id(work)] = work
    while settings.general.moments == 1:
        pause()
        time.sleep(0.01)
    return 0

def report(path):
    while not time.sleep(0.2):
        path.write_text(str(len(seen)))

sharing.likely_seconds = endless
threading.Thread(target=report, args=[pathlib.Path(sys.argv[1])], daemon=True).start()
cli.main(sys.argv[2:])
"""


def soon(is_so):
    deadline = time.monotonic() + 60
    while not (found := is_so()) and time.monotonic() < deadline:
        time.sleep(0.3)
    return found


def test_the_last_user_s_download_data_and_running_work_go_with_them(browser, tmp_path):
    (held := tmp_path / "held").touch()
    command = (sys.executable, "-c", WATCHED, held)
    with serve("--server.disconnectedSessionTTL", "3", command=command) as (address, _):
        owner, other = new_page(browser), new_page(browser)
        open_app(owner, address)
        with owner.expect_download() as download:
            owner.get_by_role("button", name="Download the estimates").click()
        assert other.request.get(link := download.value.url).ok and link.startswith(address)
        for key in ("Home", "ArrowRight"):
            owner.get_by_role("slider", name="Moments for the general constraint").press(key)
        owner.get_by_text("Working out the estimates").wait_for()
        assert soon(lambda: held.read_text() == "1")
        owner.context.close()
        assert soon(lambda: other.request.get(link).status == 404)
        assert soon(lambda: held.read_text() == "0")
        other.context.close()
