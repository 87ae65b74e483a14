"""Every use of Streamlit's internals. Where one has changed, the app carries on without it.

`tests/test_server.py` fails when one changes.
"""

import asyncio
import logging
import runpy
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer
from time import monotonic

import streamlit as st

from cbd_core.folders import APP_FOLDER

# Seconds. Streamlit deletes a download on its second sweep, and another user's is fetched between.
SWEEPS = (1, 4)
RELOAD = 5.0  # seconds, within which a tab that has left may only be reloading
_last_seen: dict[str, float] = {}  # of each session that has ever lost its tab


@contextmanager
def _if_unchanged(purpose: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        logging.getLogger(__name__).warning("This Streamlit cannot %s: %s", purpose, error)


def start(arguments: list[str]) -> None:
    keep_to_this_machine()
    sys.argv = ["cbd", "run", str(APP_FOLDER / "app.py"), *arguments]
    runpy.run_module("streamlit", run_name="__main__")


def keep_to_this_machine() -> None:
    """Streamlit asks another host for this one's address, to print it and to judge origins."""
    with _if_unchanged("be kept from asking for its address"):
        from streamlit import net_util

        for name in ("get_external_ip", "get_internal_ip"):
            getattr(net_util, name)
            setattr(net_util, name, lambda: None)


def session_id() -> str:
    with _if_unchanged("name a session"):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        return context.session_id if (context := get_script_run_ctx()) else ""
    return ""


def drop_upload(file_id: str) -> None:
    """Streamlit would keep its own copy of every upload until the tab closes."""
    with _if_unchanged("drop an upload"):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        if context := get_script_run_ctx():
            context.uploaded_file_mgr.remove_file(context.session_id, file_id)  # type: ignore[attr-defined]


def sweep_downloads(then: Callable[[], object] = lambda: None) -> None:
    """Deletes the files that were built for a click, and those that no page offers any more."""

    def sweep(is_last: bool) -> None:
        with _if_unchanged("delete a download"):
            from streamlit import runtime

            if runtime.exists():
                runtime.get_instance().media_file_mgr.remove_orphaned_files()
        if is_last:
            then()

    for delay in SWEEPS:
        timer = Timer(delay, sweep, [delay == SWEEPS[-1]])
        timer.daemon = True
        timer.start()


def _is_connected(session: str) -> bool:
    with _if_unchanged("tell who is connected"):
        from streamlit import runtime

        return not runtime.exists() or runtime.get_instance().is_active_session(session)
    return True


def has_left(session: str) -> bool:
    if not session or _is_connected(session):
        return False
    return session not in _last_seen or monotonic() - _last_seen[session] > RELOAD


def close_when_expired(session: str, then: Callable[[], object]) -> None:
    """For a tab that has just left. Streamlit drops its state only when some other tab leaves."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return  # it was not the server that called
    # Just before it expires: an expired session can no longer be found, and so not closed.
    grace = st.get_option("server.disconnectedSessionTTL") - 3

    def look() -> None:
        # A tab can come back and leave again without running the app, and so without notice.
        if _is_connected(session):
            _last_seen[session] = monotonic()
        elif monotonic() - _last_seen[session] >= grace:
            del _last_seen[session]
            _close(session)
            sweep_downloads(then)
            return
        loop.call_later(1, look)

    if session not in _last_seen:
        loop.call_later(1, look)
    _last_seen[session] = monotonic()
    sweep_downloads()


def _close(session: str) -> None:
    with _if_unchanged("close a session"):
        from streamlit.runtime import get_instance

        found = get_instance()._session_mgr.get_session_info(session)
        get_instance().close_session(session)
        if found:  # Streamlit's loop holds on to the last one that it served
            found.session._session_state = type(found.session._session_state)()
