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

import streamlit as st

from cbd_core.examples import APP_FOLDER

# Seconds. Streamlit deletes a download on its second sweep, and another user's is fetched between.
SWEEPS = (1, 4)
_countdowns: dict[str, asyncio.TimerHandle] = {}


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


def close_when_expired(session: str, then: Callable[[], object]) -> None:
    """For a tab that has just left. Streamlit drops its state only when some other tab leaves."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return  # it was not the server that called

    def close() -> None:
        del _countdowns[session]
        with _if_unchanged("close a session"):
            from streamlit.runtime import get_instance

            if not get_instance().is_active_session(session):
                get_instance().close_session(session)
        sweep_downloads(then)

    if earlier := _countdowns.get(session):
        earlier.cancel()
    sweep_downloads()
    # Just before it expires: an expired session can no longer be found, and so not closed.
    grace = max(st.get_option("server.disconnectedSessionTTL") - 2, 0)
    _countdowns[session] = loop.call_later(grace, close)
